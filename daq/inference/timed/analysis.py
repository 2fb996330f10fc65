"""The analysis of a timed test: the go/no-go one of "functioned in time", with what the times add to it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daq.inference.duds import with_duds
from daq.inference.results import Analysis, Interval, Limit
from daq.inference.timed.bound import TimedBound
from daq.inference.timed.observed import ObservedTimes, level_of
from daq.stats.links import Array
from daq.stats.scales import to_scale

METHOD = "timed: lognormal model of the times to function, likelihood ratio"
_CURVE_POINTS = 7
# The band of the response curve is all but straight on probability paper between these.
_BAND_Z = (-7.0, -3.0, -1.5, -0.6, 0.0, 0.6, 1.2, 2.0, 4.5, 7.0)
_NO_NO_FIRE = Limit(
    estimate=None,
    bound=None,
    method="none from a timed test",
    wald=None,
    fieller=None,
    lr=None,
    note="A timed test gives no no-fire level, as a late device has still fired.",
)


@dataclass(frozen=True)
class Strength:
    """The levels at which half of the lot, and the share `reliability` of it, function by a time."""

    time_s: float
    median: Interval
    all_fire_estimate: float | None
    all_fire_bound: float | None


@dataclass(frozen=True)
class TimeModel:
    """P(functions by t at the level x) = Φ(a + b·ln x + c·ln(t/width)), fitted to this many `times`."""

    a: float
    b: float
    c: float
    times: int


@dataclass(frozen=True)
class Timing:
    """`go_no_go` is the all-fire level from the results alone. `reason` says why times are not `used`."""

    width_s: float
    pulse_s: float | None
    used: bool
    reason: str | None
    go_no_go: Limit
    model: TimeModel | None = None
    strength_duration: tuple[Strength, ...] = ()


@dataclass(frozen=True, kw_only=True)
class TimedAnalysis(Analysis):
    """Here a fire is a function within the time allowed."""

    timed: Timing


def with_times(plain: Analysis, observed: ObservedTimes, duds: int) -> TimedAnalysis:
    """`plain` is the analysis of which devices functioned in time. A dud voids every all-fire bound."""
    result = with_duds(_with_times(plain, observed), duds, observed.late)
    if not duds:
        return result
    curve = tuple(replace(each, all_fire_bound=None) for each in result.timed.strength_duration)
    go_no_go = with_duds(plain, duds, observed.late).all_fire
    timing = replace(result.timed, go_no_go=go_no_go, strength_duration=curve)
    return replace(result, timed=timing)


def level_in_time(bound: TimedBound, probability: float, log_time: float = 0.0) -> Interval:
    """The level at which this share of the lot functions by a time."""
    tails = [bound.claim.point(probability, side) for side in (-1, 1)]
    ends = (level_of(bound.from_times(tail, log_time)) for tail in tails)
    return Interval(level_of(bound.fit.curves(log_time).point(tails[0].z)), *ends)


def chance_in_time(bound: TimedBound, at_levels: ArrayLike) -> tuple[Array, Array, Array]:
    """The chance of functioning in time at each level, with one-sided lower and upper bounds."""
    x, z = to_scale(at_levels, "log10"), np.union1d(_BAND_Z, bound.claim.tail(1).z)

    def edge(side: int) -> Array:
        tail = bound.claim.tail(side)
        return np.concatenate([bound.from_times(replace(tail, z=float(each))) for each in z])

    lower, upper = np.interp(x, edge(1), z, left=-np.inf), np.interp(x, edge(-1), z, right=np.inf)
    return special.ndtr(bound.fit.z(x, 0.0)), special.ndtr(lower), special.ndtr(upper)


def _with_times(plain: Analysis, observed: ObservedTimes) -> TimedAnalysis:
    bound, reason = observed.used, observed.why_not_used
    timing = Timing(observed.width_s, observed.pulse_s, reason is None, reason, plain.all_fire)
    result = TimedAnalysis(**vars(replace(plain, no_fire=_NO_NO_FIRE, outlook=None)), timed=timing)
    if bound is None:
        all_fire = _fallen_back(plain.all_fire, observed.bound)
        return replace(result, all_fire=all_fire, warnings=observed.warnings() + plain.warnings)
    at_width, curves = _strength(bound, observed, 0.0), bound.fit.curves()
    seen = bound.shots.log_time[bound.shots.timed]
    log_times = np.union1d(np.linspace(seen.min(), seen.max(), _CURVE_POINTS), 0.0)
    curve = tuple(_strength(bound, observed, float(log_time)) for log_time in log_times)
    more = max(10, 5 * round(plain.n / 10))
    return replace(
        result,
        mu=float(curves.mu[0]),
        sigma=float(curves.sigma[0]),
        scale="log10",
        median=at_width.median,
        reason=None,
        all_fire=Limit(
            estimate=at_width.all_fire_estimate,
            bound=at_width.all_fire_bound,
            method=METHOD,
            wald=None,
            fieller=None,
            lr=None,
            more_devices=more,
            narrower_by=round(1 - math.sqrt(plain.n / (plain.n + more)), 2),
        ),
        warnings=observed.warnings(),
        timed=replace(timing, model=_model(bound), strength_duration=curve),
    )


def _fallen_back(go_no_go: Limit, bound: TimedBound | None) -> Limit:
    method = f"go/no-go, {go_no_go.method}"
    if bound and go_no_go.bound:
        plain_x = to_scale([go_no_go.bound], "log10")
        if (x := bound.all_fire(plain_x))[0] > plain_x[0]:
            method += ", raised to the bound that the times would give"
            return replace(go_no_go, bound=level_of(x), method=method)
    return replace(go_no_go, method=method)


def _strength(bound: TimedBound, observed: ObservedTimes, log_time: float) -> Strength:
    claim, curves = observed.claim, bound.fit.curves(log_time)
    return Strength(
        time_s=observed.width_s * math.exp(log_time),
        median=level_in_time(bound, 0.5, log_time),
        all_fire_estimate=level_of(curves.point(claim.tail(1).z)),
        all_fire_bound=level_of(bound.from_times(claim.tail(1), log_time)),
    )


def _model(bound: TimedBound) -> TimeModel:
    a, b, c = bound.fit.terms[:, 0].tolist()
    return TimeModel(a - b * float(bound.fit.centre[0]), b / math.log(10), c, int(bound.shots.times[0]))
