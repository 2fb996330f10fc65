"""The penalty test, and its info-gap robustness to a wrong normal model (Mirer and Ben-Haim)."""

import math
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.demonstration import demonstrated_reliability

_PEAK = 1 / math.sqrt(2 * math.pi)
_LOG_SMALLEST_H = -700.0


@dataclass(frozen=True)
class Robustness:
    """The density may be wrong by `h` times its peak. The ratios describe the worst such density."""

    required_safety: float
    h: float
    fat_tail_ratio: float | None
    mean_shift: float | None
    sd_shift: float | None


@dataclass(frozen=True)
class PenaltyTest:
    """`q` bounds the probability of firing at the applied load, and `risk` that at the service load."""

    service: float
    applied: float
    devices: int
    cv: float
    confidence: float
    q: float
    mu: float
    sigma: float
    safety: float
    risk: float

    @property
    def _z_service(self) -> float:
        return (self.service - self.mu) / self.sigma

    def worst_risk(self, h: float) -> float:
        """1 − M(h), summed from its small parts so that it keeps its digits."""
        if h <= 0:
            return self.risk
        start, end = self._kept(h)
        return min(float(ndtr(start) + ndtr(-end)) + (end - start) * _PEAK * h, 1.0)

    def robustness(self, required_safety: float) -> Robustness:
        """h is 0 where even the normal model misses the requirement."""
        from scipy.optimize import brentq  # Slow to load, and no bench needs it.

        check_share("safety", required_safety)

        def excess_risk(log_h: float) -> float:
            return self.worst_risk(math.exp(log_h)) - (1 - required_safety)

        if excess_risk(_LOG_SMALLEST_H) >= 0:
            return Robustness(required_safety, 0.0, None, None, None)
        h = math.exp(brentq(excess_risk, _LOG_SMALLEST_H, 0.0))
        mean, sd = self._worst_moments(h)
        density = _density(self._z_service)
        return Robustness(
            required_safety=required_safety,
            h=h,
            fat_tail_ratio=h * _PEAK / density if density > 1e-300 else None,
            mean_shift=-mean * self.cv,
            sd_shift=sd - 1,
        )

    def _kept(self, h: float) -> tuple[float, float]:
        """The z above the service load between which the density exceeds h times its peak."""
        reach = math.sqrt(-2 * math.log(min(h, 1.0)))
        start = max(-reach, self._z_service)
        return start, max(reach, start)

    def _worst_moments(self, h: float) -> tuple[float, float]:
        """The mean and standard deviation, in z, with all the movable mass just below the service load."""
        service, height = self._z_service, h * _PEAK
        start, end = self._kept(h)
        length = (self.worst_risk(h) - self.risk) / height

        def moment(power: int) -> float:
            def flat(low: float, high: float) -> float:
                return height * (high ** (power + 1) - low ** (power + 1)) / (power + 1)

            below = _normal_moment(power, service) + flat(service - length, service)
            return below + _normal_moment(power, end) - _normal_moment(power, start) - flat(start, end)

        return moment(1), math.sqrt(moment(2) - moment(1) ** 2)


def penalty_test(service: float, applied: float, devices: int, cv: float, confidence: float) -> PenaltyTest:
    """What `devices` survivors of the `applied` load show at the `service` load, if σ/μ is `cv`."""
    if devices < 1:
        raise InputError(f"A penalty test needs at least one device, not {devices}")
    if not 0 < cv < math.inf:
        raise InputError(f"σ/μ must be above zero, such as 0.1, not {cv:g}")
    if not (max(service, 0) < applied < math.inf and math.isfinite(service)):
        raise InputError("The applied load must be above zero and above the service load")
    q = 1 - demonstrated_reliability(devices, 0, confidence)
    z_q = float(ndtri(q))
    if 1 + cv * z_q <= 0:
        raise InputError(
            f"With {devices} devices σ/μ must be below {-1 / z_q:.3g}: normal thresholds any wider would "
            "fire too often at no load at all for so many to survive. Assume a smaller σ/μ"
        )
    mu = applied / (1 + cv * z_q)
    z_service = (service - mu) / (cv * mu)
    safety, risk = float(ndtr(-z_service)), float(ndtr(z_service))
    return PenaltyTest(service, applied, devices, cv, confidence, q, mu, cv * mu, safety, risk)


def _density(z: float) -> float:
    return _PEAK * math.exp(-z * z / 2)


def _normal_moment(power: int, z: float) -> float:
    """The integral of t or t² times the normal density, up to z."""
    return -_density(z) if power == 1 else float(ndtr(z)) - z * _density(z)
