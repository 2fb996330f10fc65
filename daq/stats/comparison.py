"""Likelihood-ratio tests of whether two lots have the same μ, the same σ, or both."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from daq.stats.fit import best_log_likelihood, fit, fit_mu, log_likelihood
from daq.stats.links import Link
from daq.stats.shots import Shots

_GRID = 13


@dataclass(frozen=True)
class RatioTest:
    """Twice the log-likelihood that is lost by holding the two lots equal, and its χ² p-value."""

    statistic: float
    degrees_of_freedom: int
    p: float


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

    def height(lot: Shots, mu: float, sigma: float) -> float:
        return float(log_likelihood(lot, mu, sigma, link)[0])

    def best_with_sigma(lot: Shots, sigma: float) -> float:
        return height(lot, float(fit_mu(lot, np.array([sigma]), link)[0]), sigma)

    def best_with_mu(lot: Shots, mu: float, own_sigma: float) -> float:
        return _highest(lambda log_ratio: height(lot, mu, own_sigma * math.exp(log_ratio)), -8, 28)

    apart = sum(map(height, lots, mus, sigmas))
    # Each lot's profile falls away from its own estimate, so a shared value lies between the two.
    same_mu = _highest(lambda mu: sum(map(best_with_mu, lots, (mu, mu), sigmas)), *sorted(mus))
    same_sigma = _highest(
        lambda log_sigma: sum(best_with_sigma(lot, math.exp(log_sigma)) for lot in lots),
        *sorted(map(math.log, sigmas)),
    )
    pooled = _pool(first, second)
    same_both = float(best_log_likelihood(pooled, fit(pooled, link), link)[0])

    def test(restricted: float, degrees_of_freedom: int) -> RatioTest:
        statistic = max(2 * (apart - restricted), 0.0)
        return RatioTest(statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic)))

    return Comparison(mu=test(same_mu, 1), sigma=test(same_sigma, 1), both=test(same_both, 2))


def _pool(*lots: Shots) -> Shots:
    counts = [np.ones_like(lot.x) if lot.count is None else lot.count for lot in lots]
    return Shots(np.vstack([lot.x for lot in lots]), np.vstack([lot.sign for lot in lots]), np.vstack(counts))


def _highest(function: Callable[[float], float], low: float, high: float) -> float:
    """A grid first, since the sum of two profiles may have two peaks."""

    def depth(share: float) -> float:
        return -function(low + share * (high - low))

    shares = np.linspace(0, 1, _GRID)
    depths = [depth(share) for share in shares]
    best = int(np.argmin(depths))
    around = shares[max(best - 1, 0)], shares[min(best + 1, _GRID - 1)]
    return -min(float(minimize_scalar(depth, bounds=around, options={"xatol": 1e-6}).fun), depths[best])
