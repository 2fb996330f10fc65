"""Neyer's D-optimal design (Technometrics 36, 1994)."""

from dataclasses import dataclass

import numpy as np

from daq.designs.axis import Axis
from daq.designs.d_optimal import RunningFit, d_optimal_level
from daq.designs.rule import Guess, Level, Rule, Spread, require_order
from daq.stats.fit import Curves
from daq.stats.links import Array
from daq.stats.shots import Mask, Shots


@dataclass
class Neyer(Rule):
    """Find both outcomes, close in on the gap between them, then test where μ and σ gain most."""

    low: Level
    high: Level
    sigma_guess: Spread

    def __post_init__(self) -> None:
        require_order(self.low, self.high)

    @property
    def guess(self) -> Guess:
        return Guess(self.low, self.high, self.sigma_guess)

    def begin(self, tests: int) -> None:
        self._sigma = np.full(tests, self.sigma_guess)
        self._probing: Mask = np.zeros(tests, dtype=bool)
        self._fit = RunningFit(tests)

    def observe(self, shots: Shots) -> None:
        # Each probe that finds no overlap shrinks the guess, until probes would round onto the same level.
        finest = self.axis.finest_step(shots.x[-1])
        self._sigma = np.maximum(np.where(self._probing, 0.8, 1.0) * self._sigma, 0.6 * finest)
        self._probing = ~shots.overlaps & (shots.gap <= np.maximum(self._sigma * (1 + 1e-6), 1.5 * finest))

    def propose(self, shots: Shots) -> Array:
        level = search(shots, self.guess, self.axis)
        if not shots.mixed.any():
            return level
        level[shots.mixed] = shots.middle[shots.mixed]
        if (probing := self._probing).any():
            guessed = Curves(shots.middle[probing], self._sigma[probing])
            level[probing] = d_optimal_level(shots.select(probing), guessed)
        if shots.overlaps.any():
            level[shots.overlaps] = self._fit.d_optimal_level(shots, shots.overlaps)
        return level


def search(shots: Shots, guess: Guess, axis: Axis) -> Array:
    """Start in the middle. While every result is the same, stride outwards, doubling the range or more."""
    if not len(shots):
        return np.full(shots.tests, (guess.low + guess.high) / 2)
    stride = np.maximum(np.maximum(2 * guess.sigma, axis.finest_step(shots.x[-1])), shots.span)
    up = np.maximum((guess.high + shots.highest) / 2, shots.highest + stride)
    down = np.minimum((guess.low + shots.lowest) / 2, shots.lowest - stride)
    return np.where(shots.fires == 0, up, down)
