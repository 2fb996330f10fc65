"""The bridgewire as a first-order thermal system (NBS Technical Note 1094): τ = RC, and heat that stacks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.thresholds import MIN_DEVICES, Steps, Summary
from daq.stats.tolerance import one_sided_factor

# A pulse no longer than τ/20 loses at most 2.5 % of its heat.
WIDTHS_PER_TIME_CONSTANT = 20
# The delay from the firing point to the output is taken to scatter by at most this share of itself.
_DELAY_SPREAD = 0.25


@dataclass(frozen=True)
class TimeConstant:
    """The lot's mean τ with its interval, and the longest τ to be expected of a single device."""

    mean_s: float
    lower_s: float
    upper_s: float
    longest_s: float


@dataclass(frozen=True)
class ThermalLot:
    """What a ramp and a pulse train have shown of a lot: its τ, and the steady power that fires it."""

    tau: TimeConstant
    steady_power_W: float
    steady_power_sd_W: float
    ramp_devices: int

    @property
    def shortest_s(self) -> float:
        """The shortest τ to allow for, as the longest is about twice the mean."""
        return self.tau.lower_s / 2

    def steady_W(self, z: float) -> float:
        """The power at z deviations. Below the mean it is taken as normal, and above it R is: the wider."""
        shift = z * self.steady_power_sd_W / self.steady_power_W
        if shift >= 1:
            return math.inf
        return self.steady_power_W * (max(1 + shift, 0.0) if z < 0 else 1 / (1 - shift))


def time_constant(resistance: Summary, capacity: Summary, confidence: float = 0.95) -> TimeConstant:
    """τ from the thermal resistance of some devices and the heat capacity of others."""
    check_share("confidence", confidence, above=0.5)
    mean_s = longest_s = 1.0
    for name, part in (("thermal resistance", resistance), ("heat capacity", capacity)):
        if part.mean is None or part.sd is None or part.upper is None:
            raise InputError(f"There is no {name} to work from: {part.reason}. Test more devices")
        mean_s *= part.mean
        longest_s *= part.mean + one_sided_factor(part.effective_n, 0.95, 0.95) * part.sd
    ratio = interval_ratio([resistance, capacity], confidence)
    return TimeConstant(mean_s, mean_s / ratio, mean_s * ratio, longest_s)


def interval_ratio(factors: Sequence[Summary], confidence: float) -> float:
    """By what ratio the interval of a product of means reaches to either side."""
    variance = welch_sum = 0.0
    for part in factors:
        relative_se = (part.sd or 0.0) / math.sqrt(part.effective_n) / (part.mean or math.nan)
        variance += relative_se**2
        welch_sum += relative_se**4 / (part.effective_n - 1)
    # The errors of a product add on the log scale; Welch and Satterthwaite give the degrees of freedom.
    return math.exp(special.stdtrit(variance**2 / welch_sum, (1 + confidence) / 2) * math.sqrt(variance))


def pulses_look_short(steps: Steps, times_s: ArrayLike, width_s: float) -> bool | None:
    """By a train's times to function, which are NaN where there is none. None if they cannot tell.

    A wire that loses no heat fires once it has had its threshold, which lies in the last step. So its times
    spread evenly over that step's share of the pulse's end, and a delay. Lost heat spreads them further.
    """
    step_s = width_s * (1 - steps.survived / steps.fired)
    delay_s = np.asarray(times_s, dtype=float) - (width_s - step_s / 2)
    known = np.isfinite(delay_s) & (step_s > 0)
    if known.sum() < MIN_DEVICES:
        return None
    step_s, delay_s = step_s[known], delay_s[known]
    of_steps_s = math.sqrt(np.mean(step_s**2) / 12)
    of_delay_s = _DELAY_SPREAD * max(float(delay_s.mean()), 0.0)
    # A time may be a quarter of a step early, and the spread of a few devices is itself uncertain.
    allowed_s = math.hypot(of_steps_s, of_delay_s) * (1 + 1.5 / math.sqrt(len(delay_s)))
    if (delay_s < -0.75 * step_s).any() or delay_s.std(ddof=1) > allowed_s:
        return False
    return True if of_steps_s > 0.9 * of_delay_s else None


def stacking_factor(period_s: float, time_constant_s: float, pulses: int | None = None) -> float:
    """How many times higher than one pulse a train heats the wire. Without `pulses` it never ends."""
    reached = 1.0 if pulses is None else -math.expm1(-pulses * period_s / time_constant_s)
    return reached / -math.expm1(-period_s / time_constant_s)


def heat_kept(width_s: float, time_constant_s: float) -> float:
    """The share of a pulse's energy that is still in the wire when the pulse ends."""
    return float(special.exprel(-width_s / time_constant_s)) if time_constant_s else 0.0


def warmed(width_s: float, time_constant_s: float) -> float:
    """The share of its steady temperature that the wire reaches in a pulse."""
    return -math.expm1(-width_s / time_constant_s) if time_constant_s else 1.0


def ramp_lag_factor(time_to_fire_s: float, time_constant_s: float) -> float:
    """The steady power that fires a device, as a share of the power at which a linear current ramp does."""
    lag = time_constant_s / time_to_fire_s
    return 1 - 2 * lag + 2 * lag**2 * warmed(time_to_fire_s, time_constant_s)
