"""The probit design: levels that are fixed before the test."""

from dataclasses import dataclass

import numpy as np

from daq.designs.rule import Guess, Level, Rule, Spread, require_order
from daq.stats.checks import check_count
from daq.stats.links import Array
from daq.stats.shots import Shots


@dataclass
class Probit(Rule):
    """Evenly spaced levels, each used once in every round, in a random order.

    They run from one `sigma_guess` below the middle of low and high to one above it or, with no guess,
    from low to high.
    """

    low: Level
    high: Level
    sigma_guess: Spread | None = None
    points: int = 5

    adapts = False

    def __post_init__(self) -> None:
        require_order(self.low, self.high)
        self.points = check_count("points", self.points, least=2)

    @property
    def guess(self) -> Guess:
        half_width = self.sigma_guess or (self.high - self.low) / 2
        middle = (self.low + self.high) / 2
        return Guess(middle - half_width, middle + half_width, half_width)

    def propose(self, shots: Shots) -> Array:
        round_number, place = divmod(len(shots), self.points)
        order = np.random.default_rng([self.seed, round_number]).permutation(self.points)
        share = order[place] / (self.points - 1)
        return np.full(shots.tests, self.guess.low + share * (self.guess.high - self.guess.low))
