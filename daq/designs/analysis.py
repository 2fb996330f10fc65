"""The analysis of a go/no-go test: the fit, its bounds, and what the user should know about both."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.planner import Design
from daq.designs.stopping import StopRule
from daq.stats import bounds
from daq.stats.checks import check_share, read_shots
from daq.stats.fit import fit, information
from daq.stats.links import Array, link_named
from daq.stats.scales import from_scale, to_scale


@dataclass(frozen=True)
class Limit:
    """The no-fire or the all-fire level, in the stimulus's own unit. `note` says why there is no bound."""

    estimate: float | None
    bound: float | None
    method: str
    wald: float | None
    fieller: float | None
    lr: float | None
    note: str | None = None


@dataclass(frozen=True)
class Interval:
    estimate: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Analysis:
    n: int
    fires: int
    overlap: str
    mu: float | None
    sigma: float | None
    warnings: list[str]
    no_fire: Limit
    all_fire: Limit
    scale: str
    link: str
    reliability: float
    confidence: float
    median: Interval
    reason: str | None
    bracket: tuple[float, float] | None


def analyze(
    levels: ArrayLike,
    fired: ArrayLike,
    design: Design | None = None,
    reliability: float = 0.999,
    confidence: float = 0.95,
    *,
    scale: str | None = None,
    link: str = "probit",
    trials: ArrayLike | None = None,
    stop: StopRule | None = None,
) -> Analysis:
    check_share("reliability", reliability, 0.5)
    check_share("confidence", confidence, 0.5)
    scale = scale or (design.scale if design else "linear")
    shots, shape = read_shots(levels, fired, trials, scale).grouped(), link_named(link)
    curves = fit(shots, shape) if len(shots) else None

    def level(x: Array) -> float | None:
        return float(from_scale(x, scale)[0]) if math.isfinite(x[0]) else None

    def limit(p: float, side: int) -> Limit:
        if curves is None or not shots.rises[0]:
            return Limit(None, None, "likelihood ratio", None, None, None, "The data give no bound.")
        z = float(shape.quantile(p))
        methods = (bounds.wald, bounds.fieller, bounds.likelihood_ratio)
        wald, fieller, lr = (level(method(shots, curves, shape, z, side, confidence)) for method in methods)
        return Limit(level(curves.point(z)), lr, "likelihood ratio", wald, fieller, lr)

    known = curves is not None and bool(np.isfinite(curves.mu[0]))
    gap = shots.gap[0] if len(shots) else math.inf
    ends = from_scale([shots.highest_no_fire[0], shots.lowest_fire[0]], scale)
    return Analysis(
        n=int(shots.fires[0] + shots.no_fires[0]),
        fires=int(shots.fires[0]),
        overlap="interval" if gap < 0 else "point" if gap == 0 else "none",
        mu=float(curves.mu[0]) if curves and known else None,
        sigma=float(curves.sigma[0]) if curves and known else None,
        warnings=[],
        no_fire=limit(1 - reliability, -1),
        all_fire=limit(reliability, 1),
        scale=scale,
        link=link,
        reliability=reliability,
        confidence=confidence,
        median=Interval(limit(0.5, -1).estimate, limit(0.5, -1).bound, limit(0.5, 1).bound),
        reason=None if known else "The data do not overlap, or do not rise with the level.",
        bracket=(float(ends[0]), float(ends[1])) if 0 <= gap < math.inf else None,
    )


def curve(
    levels: ArrayLike,
    fired: ArrayLike,
    analysis: Analysis,
    at_levels: ArrayLike,
    *,
    trials: ArrayLike | None = None,
) -> tuple[Array, Array, Array]:
    """The chance of a fire at each level, with its lower and upper bounds. NaN where there is none."""
    shots, link = read_shots(levels, fired, trials, analysis.scale).grouped(), link_named(analysis.link)
    curves = fit(shots, link)
    z = (to_scale(at_levels, analysis.scale) - curves.mu) / curves.sigma
    error = link_named("probit").quantile(analysis.confidence) * np.sqrt(
        information(shots, curves, link).variance_at(z)
    )
    return link.cdf(z), link.cdf(z - error), link.cdf(z + error)
