"""The Bruceton, or up-and-down, design (Dixon and Mood, 1948)."""

import math
from dataclasses import dataclass

import numpy as np

from daq.designs.rule import Guess, Level, Rule, Spread
from daq.errors import InputError
from daq.stats.links import Array
from daq.stats.shots import Shots


@dataclass
class Bruceton(Rule):
    """One step down after a fire, and one up after a no-fire, always on the ladder through `start`."""

    start: Level
    step: Spread

    @property
    def guess(self) -> Guess:
        return Guess(self.start - 4 * self.step, self.start + 4 * self.step, self.step)

    @property
    def reach(self) -> tuple[float, float]:
        """The last rungs inside the limits: a shorter step would spoil the Dixon–Mood analysis."""
        low, high = ((limit - self.start) / self.step for limit in self.axis.limits)
        return (
            self.start + self.step * math.ceil(low - 1e-9),
            self.start + self.step * math.floor(high + 1e-9),
        )

    def begin(self, tests: int) -> None:
        if self.step < 0.999 * self.axis.finest_step(np.array([self.start]))[0]:
            raise InputError("step is finer than the resolution. Give a larger step, or a finer resolution")
        self._next = np.full(tests, self.start)

    def observe(self, shots: Shots) -> None:
        applied = shots.x[-1]
        # A level that lies on another rung was chosen, however small the step. Any other may be a near miss.
        on_a_rung = np.abs(applied - self._rung(applied)) < 1e-6 * self.step
        last = np.where(on_a_rung, applied, self.axis.as_asked(applied, self._next))
        self._next = np.clip(self._rung(last) - shots.sign[-1] * self.step, *self.reach)

    def propose(self, shots: Shots) -> Array:
        return self._next

    def _rung(self, x: Array) -> Array:
        return self.start + self.step * np.floor((x - self.start) / self.step + 0.5 + 1e-9)
