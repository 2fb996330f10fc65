"""The default bound, for one real test or for many simulated ones."""

import math
from functools import cached_property

import numpy as np

from daq.designs.planner import Design
from daq.inference.calibration import Lots
from daq.inference.replay import MOST_DEVICES, Claim, calibrate, leans_on_the_guess, supports_a_bound
from daq.inference.stopping import StopRule
from daq.stats.fit import Curves
from daq.stats.links import Array
from daq.stats.posterior import Posterior, Tail, posterior
from daq.stats.shots import Mask, Shots

# Where a stopping rule names no last device, its replay ends here, or at the next multiple.
_USUAL_LAST_DEVICE = 50


def _last_device(devices: int, stop: StopRule | None) -> int:
    """The length of the tests that a replay has to run."""
    if stop is None or devices < stop.min_devices:
        return devices
    last = stop.max_devices or _USUAL_LAST_DEVICE * math.ceil(devices / _USUAL_LAST_DEVICE)
    return max(devices, min(last, MOST_DEVICES))


class DefaultBound:
    """Calibrated by replay if `design` made the tests, and a cautious posterior bound if it is None."""

    def __init__(
        self, shots: Shots, curves: Curves, claim: Claim, design: Design | None, stop: StopRule | None = None
    ) -> None:
        self._shots, self.curves, self._claim = shots, curves, claim
        self._last = _last_device(shots.devices, stop)
        self._design = design if self._last <= MOST_DEVICES else None
        self._stop = (
            stop if stop and stop.min_devices <= shots.devices and stop.min_devices < self._last else None
        )
        self.finite = supports_a_bound(shots, claim)

    @property
    def method(self) -> str:
        if self._design is None:
            return "design-free posterior"
        rule = " and its stopping rule" if self._stop else ""
        return f"calibrated by replay of the {self._design.name} design{rule}"

    @cached_property
    def leans_on_the_guess(self) -> Mask:
        if self._design is None or not self.finite.any():
            return np.zeros_like(self.finite)
        return self.finite & leans_on_the_guess(self._shots, self._design, self._claim)

    @cached_property
    def known(self) -> Posterior:
        """Of the tests that have a finite bound."""
        return posterior(self._shots.select(self.finite), self._claim.link)

    def on(self, tail: Tail) -> Array:
        """The bound of each test on the analysis scale, which is infinite where the data support none."""
        bound = np.full(self._shots.tests, tail.side * np.inf)
        if self.finite.any():
            bound[self.finite] = self.known.bound(tail, self._cost(tail))
        # At a low confidence a skewed posterior can put its bound on the wrong side of the estimate.
        return np.asarray(tail.side * np.fmax(tail.side * bound, tail.side * self.curves.point(tail.z)))

    def _cost(self, tail: Tail) -> Array:
        if self._design is None:
            return self.known.caution
        guess, cost = self._design.guess, np.empty_like(self.known.weights)
        moves = Lots.moves_to_reach(guess, self.known)
        for move in np.unique(moves, axis=0):
            lots, tests = Lots.about(guess, *move.tolist()), (moves == move).all(axis=1)
            costs = calibrate(self._design, self._last, self._stop, self._claim, lots, tail)
            cost[:, tests] = costs.on(self.known.select(tests))
        return cost
