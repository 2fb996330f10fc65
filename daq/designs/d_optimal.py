"""The level that tells most about μ and σ together, which Neyer's design and 3pod share."""

import numpy as np

from daq.stats.fit import Curves, fit, information
from daq.stats.links import PROBIT, Array, tabulated
from daq.stats.shots import Mask, Shots

_STEP = 0.05
_K = np.arange(-1, 41) * _STEP
_WEIGHT = PROBIT.information(_K)


def d_optimal_level(shots: Shots, curves: Curves) -> Array:
    """μ + kσ, for the k that maximises the determinant of the information: w(k)·((k − mean)² + variance)."""
    known = information(shots, curves, tabulated(PROBIT))
    # Of the two local maxima, the higher is on the side that has been tested less. A tie goes up.
    side = np.where(known.mean > 1e-6, -1.0, 1.0)
    gain = _WEIGHT * ((_K + np.abs(known.mean)[:, None]) ** 2 + known.variance[:, None])
    best = gain[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (gain[np.arange(shots.tests), best + offset] for offset in (-1, 0, 1))
    k = _K[best] + _STEP / 2 * (after - before) / (2 * peak - before - after)
    return np.asarray(curves.mu + side * k * curves.sigma)


def clipped_fit(shots: Shots, start: Curves | None = None) -> Curves:
    """The fit of overlapping data, with μ inside the tested range and σ no larger than that range."""
    curves = fit(shots, tabulated(PROBIT), start, tolerance=1e-3)
    # Data that do not rise are best fitted by the flattest curve allowed.
    flat = shots.x.mean(axis=0) - PROBIT.quantile(shots.fires / len(shots)) * shots.span
    mu = np.where(np.isnan(curves.mu), flat, curves.mu)
    return Curves(np.clip(mu, shots.lowest, shots.highest), np.fmin(curves.sigma, shots.span))


class RunningFit:
    """The clipped fit of a batch of tests. Each search starts from the last, which saves half the work."""

    def __init__(self, tests: int) -> None:
        self._mu, self._sigma = np.full(tests, np.nan), np.full(tests, np.nan)

    def d_optimal_level(self, shots: Shots, tests: Mask) -> Array:
        some = shots.select(tests)
        curves = clipped_fit(some, Curves(self._mu[tests], self._sigma[tests]))
        self._mu[tests], self._sigma[tests] = curves.mu, curves.sigma
        return d_optimal_level(some, curves)
