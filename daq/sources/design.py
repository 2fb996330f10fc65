"""Turns the options that describe a design into one, in the units of the user's file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from daq.config.loading import unquoted
from daq.config.options import DesignFlags, flag_name, given
from daq.config.units import look_up_unit, positive_quantity, split_quantity
from daq.designs import EVERY_DESIGN, Design, design, required_settings, setting_kinds
from daq.errors import InputError
from daq.inference.stopping import StopRule
from daq.tables import GoNoGoTable
from daq.tables.units import unit_option

_STOP_OPTIONS = {
    "stop_within": "within",
    "stop_target": "target",
    "min_devices": "min_devices",
    "max_devices": "max_devices",
}
TIMED_OPTIONS = ("timed", "width", "pulse", "time_resolution")
# Prefixes are a thousand apart, so a level within this factor of a file's levels has the same one.
_SAME_PREFIX = 30


@dataclass(frozen=True)
class FileUnit:
    """The unit that a file is written in, of which one is `factor` of the SI unit."""

    si: str | None = None
    written: str | None = None
    factor: float = 1.0

    @classmethod
    def of(cls, table: GoNoGoTable) -> "FileUnit":
        return cls(table.unit, table.written_unit, table.factor)

    @classmethod
    def spelled(cls, written: str | None) -> "FileUnit":
        unit = unit_option(written, "--unit")
        return cls(unit.si, unit.written, unit.factor) if unit else cls()

    def parse(self, text: str, what: str) -> float:
        """The SI value of a level. A bare number is in the file's unit."""
        if self.written and not self.si:
            text = text.removesuffix(self.written)
        try:
            value, unit = split_quantity(text)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
        if unit is None:
            return float(Decimal(repr(value)) * Decimal(repr(self.factor)))
        if self.si is None:
            raise InputError(
                f'{what} "{text}" has a unit, and the levels have none. '
                f"Give theirs, as in --unit {_spelling(text)}"
            )
        if unit != self.si:
            raise InputError(f'{what} "{text}" is in {unit}, and the levels are in {self.si}')
        return value

    def number(self, level: float) -> float:
        """A level as the file would write it."""
        return float(f"{level / self.factor:.12g}")

    def show(self, level: float, digits: int) -> str:
        return f"{float(f'{self.number(level):.{digits}g}'):.12g} {self.written or ''}".rstrip()


@dataclass(frozen=True)
class Clock:
    """Of a timed test: the time allowed to function, and how the times were taken."""

    width_s: float
    pulse_s: float | None
    resolution_s: float | None


@dataclass(frozen=True)
class HandPlan:
    """`options` are the flags from which all this can be made again."""

    unit: FileUnit
    options: Mapping[str, str]
    design: Design | None = None
    stop: StopRule | None = None
    clock: Clock | None = None


def plan_for(table: GoNoGoTable, flags: DesignFlags, scale: str | None) -> HandPlan:
    """The design that the flags describe, or else the one that `daq next` noted in the file."""
    saved = {name.replace("-", "_"): value for name, value in table.saved_options.items()}
    if flags.design not in (None, saved.get("design")):
        saved = {}
    # --scale asks for another analysis of a noted design, and does not change what was run.
    options = ({"scale": scale} if scale and not saved else {}) | saved | given(flags)
    if options.get("timed") and "low" in options:
        options.setdefault("design", "timed")
    settings, clock = {key: options[key] for key in options if key not in TIMED_OPTIONS}, _clock(options)
    options.pop("timed", None)
    if "design" not in settings:
        for key in (key for key in given(flags) if key in settings):
            raise InputError(
                f"{flag_name(key)} is a setting of a design. Give --design: {', '.join(EVERY_DESIGN)}"
            )
        return HandPlan(FileUnit.of(table), {}, clock=clock)
    name, scale = settings.pop("design").lower(), settings.pop("scale", "linear")
    stop = {key: _plain(settings.pop(flag)) for flag, key in _STOP_OPTIONS.items() if flag in settings}
    if stop and "within" not in stop:
        raise InputError("Give --stop-within too: the share of its estimate that the bound must come within")
    kinds = {**setting_kinds(name), "seed": "plain"}
    durations: dict[str, Any] = {"width": clock.width_s} if clock and "width" in kinds else {}
    _check_names(name, settings | durations, kinds)
    with_unit = ("level", "spread") if scale == "linear" else ("level",)
    quantities = {key: text for key, text in settings.items() if kinds[key] in with_unit}
    unit = _settle_unit(table, quantities)
    values: dict[str, Any] = {
        key: unit.parse(text, flag_name(key)) if key in quantities else _unitless(key, text, kinds[key])
        for key, text in settings.items()
    }
    noted = {flag_name(key)[2:]: text for key, text in options.items()}
    if clock and stop:
        raise InputError("A timed test does not stop early. Leave out --stop-within")
    made = design(name, scale=scale, **values | durations)
    return HandPlan(unit, noted, made, StopRule(**stop) if stop else None, clock)


def _clock(options: Mapping[str, Any]) -> Clock | None:
    names = TIMED_OPTIONS[1:]
    times_s = {key: positive_quantity(flag_name(key), options[key], "s") for key in names if key in options}
    if not (options.get("timed") or options.get("design", "").lower() == "timed"):
        for key in times_s:
            raise InputError(f"{flag_name(key)} is for a timed test. Give --timed too, or leave it out")
        return None
    if "width" not in times_s:
        raise InputError('A timed test needs the time allowed to function, as in --width "2 ms"')
    return Clock(times_s["width"], times_s.get("pulse"), times_s.get("time_resolution"))


def _check_names(name: str, settings: Mapping[str, str], kinds: Mapping[str, str]) -> None:
    for key in sorted(settings.keys() - kinds.keys()):
        takes = ", ".join(map(flag_name, kinds))
        raise InputError(f"The {name} design has no {flag_name(key)}. It takes {takes}")
    if missing := [flag_name(key) for key in required_settings(name) if key not in settings]:
        raise InputError(f"The {name} design needs {' and '.join(missing)}")


def _settle_unit(table: GoNoGoTable, quantities: Mapping[str, str]) -> FileUnit:
    """A file that names no unit takes the one in the options, where that leaves no doubt."""
    spellings = {key: _spelling(text) for key, text in quantities.items()}
    units = {key: found for key, spelling in spellings.items() if (found := look_up_unit(spelling))}
    if table.written_unit or not units:
        return FileUnit.of(table)
    first = next(iter(units))
    unit = FileUnit(units[first][0], spellings[first], units[first][1])
    if not len(table.levels):
        for key in sorted(quantities.keys() - units.keys()):
            raise InputError(
                f'{flag_name(key)} needs a unit like the others: "{quantities[key]} {unit.written}"'
            )
        return unit
    guesses = [abs(split_quantity(quantities[key])[0]) for key in ("low", "high", "start") if key in units]
    typical = float(np.median(np.abs(table.levels)))
    if all(factor == 1 for _, factor in units.values()) or (
        guesses and max(guesses) / _SAME_PREFIX < typical < max(guesses) * _SAME_PREFIX
    ):
        return replace(unit, written=unit.si, factor=1.0)
    return FileUnit()


def _spelling(text: str) -> str:
    return re.sub(r"^\s*[-+−]?[\d.]+([eE][-+]?\d+)?\s*", "", text).strip()


def _unitless(key: str, text: str, kind: str) -> Any:
    value = _plain(text)
    if kind == "spread" and isinstance(value, str):
        raise InputError(f'On the log10 scale {flag_name(key)} is in decades, such as 0.05, not "{text}"')
    return value


def _plain(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return unquoted(text)
