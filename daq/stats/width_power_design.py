"""Chooses the levels of a width/power experiment, inside the region that the lot and the bench allow."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

import numpy as np

from daq.errors import DaqError
from daq.stats.tolerance import one_sided_factor
from daq.stats.width_power import FeasibleRegion

LEVELS = 5
# The ratio of the highest level to the lowest below which five levels would be the same level.
_LEAST_RANGE = 1.1
_MOST_STEPS = 40


@dataclass(frozen=True)
class Levels:
    """Each device's pulses rise in energy from `start_J`, by `step_J`, to `ceiling_J`."""

    widths_s: list[float]
    powers_W: list[float]
    start_J: float
    step_J: float
    ceiling_J: float


def rounded(value: float, digits: int, direction: str = ROUND_HALF_EVEN) -> float:
    return float(Context(prec=digits, rounding=direction).create_decimal(f"{value:.12g}"))


def has_room(region: FeasibleRegion) -> bool:
    return region.max_width_s >= _LEAST_RANGE * region.min_width_s


def choose_levels(
    mean_J: float, sd_J: float, n: int, region: FeasibleRegion, shortest_pulse_s: float
) -> Levels:
    """From the firing energies of `n` devices. No pulse on the way up is shorter than `shortest_pulse_s`."""
    if not has_room(region):
        raise DaqError("τ/20 leaves no room above twice the bench's shortest pulse. Use a faster bench")
    powers_W = _powers_W(mean_J, sd_J, region)
    start_J, step_J, ceiling_J = _steps_J(mean_J, sd_J, n, powers_W[-1] * shortest_pulse_s)
    widths_s = _spread(max(region.min_width_s, ceiling_J / region.max_power_W), region.max_width_s)
    return Levels(widths_s, powers_W, start_J, step_J, ceiling_J)


def choose_long_pulses(mean_J: float, sd_J: float, n: int, region: FeasibleRegion, tau_s: float) -> Levels:
    """For a wire that cools during any pulse. The energies are those that it keeps, and all groups fix the
    width, since at a fixed power it may never fire."""
    start_J, step_J, ceiling_J = _steps_J(mean_J, sd_J, n, 0.0)
    share_needed = ceiling_J / (tau_s * region.max_power_W)
    shortest_s = max(region.min_width_s, -tau_s * np.log1p(-share_needed)) if share_needed < 1 else np.inf
    if region.max_width_s < _LEAST_RANGE * shortest_s:
        raise DaqError("the bench cannot deliver the firing energy within 2τ. Use a stronger amplifier")
    ends = rounded(shortest_s, 3, ROUND_CEILING), rounded(region.max_width_s, 3, ROUND_FLOOR)
    widths_s = [rounded(width_s, 3) for width_s in np.geomspace(*ends, 2 * LEVELS)]
    return Levels(list(dict.fromkeys(widths_s)), [], start_J, step_J, ceiling_J)


def _steps_J(mean_J: float, sd_J: float, n: int, least_J: float) -> tuple[float, float, float]:
    """The start, step and ceiling, so that a device seldom fires on the first pulse or survives the last."""
    reach_J = min(max(one_sided_factor(n, 0.99, 0.95) * sd_J, mean_J / 4), mean_J)
    start_J = rounded(max(mean_J - reach_J, mean_J / 4, least_J), 2, ROUND_CEILING)
    span_J = mean_J + reach_J - start_J
    step_J = rounded(max(sd_J / 2, span_J / _MOST_STEPS), 2)
    return start_J, step_J, rounded(start_J + step_J * float(np.ceil(span_J / step_J)), 6)


def _powers_W(mean_J: float, sd_J: float, region: FeasibleRegion) -> list[float]:
    """Powers at which nearly every device fires inside the region or, in a narrow one, the average device."""
    low_W = (mean_J + 2 * sd_J) / region.max_width_s
    high_W = min((mean_J - 2 * sd_J) / region.min_width_s, region.max_power_W)
    if high_W < _LEAST_RANGE * low_W:
        low_W, high_W = mean_J / region.max_width_s, min(mean_J / region.min_width_s, region.max_power_W)
    return _spread(low_W, high_W)


def _spread(low: float, high: float) -> list[float]:
    if high < _LEAST_RANGE * low:
        raise DaqError("the bench cannot deliver the firing energy within τ/20. Use a stronger amplifier")
    ends = rounded(low, 3, ROUND_CEILING), rounded(high, 3, ROUND_FLOOR)
    return [rounded(level, 3) for level in np.linspace(*ends, LEVELS)]
