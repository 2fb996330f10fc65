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


def control_limits(
    values: Sequence[float], errors: Sequence[float], excesses: Sequence[float] | None = None
) -> list[ControlLimits | None]:
    """For each lot in turn, from those before it that lay inside their own.

    `errors` are standard errors. `excesses` take their place for the upper limit, where an estimate is less
    apt to be too high than too low.
    """
    value, variance = np.array(values), np.array(errors) ** 2
    own = np.column_stack([errors, errors if excesses is None else excesses]) ** 2
    kept: list[int] = []
    found: list[ControlLimits | None] = []
    for lot in range(len(value)):
        limits = _predict(value[kept], variance[kept], own[lot]) if len(kept) >= FEWEST_LOTS else None
        found.append(limits)
        if limits is None or limits.hold(value[lot]):
            kept.append(lot)
    return found


def _predict(value: np.ndarray, variance: np.ndarray, own_variance: np.ndarray) -> ControlLimits:
    """A random-effects prediction interval, with DerSimonian and Laird's variance between lots."""
    weight, degrees = 1 / variance, len(value) - 1
    excess = weight @ (value - np.average(value, weights=weight)) ** 2 - degrees
    between = max(excess / (weight.sum() - weight @ weight / weight.sum()), 0.0)
    weight = 1 / (variance + between)
    centre = float(np.average(value, weights=weight))
    deviation = np.sqrt(between + own_variance + 1 / weight.sum())
    below, above = (special.stdtrit(degrees + _PRIOR_DEGREES, 1 - RISK / 2) * deviation).tolist()
    return ControlLimits(centre, centre - below, centre + above)
