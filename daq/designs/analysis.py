"""The analysis of a go/no-go test: the fit, its bounds, and what the user should know about both."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.default_bound import DefaultBound, last_device
from daq.designs.outlook import MORE_DEVICES, Narrowing, devices_for_a_bound, narrowing
from daq.designs.planner import Design
from daq.designs.replay import MOST_DEVICES, Claim
from daq.designs.results import Analysis, Interval, Limit
from daq.designs.stopping import StopRule
from daq.errors import InputError
from daq.stats import bounds
from daq.stats.cautions import doubts, why_no_estimate
from daq.stats.checks import check_share, read_shots
from daq.stats.fit import fit
from daq.stats.links import Array
from daq.stats.posterior import Tail, posterior
from daq.stats.scales import from_scale, to_scale
from daq.stats.shots import Shots

__all__ = ["Analysis", "Interval", "Limit", "analyze", "curve", "point"]

# Beyond this many distinct levels the posterior pools close neighbours.
_MOST_LEVELS = 2000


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
    """Fit a go/no-go test, and bound its no-fire and all-fire levels.

    `levels` are those really applied, in firing order. With `trials`, `fired` holds counts. Give the `design`
    that chose the levels, and its `stop` rule if it had one, and the bounds are calibrated to them.
    """
    test = _Test(levels, fired, trials, design, stop, scale, Claim.checked(link, reliability, confidence))
    shots, curves = test.shots, test.curves
    no_fire, all_fire = test.limit(-1), test.limit(1)
    gap, ends = shots.gap[0], from_scale([shots.highest_no_fire[0], shots.lowest_fire[0]], test.scale)
    return Analysis(
        n=shots.devices,
        fires=int(shots.fires[0]),
        overlap="interval" if gap < 0 else "point" if gap == 0 else "none",
        mu=_number(curves.mu),
        sigma=_number(curves.sigma),
        warnings=test.warnings(no_fire, all_fire),
        no_fire=no_fire,
        all_fire=all_fire,
        scale=test.scale,
        link=link,
        reliability=float(reliability),
        confidence=float(confidence),
        median=test.interval(0.5),
        reason=test.reason,
        bracket=(float(ends[0]), float(ends[1])) if 0 <= gap < math.inf else None,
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
    test = _Test(levels, fired, trials, design, stop, scale, Claim.checked(link, reliability, confidence))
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
    test = _Test(levels, fired, trials, None, None, analysis.scale, claim)
    at = to_scale(at_levels, analysis.scale)
    if np.isnan(at).any():
        raise InputError("at_levels holds a value that is not a number")
    # A level of zero on the log scale lies infinitely far down, where nothing fires.
    x = np.clip(at.ravel(), -1e101, 1e101)
    with np.errstate(invalid="ignore"):
        estimate = claim.link.cdf((x - test.curves.mu) / test.curves.sigma)
    lower, upper = np.full((2, len(x)), np.nan)
    if analysis.median.lower is not None and analysis.median.upper is not None:
        lower = np.fmin(test.band(x, 1, analysis.median.upper, analysis.all_fire.bound), estimate)
        upper = np.fmax(test.band(x, -1, analysis.median.lower, analysis.no_fire.bound), estimate)
    return estimate.reshape(at.shape), lower.reshape(at.shape), upper.reshape(at.shape)


def _number(value: Array) -> float | None:
    return float(value[0]) if math.isfinite(value[0]) else None


class _Test:
    """One real test, and what is worked out from it."""

    def __init__(
        self,
        levels: ArrayLike,
        fired: ArrayLike,
        trials: ArrayLike | None,
        design: Design | None,
        stop: StopRule | None,
        scale: str | None,
        claim: Claim,
    ) -> None:
        if design is not None and not isinstance(design, Design):
            raise InputError(
                'design must come from daq.design, as in daq.design("bruceton", start=1, step=0.1)'
            )
        if stop is not None and not isinstance(stop, StopRule):
            raise InputError("stop must be a daq.designs.stopping.StopRule")
        self.scale = scale or (design.scale if design else "linear")
        self.in_order = read_shots(levels, fired, trials, self.scale)
        self.shots = self.in_order.grouped()
        self.claim, self.stop = claim, stop
        self.curves = fit(self.shots, claim.link)
        self.reason = why_no_estimate(self.shots, self.scale)
        self.why_not_replayed = self._why_not_replayed(design) if design else None
        self.design = None if self.why_not_replayed else design

    @cached_property
    def pooled(self) -> Shots:
        shots = self.shots
        if len(shots) <= _MOST_LEVELS or not shots.rises[0]:
            return shots
        if self.reason:
            return shots.condensed(shots.middle[0], bounds.nearest_spacing(shots)[0])
        centre = np.clip(self.curves.mu, shots.lowest, shots.highest)
        return shots.condensed(centre[0], min(self.curves.sigma[0], shots.span[0] / 10))

    @cached_property
    def default(self) -> DefaultBound:
        return DefaultBound(self.pooled, self.curves, self.claim, self.design, self.stop)

    @cached_property
    def narrowing(self) -> Narrowing:
        return narrowing(self.in_order, self.default.known, self.design, self.claim)

    @cached_property
    def devices_for_a_bound(self) -> int | None:
        return devices_for_a_bound(self.in_order, self.design, self.claim)

    def level(self, x: Array) -> float | None:
        return None if _number(x) is None else _number(from_scale(x, self.scale))

    def interval(self, p: float) -> Interval:
        lower, upper = (self.claim.point(p, side) for side in (-1, 1))
        values = self.curves.point(lower.z), self.default.on(lower), self.default.on(upper)
        return Interval(*map(self.level, values))

    def limit(self, side: int) -> Limit:
        tail = self.claim.tail(side)
        bound = self.level(self.default.on(tail))
        wald, fieller, lr = self._classical(tail)
        return Limit(
            estimate=self.level(self.curves.point(tail.z)),
            bound=bound,
            method=self.default.method,
            wald=wald,
            fieller=fieller,
            lr=lr,
            note=self._why_no_bound() if bound is None else None,
            more_devices=self.devices_for_a_bound if bound is None else self.narrowing.more_devices,
            narrower_by=None if bound is None else round(self.narrowing.by[side], 2),
        )

    def band(self, x: Array, side: int, median: float, limit: float | None) -> Array:
        """The edge of the band that bounds levels on `side`, and so bounds the chance on the other."""
        known = posterior(self.pooled, self.claim.link)
        anchors = [(self.claim.point(0.5, side), median)] + (
            [(self.claim.tail(side), limit)] if limit else []
        )
        places = to_scale([level for _, level in anchors], self.scale)
        risks = [
            known.expected(known.ladder.beyond(tail, at))[0]
            for (tail, _), at in zip(anchors, places, strict=True)
        ]
        risk = np.exp(np.interp(side * x, side * places, np.log(risks)))
        return self.claim.link.cdf(known.z_bound(x, -side, risk))

    def warnings(self, no_fire: Limit, all_fire: Limit) -> list[str]:
        found = (
            [self.reason] if self.reason else doubts(self.in_order, self.shots, self.curves, self.claim.link)
        )
        lowest = no_fire.estimate if no_fire.bound is None else no_fire.bound
        if self.scale == "linear" and lowest is not None and lowest < 0 <= self.shots.lowest[0]:
            found.append(
                "The no-fire level is negative, which no stimulus can be. Try the log10 scale, or test "
                "more devices."
            )
        if self.design and (advice := self.design.advice_on(self.in_order)):
            found.append(advice)
        if self.why_not_replayed:
            found.append(f"{self.why_not_replayed}, so the bounds are design-free, and not calibrated to it.")
        if self.stop and not self.design:
            found.append(
                "The bounds do not allow for stopping early, which needs a design that can be replayed."
            )
        if self._is_wide(no_fire, -1) or self._is_wide(all_fire, 1):
            by = sorted({5 * round(20 * share) for share in self.narrowing.by.values()})
            found.append(
                f"True bounds from {self.shots.devices} devices are wide. With "
                f"{self.narrowing.more_devices} more "
                f"they would likely lie {' to '.join(map(str, by))} % closer to the estimates."
            )
        return found

    def _is_wide(self, limit: Limit, side: int) -> bool:
        """More than one σ from the estimate."""
        if limit.bound is None or self.narrowing.by[side] < 0.05:
            return False
        if limit.estimate is None:
            return True
        bound, estimate = to_scale([limit.bound, limit.estimate], self.scale)
        return bool(abs(bound - estimate) > self.curves.sigma[0])

    def _classical(self, tail: Tail) -> list[float | None]:
        if not (len(self.shots) and self.shots.rises[0]):
            return [None] * 3
        arguments = self.shots, self.curves, self.claim.link, tail.z, tail.side, self.claim.confidence
        return [self.level(way(*arguments)) for way in (bounds.wald, bounds.fieller, bounds.likelihood_ratio)]

    def _why_no_bound(self) -> str:
        why = (
            "The data cannot support a finite bound: they do not rule out a chance of firing that is the "
            "same at every level."
        )
        if self.devices_for_a_bound is not None:
            return f"{why} About {self.devices_for_a_bound} more devices would likely give one."
        if self.shots.devices > MOST_DEVICES:
            return f"{why} Test over a wider range of levels."
        return (
            f"{why} It would likely take more than {MORE_DEVICES[-1]} further devices, or a wider range "
            "of levels."
        )

    def _why_not_replayed(self, design: Design) -> str | None:
        name = f"the {design.name} design"
        if design.scale != self.scale:
            return f"The analysis is on another scale than {name}"
        if self.in_order.count is not None and design.rule.adapts:
            return f"Grouped data do not show whether {name} made them"
        if last_device(self.shots.devices, self.stop) > MOST_DEVICES:
            return f"A test of more than {MOST_DEVICES} devices is too long for a replay of {name}"
        if len(self.in_order) and not design.produced(self.in_order.one_by_one()):
            return f"These levels are not those that {name} asks for with these settings"
        return None
