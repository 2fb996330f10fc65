"""Limits for a lot's estimate from the lots before it, which differ by chance and a little in truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

FEWEST_LOTS = 3
# The chance that a lot like the others falls outside.
RISK = 0.002
# The lots' own errors say something of their scatter, which a few lots alone cannot.
_PRIOR_DEGREES = 2


@dataclass(frozen=True)
class ControlLimits:
    centre: float
    lower: float
    upper: float

    def hold(self, value: float) -> bool:
        return self.lower <= value <= self.upper


def control_limits(values: Sequence[float], errors: Sequence[float]) -> list[ControlLimits | None]:
    """For each lot in turn, from those before it that lay inside their own. `errors` are standard errors."""
    value, variance = np.array(values), np.array(errors) ** 2
    kept: list[int] = []
    found: list[ControlLimits | None] = []
    for lot in range(len(value)):
        limits = _predict(value[kept], variance[kept], variance[lot]) if len(kept) >= FEWEST_LOTS else None
        found.append(limits)
        if limits is None or limits.hold(value[lot]):
            kept.append(lot)
    return found


def _predict(value: np.ndarray, variance: np.ndarray, own_variance: float) -> ControlLimits:
    """A random-effects prediction interval, with DerSimonian and Laird's variance between lots."""
    weight, degrees = 1 / variance, len(value) - 1
    excess = weight @ (value - np.average(value, weights=weight)) ** 2 - degrees
    between = max(excess / (weight.sum() - weight @ weight / weight.sum()), 0.0)
    weight = 1 / (variance + between)
    centre = float(np.average(value, weights=weight))
    deviation = np.sqrt(between + own_variance + 1 / weight.sum())
    reach = float(special.stdtrit(degrees + _PRIOR_DEGREES, 1 - RISK / 2) * deviation)
    return ControlLimits(centre, centre - reach, centre + reach)
