"""The joint likelihood-ratio confidence region of μ and σ."""

import math
from dataclasses import dataclass

import numpy as np

from daq.stats.fit import fit, flat_log_likelihood, information, log_likelihood, small_sample_excess
from daq.stats.links import Array, Link
from daq.stats.shots import Shots

_RAYS = 180
# An open region is followed out to this many times the estimate of σ.
_WIDEST = 1000


@dataclass(frozen=True)
class Region:
    """Points around the edge, on the analysis scale. An open region runs on to an infinite σ."""

    mu: Array
    sigma: Array
    closed: bool


def region_depth(devices: int, confidence: float) -> float:
    """How far the log-likelihood falls to the edge: half of χ² with two degrees of freedom, widened."""
    return -math.log1p(-confidence) * small_sample_excess(devices)


def joint_region(shots: Shots, link: Link, confidence: float) -> Region | None:
    """The curves that a likelihood-ratio test accepts. None for data with no estimate."""
    from scipy.optimize import brentq  # Slow to load, and no bench needs it.

    curves = fit(shots, link)
    mu, sigma = float(curves.mu[0]), float(curves.sigma[0])
    if math.isnan(sigma):
        return None
    known = information(shots, curves, link)
    centre = float(known.mean[0])
    edge_height = float(log_likelihood(shots, mu, sigma, link)[0]) - region_depth(shots.devices, confidence)

    def edge(angle: float) -> tuple[float, float]:
        # The region is convex in the shift and stretch of z, so each ray from the estimate leaves it once.
        shift = math.cos(angle) / math.sqrt(known.weight[0])
        stretch = math.sin(angle) * math.sqrt(known.slope_variance[0])

        def curve_at(distance: float) -> tuple[float, float]:
            steepness = 1 + distance * stretch
            return mu + sigma * distance * (stretch * centre - shift) / steepness, sigma / steepness

        def height(distance: float) -> float:
            return float(log_likelihood(shots, *curve_at(distance), link)[0]) - edge_height

        furthest = min((1 / _WIDEST - 1) / stretch, 1e12) if stretch < 0 else 1e12
        reach = min(4.0, furthest)
        while height(reach) > 0:
            if reach == furthest:
                return curve_at(furthest)
            reach = min(2 * reach, furthest)
        return curve_at(brentq(height, 0, reach, xtol=1e-6))

    points = np.array([edge(angle) for angle in np.linspace(0, 2 * np.pi, _RAYS + 1)])
    return Region(points[:, 0], points[:, 1], closed=bool(flat_log_likelihood(shots)[0] < edge_height))
