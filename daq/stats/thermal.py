"""The bridgewire as a first-order thermal system (NBS Technical Note 1094): τ = RC, and heat that stacks."""

import math
from dataclasses import dataclass

from scipy import special

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.thresholds import Summary
from daq.stats.tolerance import one_sided_factor

# A pulse no longer than τ/20 loses at most 2.5 % of its heat.
WIDTHS_PER_TIME_CONSTANT = 20


@dataclass(frozen=True)
class TimeConstant:
    """The lot's mean τ with its interval, and the longest τ to be expected of a single device."""

    mean_s: float
    lower_s: float
    upper_s: float
    longest_s: float


def time_constant(resistance: Summary, capacity: Summary, confidence: float = 0.95) -> TimeConstant:
    """τ from the thermal resistance of some devices and the heat capacity of others."""
    check_share("confidence", confidence, above=0.5)
    mean_s = longest_s = 1.0
    variance = welch_sum = 0.0
    for name, part in (("thermal resistance", resistance), ("heat capacity", capacity)):
        if part.mean is None or part.sd is None or part.upper is None:
            raise InputError(f"There is no {name} to work from: {part.reason}. Test more devices")
        mean_s *= part.mean
        longest_s *= part.mean + one_sided_factor(part.effective_n, 0.95, 0.95) * part.sd
        relative_se = part.sd / math.sqrt(part.effective_n) / part.mean
        variance += relative_se**2
        welch_sum += relative_se**4 / (part.effective_n - 1)
    # The errors of a product add on the log scale; Welch and Satterthwaite give the degrees of freedom.
    ratio = math.exp(special.stdtrit(variance**2 / welch_sum, (1 + confidence) / 2) * math.sqrt(variance))
    return TimeConstant(mean_s, mean_s / ratio, mean_s * ratio, longest_s)


def stacking_factor(period_s: float, time_constant_s: float, pulses: int | None = None) -> float:
    """How many times higher than one pulse a train heats the wire. Without `pulses` it never ends."""
    reached = 1.0 if pulses is None else -math.expm1(-pulses * period_s / time_constant_s)
    return reached / -math.expm1(-period_s / time_constant_s)


def heat_kept(width_s: float, time_constant_s: float) -> float:
    """The share of a pulse's energy that is still in the wire when the pulse ends."""
    return -math.expm1(-width_s / time_constant_s) * time_constant_s / width_s


def ramp_lag_factor(time_to_fire_s: float, time_constant_s: float) -> float:
    """The steady power that fires a device, as a share of the power at which a linear current ramp does."""
    lag = time_constant_s / time_to_fire_s
    return 1 - 2 * lag - 2 * lag**2 * math.expm1(-1 / lag)
