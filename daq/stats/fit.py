"""Maximum-likelihood response curves, for one test or for many at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daq.stats.links import PROBIT, Array, Link, tabulated
from daq.stats.roots import Active, solve_rising
from daq.stats.shots import Shots

_TINY = 1e-300


@dataclass(frozen=True)
class Curves:
    """μ and σ of each test, on the analysis scale. Both are NaN where the data give no estimate."""

    mu: Array
    sigma: Array

    def point(self, z: float) -> Array:
        return self.mu + z * self.sigma


@dataclass(frozen=True)
class Information:
    """The expected information, as the total weight of the shots and the mean and variance of their z."""

    weight: Array
    mean: Array
    variance: Array

    def variance_at(self, z: Array | float) -> Array:
        """The variance of the estimate of μ + zσ, in units of σ²."""
        return (1 + (z - self.mean) ** 2 / self.variance) / self.weight

    @property
    def slope_variance(self) -> Array:
        """The variance of the estimate of σ, in units of σ²."""
        return 1 / (self.weight * self.variance)


def fit(shots: Shots, link: Link = PROBIT, start: Curves | None = None, tolerance: float = 1e-7) -> Curves:
    """The best rising curve of each test. It exists where the data overlap and rise with the level."""
    mu, sigma = np.full(shots.tests, np.nan), np.full(shots.tests, np.nan)
    active = np.flatnonzero(shots.overlaps & shots.rises)
    if start is not None:
        mu[active], sigma[active] = start.mu[active], start.sigma[active]
    cold = active[~(sigma[active] < shots.span[active])]
    if len(cold):
        mu[cold] = shots.middle[cold]
        distance = np.median(np.abs(shots.x[:, cold] - mu[cold]), axis=0)
        sigma[cold] = np.maximum(-shots.gap[cold], distance)
    for iteration in range(300):
        if not len(active):
            break
        # Shorter steps break the cycles into which Newton's method can fall.
        damping = 1.0 if iteration < 30 else 0.5
        mu[active], sigma[active], change = _newton_step(
            shots.select(active), link, mu[active], sigma[active], damping
        )
        active = active[change > tolerance]
    return Curves(mu, sigma)


def _newton_step(
    shots: Shots, link: Link, mu: Array, sigma: Array, damping: float
) -> tuple[Array, Array, Array]:
    """Shift and stretch z about its weighted centre, where the two changes are independent."""
    z = (shots.x - mu) / sigma
    slope, curvature = link.derivatives(z, shots.sign)
    weight = shots.total(curvature) + _TINY
    centre = shots.total(curvature * z) / weight
    z -= centre
    shift = shots.total(slope) / weight
    stretch = shots.total(slope * z) / (shots.total(curvature * z * z) + _TINY)
    change = np.maximum(np.abs(shift), np.abs(stretch))
    share = damping / np.maximum(1.0, np.maximum(np.abs(shift) / 2, np.abs(stretch) / 0.75))
    new_sigma = sigma / (1 + share * stretch)
    return mu + centre * sigma - (centre + share * shift) * new_sigma, new_sigma, change


def fit_mu(
    shots: Shots, sigma: Array, link: Link = PROBIT, start: Array | None = None, tolerance: float = 1e-7
) -> Array:
    """The best μ for a given σ, in tests that have seen both outcomes."""

    def imbalance(mu: Array, active: Active) -> tuple[Array, Array]:
        # The fires pull μ down and the no-fires up. The log of their ratio is nearly straight in μ, even
        # inside a wide gap, where the likelihood itself is flat.
        some = shots.select(active)
        slope, curvature = link.derivatives((some.x - mu) / sigma[active], some.sign)
        down = some.total(slope * some.fired) + _TINY
        up = _TINY - some.total(slope * ~some.fired)
        rate = some.total(curvature / np.where(some.fired, down, up))
        return np.log(down) - np.log(up), rate / sigma[active]

    return solve_rising(imbalance, shots.middle if start is None else start, sigma, tolerance)


def information(shots: Shots, curves: Curves, link: Link = PROBIT) -> Information:
    z = (shots.x - curves.mu) / curves.sigma
    each = link.information(z)
    weight = shots.total(each) + _TINY
    mean = shots.total(each * z) / weight
    return Information(weight, mean, shots.total(each * (z - mean) ** 2) / weight + 1e-30)


def log_likelihood(shots: Shots, mu: ArrayLike, sigma: ArrayLike, link: Link = PROBIT) -> Array:
    """One value for each test or, for a single test, for each of a flat list of curves."""
    return shots.total(link.log_chance((shots.x - np.asarray(mu)) / np.asarray(sigma), shots.sign))


def flat_log_likelihood(shots: Shots) -> Array:
    """Of the best curve that does not depend on the level."""
    return _binomial(shots.fires, shots.no_fires)


def best_log_likelihood(shots: Shots, curves: Curves, link: Link = PROBIT) -> Array:
    """The supremum over rising curves, which a step or a flat line reaches where there is no estimate."""
    tied = (shots.x >= shots.lowest_fire) & (shots.x <= shots.highest_no_fire)
    step = _binomial(shots.total(tied & shots.fired), shots.total(tied & ~shots.fired))
    best = np.where(shots.overlaps, flat_log_likelihood(shots), step)
    known = np.isfinite(curves.sigma)
    best[known] = log_likelihood(shots.select(known), curves.mu[known], curves.sigma[known], link)
    return best


def evidence_of_rise(shots: Shots, link: Link = PROBIT) -> Array:
    """Twice the log of the likelihood ratio of the best rising curve to the best flat one."""
    curves = fit(shots, tabulated(link) if shots.count is None else link, tolerance=1e-3)
    return np.where(
        shots.rises, 2 * (best_log_likelihood(shots, curves, link) - flat_log_likelihood(shots)), 0.0
    )


def small_sample_excess(devices: int) -> float:
    """About how many times too large a likelihood-ratio statistic runs, against χ², after a short test."""
    return 1 + 12 / devices


def _binomial(fires: Array, no_fires: Array) -> Array:
    trials = np.maximum(fires + no_fires, 1)
    return np.asarray(special.xlogy(fires, fires / trials) + special.xlogy(no_fires, no_fires / trials))
