"""Likelihood-ratio tests of whether two lots have the same μ, the same σ, or both."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from daq.stats.bounds import profile
from daq.stats.fit import best_log_likelihood, fit, fit_mu, log_likelihood, small_sample_excess
from daq.stats.links import Array, Link
from daq.stats.shots import Shots

_GRID = 13
_ZOOMS = 4


@dataclass(frozen=True)
class RatioTest:
    """Twice the log-likelihood that is lost by holding the two lots equal.

    `p` allows for the number of devices. `p_chi_squared` does not, and is too small after a short test.
    """

    statistic: float
    degrees_of_freedom: int
    p: float
    p_chi_squared: float


@dataclass(frozen=True)
class Comparison:
    mu: RatioTest
    sigma: RatioTest
    both: RatioTest


def compare_lots(first: Shots, second: Shots, link: Link) -> Comparison | None:
    """Each holds one test. None unless both have an estimate."""
    lots = (first, second)
    fits = [fit(lot, link) for lot in lots]
    mus, sigmas = [float(each.mu[0]) for each in fits], [float(each.sigma[0]) for each in fits]
    if not np.isfinite(sigmas).all():
        return None
    copies = [lot.select(np.zeros(_GRID, dtype=np.intp)) for lot in lots]

    def with_mu(mu: Array) -> Array:
        return np.add(*(profile(lot, link, 0.0, mu)[0] for lot in copies))

    def with_sigma(log_sigma: Array) -> Array:
        sigma = np.exp(log_sigma)
        return np.add(*(log_likelihood(lot, fit_mu(lot, sigma, link), sigma, link) for lot in copies))

    apart = sum(float(best_log_likelihood(*each, link)[0]) for each in zip(lots, fits, strict=True))
    pooled = _pool(first, second)
    excess = small_sample_excess(min(first.devices, second.devices))

    def test(restricted: float, degrees_of_freedom: int) -> RatioTest:
        statistic = max(2 * (apart - restricted), 0.0)
        p, p_chi_squared = chdtrc(degrees_of_freedom, [statistic / excess, statistic]).tolist()
        return RatioTest(statistic, degrees_of_freedom, p, p_chi_squared)

    # Each lot's profile falls away from its own estimate, so a shared value lies between the two.
    return Comparison(
        mu=test(_highest(with_mu, *mus), 1),
        sigma=test(_highest(with_sigma, *map(math.log, sigmas)), 1),
        both=test(float(best_log_likelihood(pooled, fit(pooled, link), link)[0]), 2),
    )


def _pool(*lots: Shots) -> Shots:
    counts = [np.ones_like(lot.x) if lot.count is None else lot.count for lot in lots]
    return Shots(np.vstack([lot.x for lot in lots]), np.vstack([lot.sign for lot in lots]), np.vstack(counts))


def _highest(function: Callable[[Array], Array], start: float, end: float) -> float:
    """By ever finer grids, since the sum of two profiles may have two peaks."""
    for _ in range(_ZOOMS):
        places = np.linspace(start, end, _GRID)
        heights = function(places)
        best = int(heights.argmax())
        start, end = places[max(best - 1, 0)], places[min(best + 1, _GRID - 1)]
    return float(heights[best])
