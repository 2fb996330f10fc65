"""Ends a test early, once a bound is as tight as the plan asks."""

from dataclasses import dataclass

import numpy as np

from daq.designs.target import SIDES, check_target
from daq.inference.results import Analysis
from daq.stats.checks import check_count, check_share
from daq.stats.links import Array
from daq.stats.shots import Mask


@dataclass(frozen=True)
class StopRule:
    """Stop when the target's bound differs from its estimate by at most the fraction `within` of it.

    `max_devices` is the count at which the plan stops in any case. Pass the rule to `analyze`, which
    replays all of it: a test that stops on a lucky run would otherwise claim too much.
    """

    target: str = "both"
    within: float = 0.1
    min_devices: int = 15
    max_devices: int | None = None

    def __post_init__(self) -> None:
        check_target(self.target)
        check_share("within", self.within)
        check_count("min_devices", self.min_devices, least=2)
        if self.max_devices is not None:
            check_count("max_devices", self.max_devices, least=self.min_devices)

    def is_met(self, analysis: Analysis) -> bool:
        limits = [analysis.no_fire if side < 0 else analysis.all_fire for side in SIDES[self.target]]
        estimates = np.array([limit.estimate for limit in limits], dtype=float)
        bounds = np.array([limit.threshold_bound for limit in limits], dtype=float)
        return analysis.n >= self.min_devices and bool(self.is_tight(estimates, bounds).all())

    def is_tight(self, estimate: Array, bound: Array) -> Mask:
        """Both are in the stimulus's own unit, and NaN where they do not exist."""
        return np.abs(bound - estimate) <= self.within * np.abs(estimate)
