"""How likely a pulse, or a train of them, is to fire a device of a lot whose firing energies are known."""

import math
from dataclasses import dataclass, replace

from scipy import special

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, stacking_factor
from daq.stats.tolerance import one_sided_factor, share_below_bound, two_sided_factor
from daq.stats.width_power import WidthPowerFit

# The widths tested are measured ones, and a user asks about the nominal ones.
_SAME_WIDTH = 1.02


@dataclass(frozen=True)
class ToleranceLimits:
    """β ± K·s. One-sided limits are two separate claims. `lower_J` is None where it is not above zero."""

    proportion: float
    sides: int
    factor: float
    lower_J: float | None
    upper_J: float


@dataclass(frozen=True)
class Exposure:
    """With a period it is a train, which never ends unless `pulses` is given."""

    width_s: float
    power_W: float
    period_s: float | None = None
    pulses: int | None = None

    def __post_init__(self) -> None:
        if not (0 < self.width_s < math.inf and 0 < self.power_W < math.inf):
            raise InputError("The pulse's width and power must be above zero")
        if self.period_s is not None and not self.period_s >= self.width_s:
            raise InputError(
                "The period is shorter than the pulse. Give it from one pulse's start to the next"
            )
        if self.pulses is not None and (self.period_s is None or self.pulses < 1):
            raise InputError("A number of pulses must be at least 1, and needs their period")


@dataclass(frozen=True)
class Likelihood:
    """`effective_energy_J` is the single pulse that heats as much. Without an answer, `reason` says why."""

    energy_J: float
    stacking_factor: float
    effective_energy_J: float
    valid: bool = False
    extrapolated: bool = False
    probability: float | None = None
    probability_bound: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class FiringModel:
    """Normal firing energies, and the pulses for which that has been shown."""

    n: int
    beta_J: float
    s_J: float
    confidence: float
    shortest_width_s: float
    longest_width_s: float
    time_constant_s: float | None = None

    def limits(self, proportion: float, sides: int = 1) -> ToleranceLimits:
        check_share("reliability", proportion, above=0.5)
        if sides not in (1, 2):
            raise InputError(f"Limits have 1 or 2 sides, not {sides}")
        factor = (one_sided_factor if sides == 1 else two_sided_factor)(self.n, proportion, self.confidence)
        lower_J = self.beta_J - factor * self.s_J
        return ToleranceLimits(
            proportion, sides, factor, lower_J if lower_J > 0 else None, self.beta_J + factor * self.s_J
        )

    def likelihood(self, exposure: Exposure) -> Likelihood:
        energy_J, factor = exposure.width_s * exposure.power_W, self._stacking(exposure)
        heating = Likelihood(energy_J, factor, energy_J * factor)
        if exposure.width_s > self.longest_width_s * _SAME_WIDTH:
            return replace(
                heating, reason="the pulse is longer than those for which P·w is known to be constant"
            )
        z = (heating.effective_energy_J - self.beta_J) / self.s_J
        return replace(
            heating,
            valid=True,
            extrapolated=exposure.width_s * _SAME_WIDTH < self.shortest_width_s,
            probability=float(special.ndtr(z)),
            probability_bound=share_below_bound(z, self.n, self.confidence),
        )

    def _stacking(self, exposure: Exposure) -> float:
        if exposure.period_s is None:
            return 1.0
        if self.time_constant_s is None:
            raise InputError(
                "Repeated pulses stack their heat, by an amount that depends on the time constant. "
                'Give the longest to be expected in the lot, such as --time-constant "110 ms"'
            )
        return stacking_factor(exposure.period_s, self.time_constant_s, exposure.pulses)


def firing_model(
    fit: WidthPowerFit, confidence: float = 0.95, time_constant_s: float | None = None
) -> FiringModel | None:
    """None while the fit has no spread. The model ends at the longest pulse tested, or at τ/20 if sooner."""
    if fit.energy.mean is None or fit.energy.sd is None:
        return None
    widths_s = fit.points.width_s[fit.points.measured]
    longest_s = float(widths_s.max())
    if time_constant_s is not None:
        longest_s = min(longest_s, time_constant_s / WIDTHS_PER_TIME_CONSTANT)
    return FiringModel(
        n=fit.energy.effective_n,
        beta_J=fit.energy.mean,
        s_J=fit.energy.sd,
        confidence=confidence,
        shortest_width_s=min(float(widths_s.min()), longest_s),
        longest_width_s=longest_s,
        time_constant_s=time_constant_s,
    )
