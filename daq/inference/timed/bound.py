"""The all-fire bound of timed tests, real or simulated: from the times where they can bear it."""

import numpy as np

from daq.inference.default_bound import DefaultBound
from daq.inference.replay import Claim
from daq.stats.fit import fit
from daq.stats.links import PROBIT, Array
from daq.stats.posterior import Tail
from daq.stats.timed import TimedShots, evidence_of_level, fit_times, level_bound
from daq.stats.timed_checks import Doubt, doubts_of_model, doubts_of_place

# A fit of few times finds too small a σ, so its signed root runs high by about this over √(times).
_SMALL_SAMPLE_SHIFT = 2.6
# A first-order wire's thresholds have a longer upper tail than the model's, which no number of devices
# mends. So the bound is that of a point further out by this share. Both were chosen by simulation.
_TAIL_ALLOWANCE = 0.06


class TimedBound:
    """`doubts` says for each test why its times are not used. `shots` and `fit` are of those `fitted`."""

    def __init__(self, shots: TimedShots, claim: Claim) -> None:
        self._all, self.claim = shots, claim
        self.doubts = doubts_of_place(shots)
        self.fitted = self.doubts == Doubt.NONE
        self.shots = shots.select(self.fitted)
        self.fit = fit_times(self.shots)
        falls = evidence_of_level(self.shots, self.fit) > self._critical(claim.tail(1))
        self.doubts[self.fitted] = np.where(falls, doubts_of_model(self.shots, self.fit), Doubt.NO_TREND)
        self.used = self.doubts == Doubt.NONE

    def from_times(self, tail: Tail, log_time: float = 0.0) -> Array:
        """For the tests that were fitted, a bound on the level at which a share functions by a time."""
        z = tail.z + tail.side * _TAIL_ALLOWANCE * abs(tail.z)
        return level_bound(self.shots, self.fit, z, tail.side, self._critical(tail), log_time)

    def all_fire(self, go_no_go: Array | None = None) -> Array:
        """Each test's bound. Where the times are not used it is `go_no_go`, by default the design-free one.

        Times that contradict their model never lower the bound that they would have given: a lot that
        surprises is no better for it, and the go/no-go bound leans on a like tail.
        """
        tail, bound = self.claim.tail(1), np.full(self._all.tests, -np.inf)
        bound[self.fitted] = self.from_times(tail)
        bound[self.doubts == Doubt.NO_TREND] = -np.inf
        if go_no_go is None:
            outcomes = self._all.select(~self.used).outcomes
            go_no_go = DefaultBound(outcomes, fit(outcomes), self.claim, None).on(tail)
        bound[~self.used] = np.maximum(bound[~self.used], go_no_go)
        return bound

    def estimate(self, z: float) -> Array:
        """Each test's estimate of the level at which the share Φ(z) functions in time."""
        estimate = fit(self._all.outcomes).point(z)
        estimate[self.used] = self.fit.curves().point(z)[self.used[self.fitted]]
        return estimate

    def _critical(self, tail: Tail) -> Array:
        return np.asarray(PROBIT.quantile(1 - tail.risk) + _SMALL_SAMPLE_SHIFT / np.sqrt(self.shots.times))
