"""Robbins and Monro's stochastic approximation (1951)."""

from dataclasses import dataclass

import numpy as np

from daq.designs.rule import Guess, Level, Rule, Spread
from daq.stats.checks import check_share
from daq.stats.links import Array
from daq.stats.shots import Shots


@dataclass
class RobbinsMonro(Rule):
    """After trial r, x ← x − (step/r)(y − p). The next level is the estimate of the point p."""

    start: Level
    step: Spread
    p: float = 0.5

    def __post_init__(self) -> None:
        check_share("p", self.p)

    @property
    def guess(self) -> Guess:
        # For the 50 % point the best step is 2.5σ.
        return Guess(self.start - self.step, self.start + self.step, self.step / 2.5)

    def begin(self, tests: int) -> None:
        self._next = np.full(tests, self.start)

    def observe(self, shots: Shots) -> None:
        last = self.axis.as_asked(shots.x[-1], self._next)
        self._next = last - self.step / len(shots) * (shots.fired[-1] - self.p)

    def propose(self, shots: Shots) -> Array:
        return self._next
