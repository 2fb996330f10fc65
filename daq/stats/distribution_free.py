"""The response curve with no model but that it never falls: isotonic rates with exact intervals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.errors import InputError
from daq.stats.checks import check_share
from daq.stats.demonstration import lower_rate_bound
from daq.stats.links import Array


@dataclass(frozen=True)
class FreeCurve:
    """One entry for each tested level, lowest first. `lower` and `upper` are each one-sided."""

    levels: Array
    trials: NDArray[np.int64]
    fires: NDArray[np.int64]
    rate: Array
    lower: Array
    upper: Array
    levels_pooled: int

    def demonstrated(self, reliability: float) -> tuple[float | None, float | None]:
        """The highest no-fire level and the lowest all-fire level that the bounds show."""
        safe, sure = self.levels[self.upper <= 1 - reliability], self.levels[self.lower >= reliability]
        return float(safe[-1]) if len(safe) else None, float(sure[0]) if len(sure) else None

    def level_at(self, probability: float) -> float | None:
        """The middle of the levels at which the curve has this rate, or None if it never does."""
        if not self.rate[0] <= probability <= self.rate[-1]:
            return None
        level_with_it = self.levels[np.isclose(self.rate, probability, rtol=0, atol=1e-12)]
        if len(level_with_it):
            return float(level_with_it[0] + level_with_it[-1]) / 2
        above = int(np.searchsorted(self.rate, probability))
        return float(
            np.interp(probability, self.rate[above - 1 : above + 1], self.levels[above - 1 : above + 1])
        )


def tally(
    levels: ArrayLike, fired: ArrayLike, trials: ArrayLike | None = None
) -> tuple[Array, NDArray[np.int64], NDArray[np.int64]]:
    """The distinct levels in order, with the fires and the trials at each."""
    distinct, where = np.unique(np.asarray(levels, dtype=float), return_inverse=True)
    fires = np.bincount(where, np.asarray(fired, dtype=float), len(distinct))
    totals = np.bincount(where, None if trials is None else np.asarray(trials, dtype=float), len(distinct))
    return distinct, fires.astype(np.int64), totals.astype(np.int64)


def free_curve(
    levels: ArrayLike, fired: ArrayLike, trials: ArrayLike | None = None, confidence: float = 0.95
) -> FreeCurve:
    """The bounds are Clopper–Pearson's.

    Where a level has few trials, its upper bound counts those of the next levels up too, which fire at least
    as readily, and its lower bound those below. The results play no part in that choice: pooling the levels
    that the isotonic fit joins would be narrower, but not exact.
    """
    from scipy.optimize import isotonic_regression  # Slow to load, and no bench needs it.

    check_share("confidence", confidence)
    distinct, fires, totals = tally(levels, fired, trials)
    if not len(distinct):
        raise InputError("A distribution-free curve needs at least one shot")
    rate = isotonic_regression(fires / totals, weights=totals).x
    pooled = math.ceil(math.sqrt(totals.sum()) / np.median(totals))

    def with_those_below(counts: NDArray[np.int64]) -> NDArray[np.int64]:
        running = np.append(np.zeros(pooled, dtype=np.int64), np.cumsum(counts))
        return np.asarray(running[pooled:] - running[:-pooled])

    lower = lower_rate_bound(with_those_below(fires), with_those_below(totals), confidence)
    no_fires_above, trials_above = (
        with_those_below(counts[::-1])[::-1] for counts in (totals - fires, totals)
    )
    upper = 1 - lower_rate_bound(no_fires_above, trials_above, confidence)
    # A wider interval is still a true one.
    return FreeCurve(distinct, totals, fires, rate, np.minimum(lower, rate), np.maximum(upper, rate), pooled)
