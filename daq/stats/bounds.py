"""The classical one-sided bounds on the point μ + zσ: Wald, Fieller and likelihood ratio.

`side` is −1 for a lower bound and +1 for an upper one. A bound that does not exist is NaN or infinite.
"""

import numpy as np
from scipy import special

from daq.stats.fit import Curves, best_log_likelihood, flat_log_likelihood, information
from daq.stats.links import Array, Link
from daq.stats.roots import Active, solve_rising
from daq.stats.shots import Mask, Shots


def wald(shots: Shots, curves: Curves, link: Link, z: float, side: int, confidence: float) -> Array:
    error = np.sqrt(information(shots, curves, link).variance_at(z))
    return np.asarray(curves.point(z) + side * special.ndtri(confidence) * error * curves.sigma)


def fieller(shots: Shots, curves: Curves, link: Link, z: float, side: int, confidence: float) -> Array:
    """Unbounded where the slope is not significant."""
    known = information(shots, curves, link)
    critical = special.ndtri(confidence) ** 2
    g = critical * known.slope_variance
    offset = z - known.mean
    with np.errstate(all="ignore"):
        root = np.sqrt(g * offset**2 + (1 - g) * critical / known.weight)
        bound = curves.mu + curves.sigma * (known.mean + (offset + side * root) / (1 - g))
    return np.where(g >= 1, side * np.inf, bound)


def likelihood_ratio(
    shots: Shots, curves: Curves, link: Link, z: float, side: int, confidence: float
) -> Array:
    """Defined without overlap too, though not for data that have one outcome only or do not rise."""
    best = best_log_likelihood(shots, curves, link)
    critical = float(special.ndtri(confidence))
    # Ever further out, the curves through the point tend to flat lines on one side of its probability.
    rate = shots.fires / (shots.fires + shots.no_fires)
    flat_at_z = shots.total(link.log_chance(np.full_like(shots.x, z), shots.sign))
    far = np.where(side * (link.cdf(z) - rate) > 0, flat_log_likelihood(shots), flat_at_z)
    bound = np.where(shots.rises, side * np.inf, np.nan)
    finite = shots.rises & (2 * (best - far) > critical**2)
    shots, best = shots.select(finite), best[finite]
    estimated = np.isfinite(curves.sigma[finite])
    origin = np.where(estimated, curves.point(z)[finite], shots.middle)
    spread = np.where(estimated, curves.sigma[finite], nearest_spacing(shots))

    def excess(log_distance: Array, active: Active) -> tuple[Array, Array]:
        distance = spread[active] * np.exp(log_distance)
        height, slope = profile(shots.select(active), link, z, origin[active] + side * distance)
        root = np.sqrt(np.maximum(2 * (best[active] - height), 1e-30))
        value = np.where(np.abs(log_distance) > 30, log_distance, root - critical)
        return value, -side * slope * distance / root

    log_distance = solve_rising(excess, np.zeros_like(origin), np.ones_like(origin), 1e-7)
    bound[finite] = origin + side * spread * np.exp(log_distance)
    return bound


def likelihood_ratio_misses(
    shots: Shots, curves: Curves, link: Link, z: float, side: int, confidence: float, truth: Array
) -> Mask:
    """Whether the true point lies beyond the bound, which takes one test there and no search."""
    origin = np.where(np.isfinite(curves.sigma), curves.point(z), shots.middle)
    misses = shots.rises & (side * (truth - origin) > 0)
    drop = (
        best_log_likelihood(shots, curves, link)[misses]
        - profile(shots.select(misses), link, z, truth[misses])[0]
    )
    misses[misses] = 2 * drop > special.ndtri(confidence) ** 2
    return misses


def nearest_spacing(shots: Shots) -> Array:
    """From the middle of the gap or the overlap to the nearest level that is not on it."""
    distance = np.abs(shots.x - shots.middle)
    return np.asarray(np.where(distance > 1e-9 * shots.span, distance, np.inf).min(axis=0))


def profile(shots: Shots, link: Link, z: float, point: Array) -> tuple[Array, Array]:
    """The best log-likelihood among rising curves that pass through z at `point`, and its slope in that."""
    offset = shots.x - point
    # The shot that lies furthest on the wrong side of the point is what keeps the curve from being a step.
    wrong = np.max(-shots.sign * offset, axis=0)
    unit = np.where(wrong > 0, wrong, np.abs(offset).max(axis=0))
    offset = offset / unit

    def fall(log_steepness: Array, active: Active) -> tuple[Array, Array]:
        some, moved = shots.select(active), offset[:, active] * np.exp(log_steepness)
        slope, curvature = link.derivatives(z + moved, some.sign)
        pull = slope * moved
        steeper = some.total(np.maximum(pull, 0)) + 1e-300
        flatter = some.total(np.maximum(-pull, 0)) + 1e-300
        rate = some.total(curvature * moved**2 / np.where(pull > 0, steeper, flatter))
        return np.where(np.abs(log_steepness) > 35, 0.0, np.log(flatter) - np.log(steeper)), rate

    steepness = np.exp(solve_rising(fall, np.zeros_like(point), np.ones_like(point), 1e-6))
    at = z + offset * steepness
    slope = -shots.total(link.derivatives(at, shots.sign)[0]) * steepness / unit
    return shots.total(link.log_chance(at, shots.sign)), slope
