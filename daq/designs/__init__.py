"""Sequential designs: the history goes in, and the next level comes out."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_type_hints

from daq.designs.axis import Axis
from daq.designs.bayes import Bayes
from daq.designs.bruceton import Bruceton
from daq.designs.langlie import Langlie
from daq.designs.neyer import Neyer
from daq.designs.ostr import Ostr
from daq.designs.planner import Design
from daq.designs.probit import Probit
from daq.designs.robbins_monro import RobbinsMonro
from daq.designs.rule import Rule
from daq.designs.three_pod import ThreePod
from daq.designs.timed import Timed
from daq.errors import InputError
from daq.stats.checks import LARGEST_LEVEL, check_count, is_number
from daq.stats.scales import check_scale, to_scale

__all__ = ["DESIGNS", "EVERY_DESIGN", "Design", "design", "required_settings", "setting_kinds"]

DESIGNS: Mapping[str, type[Rule]] = {
    "neyer": Neyer,
    "bruceton": Bruceton,
    "langlie": Langlie,
    "probit": Probit,
    "robbins-monro": RobbinsMonro,
    "ostr": Ostr,
    "3pod": ThreePod,
    "bayes": Bayes,
}
# Those need results alone, which a program that loops over them relies on. The timed design needs times too.
EVERY_DESIGN: Mapping[str, type[Rule]] = {**DESIGNS, "timed": Timed}

Kind = Literal["level", "spread", "duration", "plain"]
_LIMITS: dict[str, Kind] = {"minimum": "level", "maximum": "level", "resolution": "level"}


def design(
    name: str,
    *,
    scale: str = "linear",
    minimum: float | None = None,
    maximum: float | None = None,
    resolution: float | None = None,
    seed: int = 0,
    **settings: Any,
) -> Design:
    """A design by name, such as `design("neyer", low=0.6, high=1.4, sigma_guess=0.1)`.

    Levels (low, high, start and the three limits) are in the stimulus's own unit. Spreads (sigma_guess,
    step) are in that unit on the linear scale, and in decades on log10. A setting of None is left out.
    The timed design's `width` is the time allowed to function, in seconds.
    """
    kinds = setting_kinds(name)
    given = {key: value for key, value in settings.items() if value is not None}
    for key in given.keys() - kinds.keys():
        raise InputError(f"The {name} design has no setting {key}. Its settings are: {', '.join(kinds)}")
    if missing := [key for key in required_settings(name) if key not in given]:
        raise InputError(f"The {name} design needs a value for {' and '.join(missing)}")
    limits = zip(_LIMITS, (minimum, maximum, resolution), strict=True)
    own_scale = EVERY_DESIGN[name].own_scale or scale
    axis = Axis(own_scale, *(None if value is None else _number(key, value) for key, value in limits))
    scaled = {key: _on_scale(key, kinds[key], value, own_scale) for key, value in sorted(given.items())}
    if check_scale(scale) != own_scale:
        # Near the middle of the guesses, a small step in the level is a like share of it.
        scaled["sigma_guess"] /= math.log(10) * math.sqrt(given["low"] * given["high"])
    made = Design(name, _rule(name), tuple(scaled.items()), axis, check_count("seed", seed, least=0))
    _check_within_limits(made)
    return made


def setting_kinds(name: str) -> Mapping[str, Kind]:
    """Each setting of a design, and whether it is a level, a spread, a duration, or a plain value."""
    hints = get_type_hints(_rule(name), include_extras=True)
    fields = dataclasses.fields(_rule(name))
    return {field.name: _kind(hints[field.name]) for field in fields if field.init} | _LIMITS


def required_settings(name: str) -> list[str]:
    return [field.name for field in dataclasses.fields(_rule(name)) if field.default is dataclasses.MISSING]


def _rule(name: str) -> Any:
    if name not in EVERY_DESIGN:
        raise InputError(f'"{name}" is not a design. Choose one of: {", ".join(EVERY_DESIGN)}')
    return EVERY_DESIGN[name]


def _kind(hint: Any) -> Kind:
    # An optional setting has its mark one level down.
    marks = [mark for part in (hint, *get_args(hint)) for mark in getattr(part, "__metadata__", ())]
    kind: Kind = marks[0] if marks else "plain"
    return kind


def _number(key: str, value: Any) -> float:
    if not is_number(value) or abs(value) > LARGEST_LEVEL:
        raise InputError(f"{key} is {value!r}. Give a finite number")
    return float(value)


def _on_scale(key: str, kind: Kind, value: Any, scale: str) -> Any:
    if kind == "plain":
        return value
    number = _number(key, value)
    if kind != "level":
        if number < 1 / LARGEST_LEVEL:
            raise InputError(f"{key} is {number:g}. Give a value above zero")
        return number
    if scale == "log10" and number <= 0:
        raise InputError(f"{key} is {number:g}. On the log10 scale give the level itself, above zero")
    return float(to_scale(number, scale))


def _check_within_limits(made: Design) -> None:
    guess, axis, settings = made.guess, made.axis, dict(made.rule_settings)
    low, high = settings.get("start", guess.low), settings.get("start", guess.high)
    names = "start is" if "start" in settings else "low and high are both"
    if axis.maximum is not None and low > to_scale(axis.maximum, axis.scale):
        raise InputError(f"{names} above the maximum ({axis.maximum:g}). Check the values and their units")
    if axis.minimum is not None and high < to_scale(axis.minimum, axis.scale):
        raise InputError(f"{names} below the minimum ({axis.minimum:g}). Check the values and their units")
