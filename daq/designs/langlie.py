"""Langlie's one-shot design (1962)."""

from dataclasses import dataclass

import numpy as np

from daq.designs.rule import Guess, Level, Rule, require_order
from daq.stats.links import Array
from daq.stats.shots import Shots


@dataclass
class Langlie(Rule):
    """Average the last level with the one from which the results balance. It never leaves low to high."""

    low: Level
    high: Level

    def __post_init__(self) -> None:
        require_order(self.low, self.high)

    @property
    def guess(self) -> Guess:
        return Guess(self.low, self.high, (self.high - self.low) / 8)

    @property
    def reach(self) -> tuple[float, float]:
        return max(self.low, self.axis.limits[0]), min(self.high, self.axis.limits[1])

    def propose(self, shots: Shots) -> Array:
        if not len(shots):
            return np.full(shots.tests, (self.low + self.high) / 2)
        return self._average(shots.x, shots.sign)

    def _average(self, x: Array, moves: Array) -> Array:
        """`moves` is +1 where a trial calls for a lower level, −1 for a higher, and 0 for neither."""
        balanced = (np.cumsum(moves[::-1], axis=0) == 0) & (moves[::-1] != 0)
        latest = x[::-1][balanced.argmax(axis=0), np.arange(x.shape[1])]
        limit = np.where(moves[-1] > 0, self.low, self.high)
        return np.asarray((x[-1] + np.where(balanced.any(axis=0), latest, limit)) / 2)
