"""How likely a pulse, or a train of them, is to fire a device of a lot whose firing energies are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy import special

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, ThermalLot, heat_kept, stacking_factor, warmed
from daq.stats.tolerance import one_sided_factor, share_below_bound, two_sided_factor
from daq.stats.width_power import WidthPowerFit

# The widths tested are measured ones, and a user asks about the nominal ones.
_SAME_WIDTH = 1.02
# A share this far out is under one in 10¹², which is as far as any is reported.
_FARTHEST_Z = 7.1


@dataclass(frozen=True)
class ToleranceLimits:
    """For a short pulse. One-sided limits are two claims. `lower_J` is None where it is not above zero."""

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
    """Normal firing energies, and the pulses for which that has been shown.

    With `thermal`, the first-order model carries them to every width. With `long_pulses` too, they are the
    energies that the wire keeps.
    """

    n: int
    beta_J: float
    s_J: float
    confidence: float
    shortest_width_s: float
    longest_width_s: float
    time_constant_s: float | None = None
    thermal: ThermalLot | None = None
    long_pulses: bool = False

    def limits(self, proportion: float, sides: int = 1) -> ToleranceLimits:
        check_share("reliability", proportion, above=0.5)
        if sides not in (1, 2):
            raise InputError(f"Limits have 1 or 2 sides, not {sides}")
        factor = self._factor(self.n, proportion, sides)
        lower_J, upper_J = (self._short_pulse_J(side * factor, side) for side in (-1, 1))
        return ToleranceLimits(proportion, sides, factor, lower_J if lower_J > 0 else None, upper_J)

    def limit_W(self, width_s: float, limits: ToleranceLimits, side: int) -> float:
        """At any valid width: the no-fire power on side −1, the mean on 0, and the all-fire power on +1."""
        ramp_factor = self._factor(self._ramp_devices, limits.proportion, limits.sides)
        return self._power_W(width_s, side * limits.factor, side * ramp_factor, side)

    def likelihood(self, exposure: Exposure) -> Likelihood:
        energy_J, factor = exposure.width_s * exposure.power_W, self._stacking(exposure)
        heating = Likelihood(energy_J, factor, energy_J * factor)
        is_longer = exposure.width_s > self.longest_width_s * _SAME_WIDTH
        if is_longer and not self.thermal:
            return replace(
                heating, reason="the pulse is longer than those for which P·w is known to be constant"
            )
        if is_longer or self.long_pulses:
            z, bound = self._chance(exposure.width_s, exposure.power_W * factor)
        else:
            z = (heating.effective_energy_J - self.beta_J) / self.s_J
            bound = share_below_bound(z, self.n, self.confidence)
        return replace(
            heating,
            valid=True,
            extrapolated=is_longer or exposure.width_s * _SAME_WIDTH < self.shortest_width_s,
            probability=float(special.ndtr(z)),
            probability_bound=bound,
        )

    @property
    def anchor_s(self) -> float:
        """The width at which the energies are taken to hold exactly, and from which the model sets out."""
        middle_s = math.sqrt(self.shortest_width_s * self.longest_width_s)
        return middle_s if self.long_pulses else self.longest_width_s

    @property
    def _ramp_devices(self) -> int:
        return self.thermal.ramp_devices if self.thermal else self.n

    def _factor(self, n: int, proportion: float, sides: int) -> float:
        return (one_sided_factor if sides == 1 else two_sided_factor)(n, proportion, self.confidence)

    def _taus_s(self, side: int) -> tuple[float, float]:
        """The τ by which the energies were corrected, and the worst for this side in a shorter pulse."""
        if not (self.thermal and self.long_pulses):
            return math.inf, math.inf
        tau = self.thermal.tau
        return tau.mean_s, (self.thermal.shortest_s, tau.mean_s, tau.longest_s)[side + 1]

    def _short_pulse_J(self, z: float, side: int) -> float:
        mean_s, worst_s = self._taus_s(side)
        return (
            (self.beta_J + z * self.s_J)
            * heat_kept(self.anchor_s, worst_s)
            / heat_kept(self.anchor_s, mean_s)
        )

    def _power_W(self, width_s: float, z: float, ramp_z: float, side: int) -> float:
        """The threshold at z deviations of the energies, and at ramp_z of the steady power."""
        mean_s, worst_s = self._taus_s(side)
        at_anchor_W = max(self.beta_J + z * self.s_J, 0.0) / self.anchor_s / heat_kept(self.anchor_s, mean_s)
        if width_s <= self.anchor_s and worst_s < math.inf:
            return at_anchor_W * warmed(self.anchor_s, worst_s) / warmed(width_s, worst_s)
        steady_W = self.thermal.steady_W(ramp_z) if self.thermal and width_s > self.anchor_s else 0.0
        if not steady_W:
            return at_anchor_W * self.anchor_s / width_s
        if steady_W >= at_anchor_W:
            return at_anchor_W
        # The one first-order wire that fires at both of these powers.
        return steady_W / warmed(width_s, -self.anchor_s / math.log1p(-steady_W / at_anchor_W))

    def _chance(self, width_s: float, power_W: float) -> tuple[float, float]:
        """The z of the mean curve that passes through this pulse, and the share whose no-fire limit does."""

        def no_fire_W(z: float) -> float:
            share = float(special.ndtr(z))
            factors = (one_sided_factor(n, share, 1 - self.confidence) for n in (self.n, self._ramp_devices))
            return self._power_W(width_s, next(factors), next(factors), -1)

        estimate = _crossing(lambda z: self._power_W(width_s, z, z, 0), power_W)
        return estimate, float(special.ndtr(max(_crossing(no_fire_W, power_W), estimate)))

    def _stacking(self, exposure: Exposure) -> float:
        if exposure.period_s is None:
            return 1.0
        if self.time_constant_s is None:
            raise InputError(
                "Repeated pulses stack their heat, by an amount that depends on the time constant. "
                'Give the longest to be expected in the lot, such as --time-constant "110 ms"'
            )
        return stacking_factor(exposure.period_s, self.time_constant_s, exposure.pulses)


def _crossing(rising: Callable[[float], float], value: float) -> float:
    """The highest z at which a rising function is no more than the value."""
    low, high = -_FARTHEST_Z, _FARTHEST_Z
    while high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > value else (middle, high)
    return high


def firing_model(
    fit: WidthPowerFit,
    confidence: float = 0.95,
    time_constant_s: float | None = None,
    thermal: ThermalLot | None = None,
    long_pulses: bool = False,
) -> FiringModel | None:
    """None while the fit has no spread. Short pulses end at the longest tested, or at τ/20 if sooner."""
    if fit.energy.mean is None or fit.energy.sd is None:
        return None
    widths_s = fit.points.width_s[fit.points.measured]
    longest_s = float(widths_s.max())
    if time_constant_s is not None and not long_pulses:
        longest_s = min(longest_s, time_constant_s / WIDTHS_PER_TIME_CONSTANT)
    return FiringModel(
        n=fit.energy.effective_n,
        beta_J=fit.energy.mean,
        s_J=fit.energy.sd,
        confidence=confidence,
        shortest_width_s=min(float(widths_s.min()), longest_s),
        longest_width_s=longest_s,
        time_constant_s=time_constant_s,
        thermal=thermal,
        long_pulses=long_pulses,
    )
