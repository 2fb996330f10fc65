"""A specification file: the part, and what is required of every lot of it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from daq.config.loading import as_listed, choose_from, describe, parse_toml, read_as, refusal
from daq.config.model import Amperes, Celsius, Fraction, Name, Ohms, Seconds, Section, Switch, Watts, in_unit
from daq.config.simulation import SimulationConfig
from daq.config.text import read_text
from daq.config.units import degrees, format_quantity, parse_quantity, parse_temperature_difference, percent
from daq.errors import InputError


def _share(written: object) -> object:
    if isinstance(written, str) and "%" in written:
        return parse_quantity(written, "%")
    if isinstance(written, int | float) and 50 < written < 100:
        raise InputError(f'is {written}. Write it as {written / 100:g}, or as "{written} %"')
    return written


Share = Annotated[float, Field(gt=0.5, lt=1, strict=True), BeforeValidator(_share)]


class Part(Section):
    """Only `daq plan` reads what follows `specification`."""

    number: Name
    specification: Name | None = None
    time_constant_s: Seconds | None = None
    min_resistance_ohm: Ohms | None = None
    max_resistance_ohm: Ohms | None = None
    rated_no_fire_current_A: Amperes | None = None
    max_function_delay_s: Seconds | None = None
    allows_repeated_exposure: Switch = False
    dc_firing_current_A: Amperes | None = None
    dc_firing_current_spread: Annotated[Fraction, Field(le=0.3)] = 0.06


class Requirement(Section):
    name: Name
    kind: str
    temperature_C: Celsius | None = None
    temperature_tolerance: Annotated[float, Field(ge=0), BeforeValidator(parse_temperature_difference)] = 3.0
    confidence: Share = 0.95

    def holds_at(self, temperature_C: float | None) -> bool:
        """Whether a test at that temperature, or at one that is not known, meets the condition."""
        if self.temperature_C is None or temperature_C is None:
            return self.temperature_C is None
        return abs(temperature_C - self.temperature_C) <= self.temperature_tolerance + 1e-9

    @property
    def where(self) -> str:
        return "" if self.temperature_C is None else f" at {degrees(self.temperature_C)}"

    @property
    def in_words(self) -> str:
        raise NotImplementedError

    def _claim(self, reliability: float) -> str:
        return f"{percent(reliability)} reliability at {percent(self.confidence)} confidence"


class ResistanceRequirement(Requirement):
    """It speaks of the devices that were measured and, with a `reliability`, of the whole lot."""

    min_ohm: Ohms | None = None
    max_ohm: Ohms | None = None
    reliability: Share | None = None

    @property
    def in_words(self) -> str:
        low, high = (format_quantity(edge, "ohm") for edge in (self.min_ohm, self.max_ohm))
        window = f"{low} to {high}"
        if not (self.min_ohm and self.max_ohm):
            window = f"At least {low}" if self.min_ohm else f"At most {high}"
        return window + self.where + (f"; {self._claim(self.reliability)}" if self.reliability else "")

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if not (self.min_ohm or self.max_ohm):
            raise InputError('it has no limit. Add min, max or both, such as max = "2.3 ohm"')
        if self.min_ohm and self.max_ohm and self.min_ohm >= self.max_ohm:
            raise InputError("min is not below max. Swap them")
        return self


class FiringRequirement(Requirement):
    # +1 where devices must fire, and −1 where they must not.
    side: ClassVar[Literal[-1, 1]]

    current_A: Amperes | None = None
    power_W: Watts | None = None
    energy_J: Annotated[float, Field(gt=0), in_unit("J")] | None = None
    width_s: Seconds
    reliability: Share = 0.999

    @property
    def limits(self) -> dict[str, float]:
        """By unit."""
        given = {"A": self.current_A, "W": self.power_W, "J": self.energy_J}
        return {unit: level for unit, level in given.items() if level}

    @property
    def time_limit_s(self) -> float | None:
        return None

    @property
    def deciding_width_s(self) -> float:
        """What a pulse does after the time allowed to function makes no difference."""
        return min(self.width_s, self.time_limit_s or self.width_s)

    @property
    def stimulus(self) -> str:
        levels = " and ".join(format_quantity(level, unit) for unit, level in self.limits.items())
        return f"{levels} {'in' if self.energy_J else 'for'} {format_quantity(self.width_s, 's')}"

    @property
    def in_words(self) -> str:
        within = f" within {format_quantity(self.time_limit_s, 's')}" if self.time_limit_s else ""
        duty = f"Fires{within}" if self.side > 0 else "Does not fire"
        return f"{duty} at {self.stimulus}{self.where}; {self._claim(self.reliability)}"

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if not self.limits:
            raise InputError('it has no level. Add current, power or energy, such as current = "1.2 A"')
        if len(self.limits) > 1 and (self.side > 0 or self.energy_J):
            raise InputError("it has more than one level. Give each a requirement of its own")
        return self


class NoFireRequirement(FiringRequirement):
    """With both a current and a power, each must be shown."""

    side = -1


class AllFireRequirement(FiringRequirement):
    """`timed` allows or forbids the timed test. Left out, it is used for a record that was run as one."""

    side = 1

    max_time_to_function_s: Seconds | None = None
    timed: Switch | None = None

    @property
    def time_limit_s(self) -> float | None:
        return self.max_time_to_function_s


KINDS: dict[str, type[Requirement]] = {
    "resistance": ResistanceRequirement,
    "all-fire": AllFireRequirement,
    "no-fire": NoFireRequirement,
}


class _Tables(Section):
    part: Part
    requirement: list[dict[str, Any]]
    simulation: SimulationConfig = SimulationConfig()


@dataclass(frozen=True)
class Specification:
    source: str
    text: str
    part: Part
    requirements: tuple[Requirement, ...]
    simulation: dict[str, Any]

    def lot(self) -> dict[str, Any]:
        """The `[simulation]` table, as it is written."""
        if not self.simulation:
            raise self.refuse(["simulation: missing. Add the lot to simulate, as the examples in specs do"])
        return self.simulation

    def with_timed_test(self) -> "Specification":
        """Allowed wherever the file does not forbid it."""
        allowed = (
            each.model_copy(update={"timed": True})
            if isinstance(each, AllFireRequirement) and each.timed is None
            else each
            for each in self.requirements
        )
        return replace(self, requirements=tuple(allowed))

    def refuse(self, mistakes: list[str]) -> InputError:
        """Each mistake is "key: problem. Fix"."""
        return _refusal(self.text, self.source, mistakes)


def read_specification(path: Path) -> Specification:
    if path.suffix.lower() == ".daq":
        raise InputError(f"{path} is a record, where the specification should be. Give that first.")
    return parse_specification(read_text(path), path)


def parse_specification(text: str, source: object) -> Specification:
    table = parse_toml(text, source)
    if found := "a plan" if "procedure" in table else "a bench file" if "generator" in table else None:
        raise InputError(f"{source} is {found}, where the specification should be. Check the files' order.")
    written = table.get("requirement")
    if not (written and isinstance(written, list) and all(isinstance(each, dict) for each in written)):
        raise _refusal(text, source, ["requirement: none was found. Start each with a line [[requirement]]"])
    mistakes = _mistakes(_Tables, table)
    for number, each in enumerate(written, 1):
        kind = as_listed(each.get("kind"), KINDS)
        if isinstance(kind, str) and kind in KINDS:
            each["kind"] = kind
            mistakes += _mistakes(KINDS[kind], each, f"requirement[{number}]")
        else:
            problem = "missing" if kind is None else f"{kind!r} is unknown"
            mistakes.append(f"requirement[{number}].kind: {problem}. {choose_from(kind, KINDS)}")
    if mistakes:
        raise _refusal(text, source, mistakes)
    requirements = tuple(read_as(KINDS[each["kind"]], each) for each in written)
    names = Counter[str]()
    for number, requirement in enumerate(requirements, 1):
        names[requirement.name] += 1
        if names[requirement.name] > 1:
            raise _refusal(text, source, [f"requirement[{number}].name: is taken. Give each its own name"])
    part = read_as(Part, table["part"])
    return Specification(str(source), text, part, requirements, table.get("simulation", {}))


def _mistakes(model: type[Section], table: dict[str, Any], key: str = "") -> list[str]:
    try:
        read_as(model, table)
    except ValidationError as error:
        return [
            (key and key + ("." if mistake["loc"] else ": ")) + describe(model, mistake)
            for mistake in error.errors()
        ]
    return []


def _refusal(text: str, source: object, mistakes: list[str]) -> InputError:
    lines = _lines_of_keys(text)

    def placed(mistake: str) -> str:
        key = mistake.partition(":")[0]
        line = lines.get(key) or lines.get(key.partition(".")[0])
        return f"line {line}: {mistake}" if line else mistake

    return refusal(source, list(map(placed, mistakes)))


def _lines_of_keys(text: str) -> dict[str, int]:
    """Such as {"requirement[2]": 12, "requirement[2].width": 15}. TOML parsers keep no places."""
    lines, seen, table = dict[str, int](), Counter[str](), ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*(\[\[?)\s*([\w.-]+)\s*\]", line):
            seen[heading[2]] += 1
            table = f"{heading[2]}[{seen[heading[2]]}]" if heading[1] == "[[" else heading[2]
            lines[table] = number
        elif key := re.match(r"""\s*["']?([\w-]+)["']?\s*=""", line):
            lines[f"{table}.{key[1]}".lstrip(".")] = number
    return lines
