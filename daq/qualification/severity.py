"""How a test's conditions, and each of its trials, stand to an all-fire or a no-fire requirement."""

import math
from collections.abc import Iterable

from daq.config.specification import FiringRequirement
from daq.config.units import degrees, format_quantity
from daq.procedures.evidence import SLACK, Proof
from daq.qualification.evidence import Levels, Series, Trial
from daq.record.events import Outcome

_ROUNDING = 1e-9
QUANTITIES = {"A": "current", "W": "power", "J": "energy"}


def level_in(unit: str, levels: Levels, requirement: FiringRequirement) -> float | None:
    """An energy is that of the same power over the required width."""
    if unit == "J" and "W" in levels:
        return levels["W"] * requirement.width_s
    return levels.get(unit)


def harshness(levels: Levels, requirement: FiringRequirement) -> float:
    """The share by which a stimulus is harder to pass than the required one. NaN if that is not known."""
    ratios = [
        level / limit
        for unit, limit in requirement.limits.items()
        if (level := level_in(unit, levels, requirement)) is not None
    ]
    return requirement.side * (1 - min(ratios)) if ratios else math.nan


def is_harsh_enough(width_s: float | None, requirement: FiringRequirement) -> bool:
    return width_s is not None and requirement.side * (1 - width_s / requirement.width_s) >= -SLACK


def is_no_harsher(width_s: float | None, requirement: FiringRequirement) -> bool:
    return width_s is not None and requirement.side * (1 - width_s / requirement.deciding_width_s) <= SLACK


def gaps(series: Series, requirement: FiringRequirement) -> list[str]:
    """Why the series does not cover the requirement. Empty if it does."""
    found = []
    if series.width_s is None:
        found.append("states no pulse width (add a column, or give --width)")
    elif not is_harsh_enough(series.width_s, requirement):
        found.append(f"had pulses of {format_quantity(series.width_s, 's')}")
    if not requirement.holds_at(series.temperature_C):
        found.append(
            "states no temperature (add a column, or give --temperature)"
            if series.temperature_C is None
            else f"was at {degrees(series.temperature_C)}"
        )
    for unit in requirement.limits:
        if all(level_in(unit, trial.measured, requirement) is None for trial in series.trials):
            found.append(f"gives no {QUANTITIES[unit]}")
    if requirement.time_limit_s and not series.pulse_s and any(map(lacks_its_time, series.trials)):
        found.append("has fires with no time to function from an output sensor")
    return found


def covering(every: Iterable[Series], requirement: FiringRequirement) -> list[Series]:
    return [each for each in every if requirement.kind in each.can_show and not gaps(each, requirement)]


def lacks_its_time(trial: Trial) -> bool:
    return trial.outcome is Outcome.FIRE and trial.time_to_function_s is None


def is_late(trial: Trial, requirement: FiringRequirement) -> bool:
    return (trial.time_to_function_s or 0) > (requirement.time_limit_s or math.inf)


def proof(trial: Trial, requirement: FiringRequirement) -> Proof:
    return trial.function if requirement.side > 0 else trial.survival


def has_failed(trial: Trial, requirement: FiringRequirement) -> bool:
    """Whether the device did what the requirement wants none to do, at whatever level."""
    return proof(trial, requirement).passed is False or is_late(trial, requirement)


def has_passed(trial: Trial, requirement: FiringRequirement) -> bool:
    """Whether it was seen to do as it should, at whatever level, under a pulse of a width that counts."""
    is_seen = bool(proof(trial, requirement).passed) and not is_late(trial, requirement)
    return is_seen and is_harsh_enough(trial.width_s, requirement)


def is_within_the_limit(trial: Trial, requirement: FiringRequirement) -> bool:
    """Whether its level was one at which no device may fail."""
    return any(harshness(levels, requirement) <= _ROUNDING for levels in (trial.measured, trial.intended))


def had_a_fair_pulse(trial: Trial, series: Series, requirement: FiringRequirement) -> bool:
    """Whether its pulse is known to have been no harder to pass than the required one."""
    if requirement.side < 0:
        return is_no_harsher(series.width_s, requirement) or is_no_harsher(trial.width_s, requirement)
    # A pulse may have been cut short, unless the device itself ended it.
    return is_no_harsher(trial.width_s if trial.outcome is Outcome.NO_FIRE else series.width_s, requirement)
