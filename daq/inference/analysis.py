"""The analysis of a go/no-go test: the fit, its bounds, and what the user should know about both."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.planner import Design
from daq.errors import InputError
from daq.inference.contradictions import contradictions
from daq.inference.duds import with_duds
from daq.inference.observed import RealTest, number
from daq.inference.remarks import method_name, outlook, warnings_about, why_no_bound
from daq.inference.replay import Claim
from daq.inference.results import Analysis, Interval, Limit
from daq.inference.stopping import StopRule
from daq.inference.timed.analysis import with_times
from daq.inference.timed.observed import ObservedTimes
from daq.stats.checks import Times, check_share
from daq.stats.links import Array
from daq.stats.scales import from_scale, to_scale

__all__ = ["Analysis", "Interval", "Limit", "analyze", "curve", "point"]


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
    times: Times | None = None,
    width: float | None = None,
    pulse: float | None = None,
    time_resolution: float | None = None,
    duds: int = 0,
) -> Analysis:
    """Fit a go/no-go test, and bound its no-fire and all-fire levels.

    `levels` are those really applied, in firing order. With `trials`, `fired` holds counts. Give the `design`
    that chose the levels, and its `stop` rule if it had one, and the bounds are calibrated to them.
    `duds` counts further devices, whose bridge opened with no output: with any there is no all-fire bound.

    With `times`, each a time to function or None, `all_fire` is the level for functioning within `width`.
    A timed design knows `width` and the `pulse` that was applied. All of these are in seconds.
    """
    claim = Claim.checked(link, reliability, confidence)
    is_timed = isinstance(design, Design) and design.width_s is not None
    if times is None:
        if is_timed or (width, pulse, time_resolution) != (None, None, None):
            raise InputError("A timed analysis needs times: each time to function in seconds, or None")
        test = RealTest(levels, fired, trials, design, stop, scale, claim)
        return with_duds(_checked(_go_no_go(test), test, design), duds)
    if trials is not None or stop is not None:
        raise InputError("A timed analysis takes a row for each device, and no stopping rule")
    observed = ObservedTimes(levels, fired, times, design, claim, width, pulse, time_resolution)
    # The timed design follows the times, so no replay of the results alone can make its levels.
    replayed = None if is_timed else design
    scale = scale or (replayed.scale if replayed else "log10")
    test = RealTest(levels, observed.in_time, None, replayed, None, scale, claim)
    result = with_times(_go_no_go(test), observed, duds)
    return replace(result, notices=(notices := observed.notices(result)), warnings=notices + result.warnings)


def _checked(analysis: Analysis, test: RealTest, design: Design | None) -> Analysis:
    notices = contradictions(test.shots, analysis, design)
    return replace(analysis, notices=notices, warnings=[*notices, *analysis.warnings])


def _go_no_go(test: RealTest) -> Analysis:
    shots, curves = test.shots, test.curves
    no_fire, all_fire = _limit(test, -1), _limit(test, 1)
    gap, ends = shots.gap[0], from_scale([shots.highest_no_fire[0], shots.lowest_fire[0]], test.scale)
    return Analysis(
        n=shots.devices,
        fires=int(shots.fires[0]),
        overlap="interval" if gap < 0 else "point" if gap == 0 else "none",
        mu=number(curves.mu),
        sigma=number(curves.sigma),
        warnings=warnings_about(test, no_fire, all_fire),
        no_fire=no_fire,
        all_fire=all_fire,
        scale=test.scale,
        link=test.claim.link.name,
        reliability=test.claim.reliability,
        confidence=test.claim.confidence,
        median=test.interval(0.5),
        reason=test.reason,
        bracket=(float(ends[0]), float(ends[1])) if 0 <= gap < math.inf else None,
        outlook=outlook(test, no_fire, all_fire),
    )


def point(
    levels: ArrayLike,
    fired: ArrayLike,
    probability: float,
    design: Design | None = None,
    reliability: float = 0.999,
    confidence: float = 0.95,
    *,
    scale: str | None = None,
    link: str = "probit",
    trials: ArrayLike | None = None,
    stop: StopRule | None = None,
) -> Interval:
    """The level that fires with any `probability`. `reliability` is the one that `stop` watched."""
    test = RealTest(levels, fired, trials, design, stop, scale, Claim.checked(link, reliability, confidence))
    return test.interval(check_share("probability", probability))


def curve(
    levels: ArrayLike,
    fired: ArrayLike,
    analysis: Analysis,
    at_levels: ArrayLike,
    *,
    trials: ArrayLike | None = None,
) -> tuple[Array, Array, Array]:
    """The chance of a fire at each level, with one-sided lower and upper bounds. NaN where there is none.

    The band runs through the bounds of `analysis`, and so carries their calibration.
    """
    claim = Claim.checked(analysis.link, analysis.reliability, analysis.confidence)
    test = RealTest(levels, fired, trials, None, None, analysis.scale, claim)
    at = to_scale(at_levels, analysis.scale)
    if np.isnan(at).any():
        raise InputError("at_levels holds a value that is not a number")
    # A level of zero on the log scale lies infinitely far down, where nothing fires.
    x = np.clip(at.ravel(), -1e101, 1e101)
    with np.errstate(invalid="ignore"):
        estimate = claim.link.cdf((x - test.curves.mu) / test.curves.sigma)
    lower, upper = np.full((2, len(x)), np.nan)
    if analysis.median.lower is not None and analysis.median.upper is not None:
        lower = np.fmin(test.band(x, 1, analysis.median.upper, analysis.all_fire.threshold_bound), estimate)
        upper = np.fmax(test.band(x, -1, analysis.median.lower, analysis.no_fire.bound), estimate)
    return estimate.reshape(at.shape), lower.reshape(at.shape), upper.reshape(at.shape)


def _limit(test: RealTest, side: int) -> Limit:
    tail = test.claim.tail(side)
    bound = test.level(test.default.on(tail))
    wald, fieller, lr = test.classical_bounds(tail)
    return Limit(
        estimate=test.level(test.curves.point(tail.z)),
        bound=bound,
        method=method_name(test),
        wald=wald,
        fieller=fieller,
        lr=lr,
        note=why_no_bound(test) if bound is None else None,
        more_devices=test.devices_for_a_bound if bound is None else test.narrowing.more_devices,
        narrower_by=None if bound is None else round(test.narrowing.by[side], 2),
    )
