"""One real go/no-go test, and the numbers that are worked out from it as they are needed."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.planner import Design
from daq.errors import InputError
from daq.inference.default_bound import DefaultBound
from daq.inference.outlook import Narrowing, devices_for_a_bound, narrowing
from daq.inference.replay import MOST_DEVICES, Claim
from daq.inference.results import Interval
from daq.inference.stopping import StopRule
from daq.stats import bounds
from daq.stats.cautions import why_no_estimate
from daq.stats.checks import read_shots
from daq.stats.fit import fit
from daq.stats.links import Array
from daq.stats.posterior import Tail
from daq.stats.scales import from_scale, to_scale
from daq.stats.shots import Shots

# Beyond this many distinct levels the posterior pools close neighbours.
_MOST_LEVELS = 2000


def number(value: Array) -> float | None:
    """The value of the only test, if it has one."""
    return float(value[0]) if math.isfinite(value[0]) else None


class RealTest:
    """`design` is None unless the one that was named made these data, and can be replayed."""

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
                'design must be made by daq.design, as in daq.design("bruceton", start=2, step=1)'
            )
        if stop is not None and not isinstance(stop, StopRule):
            raise InputError("stop must be a daq.inference.stopping.StopRule")
        self.scale = scale or (design.scale if design else "linear")
        self.in_order = read_shots(levels, fired, trials, self.scale)
        self.shots = self.in_order.grouped()
        self.claim, self.stop = claim, stop
        self.curves = fit(self.shots, claim.link)
        self.reason = why_no_estimate(self.shots, self.scale)
        self.why_not_replayed = self._why_not_replayed(design) if design else None
        self.design = None if self.why_not_replayed else design

    @cached_property
    def default(self) -> DefaultBound:
        return DefaultBound(self._pooled(), self.curves, self.claim, self.design, self.stop)

    @cached_property
    def narrowing(self) -> Narrowing:
        return narrowing(self.in_order, self.default.known, self.design, self.claim)

    @cached_property
    def devices_for_a_bound(self) -> int | None:
        return devices_for_a_bound(self.in_order, self.design, self.claim)

    def level(self, x: Array) -> float | None:
        return None if number(x) is None else number(from_scale(x, self.scale))

    def interval(self, p: float) -> Interval:
        lower, upper = (self.claim.point(p, side) for side in (-1, 1))
        values = self.curves.point(lower.z), self.default.on(lower), self.default.on(upper)
        return Interval(*map(self.level, values))

    def classical_bounds(self, tail: Tail) -> list[float | None]:
        """Wald, Fieller and likelihood ratio."""
        if not self.shots.rises[0]:
            return [None] * 3
        arguments = self.shots, self.curves, self.claim.link, tail.z, tail.side, self.claim.confidence
        return [self.level(way(*arguments)) for way in (bounds.wald, bounds.fieller, bounds.likelihood_ratio)]

    def band(self, x: Array, side: int, median: float, limit: float | None) -> Array:
        """The chance of a fire along one edge of the band, which runs through these two bounds on `side`."""
        known, tails, levels = self.default.known, [self.claim.point(0.5, side)], [median]
        if limit:
            tails.append(self.claim.tail(side))
            levels.append(limit)
        places = to_scale(levels, self.scale)
        risks = [known.expected(known.ladder.beyond(*bound))[0] for bound in zip(tails, places, strict=True)]
        risk = np.exp(np.interp(side * x, side * places, np.log(np.clip(risks, 1e-12, 0.5))))
        return self.claim.link.cdf(known.z_bound(x, -side, risk))

    def _pooled(self) -> Shots:
        shots = self.shots
        if len(shots) <= _MOST_LEVELS or not shots.rises[0]:
            return shots
        if self.reason:
            return shots.condensed(shots.middle[0], bounds.nearest_spacing(shots)[0])
        centre = np.clip(self.curves.mu, shots.lowest, shots.highest)
        return shots.condensed(centre[0], min(self.curves.sigma[0], shots.span[0] / 10))

    def _why_not_replayed(self, design: Design) -> str | None:
        name = f"the {design.name} design"
        if design.width_s is not None:
            return f"The results alone do not make the levels of {name}, which follows the times"
        if design.scale != self.scale:
            return f"The analysis is on another scale than {name}"
        if self.in_order.count is not None and design.rule.adapts:
            return f"Grouped data do not show whether {name} made them"
        if self.shots.devices > MOST_DEVICES:
            return f"A test of more than {MOST_DEVICES} devices is too long for a replay of {name}"
        if len(self.in_order) and not design.produced(self.in_order.one_by_one()):
            return f"These levels are not those that {name} asks for with these settings"
        return None
