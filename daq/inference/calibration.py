"""Finds the cost of a miss at each σ that makes a posterior bound miss as often as it says.

A posterior bound misses 5 % of the time on average over σ, but more often at some σ than at others. Simulated
tests measure the rate at each σ, and the cost of a miss there is raised until the rate is right.

Each simulated test adds its whole posterior chance of a miss to the tally, not a zero or a one. That has
the same mean and a small part of the noise, so a couple of thousand tests are enough.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from daq.designs.rule import Guess
from daq.stats.links import Array
from daq.stats.posterior import Ladder, Posterior, Tail, normalised

# Simulated σ run this many doublings to either side of their centre, and have a cost at every quarter of one.
_OCTAVES = 4
_KNOTS = np.linspace(-_OCTAVES, _OCTAVES, 8 * _OCTAVES + 1)
# Aim a little below the stated risk, to leave room for the error of the simulation itself.
_AIM = 0.93
MOST_COST = 8.0
ROUNDS = 7


@dataclass(frozen=True)
class Lots:
    """The simulated lots: σ is even in its logarithm about `sigma`, and μ is normal about `centre`."""

    centre: float
    spread: float
    sigma: float

    @classmethod
    def about(cls, guess: Guess, shift: int = 0, widening: int = 0) -> "Lots":
        centre, spread = (guess.low + guess.high) / 2, (guess.high - guess.low) / 4
        return cls(centre, spread * 4**widening, guess.sigma * 2 ** (_OCTAVES * shift))

    @staticmethod
    def moves_to_reach(guess: Guess, known: Posterior) -> NDArray[np.int_]:
        """For each test, the `shift` and `widening` that take in its lot. Both are 0 after a fair guess."""
        usual = Lots.about(guess)
        # A bound fails when σ is larger than it seems, so those are the σ that the replay must hold.
        large = np.where(np.cumsum(known.weights, axis=0) > 0.95, known.ladder.sigma, np.inf).min(axis=0)
        octave = usual.octave(large)
        shift = np.where(np.abs(octave) < _OCTAVES - 1, 0.0, np.rint(octave / _OCTAVES))
        distance = np.abs(known.expected(known.ladder.mean) - usual.centre)
        needed = np.sqrt(np.maximum((distance / 3) ** 2 - (known.typical_sigma / 2) ** 2, usual.spread**2))
        widening = np.maximum(np.ceil(np.log2(needed / usual.spread) / 2 - 1e-9), 0.0)
        return np.column_stack([shift, widening]).astype(int)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        sigma = self.sigma * 2 ** (_OCTAVES * (2 * (np.arange(count) + 0.5) / count - 1))
        return self.centre + np.sqrt(self.mu_variance(sigma)) * random.standard_normal(count), sigma

    def mu_variance(self, sigma: Array) -> Array:
        return self.spread**2 + (sigma / 2) ** 2

    def octave(self, sigma: Array) -> Array:
        return np.asarray(np.log2(sigma / self.sigma))


@dataclass(frozen=True)
class Costs:
    """The cost of a miss, as a function of σ."""

    lots: Lots
    log_cost: Array

    @classmethod
    def even(cls, lots: Lots) -> "Costs":
        return cls(lots, np.zeros_like(_KNOTS))

    def on(self, known: Posterior) -> Array:
        return np.exp(np.interp(self.lots.octave(known.ladder.sigma), _KNOTS, self.log_cost))


class Tally:
    """Counts misses by σ. `known` holds the tests that gave a bound, out of those whose σ are `tried`.

    A test's bound claims nothing for σ above `claimed_up_to`, so a miss there is not counted.
    """

    def __init__(
        self, known: Posterior, lots: Lots, tried: Array, claimed_up_to: Array | float = np.inf
    ) -> None:
        self._known = known
        sigma, log_mass, mean, variance = known.ladder.parts
        self._octave = octave = lots.octave(sigma)
        self._tried = np.maximum(_by_knot(lots.octave(tried), np.ones_like(tried)), 1.0)
        # What is known of each lot by somebody who also knows how the lots were drawn.
        spread = lots.mu_variance(sigma)
        total, offset = variance + spread, lots.centre - mean
        inside = np.clip((_OCTAVES - np.abs(octave)) / (octave[1] - octave[0]) + 0.5, 1e-300, 1.0)
        self._weights = normalised(log_mass + np.log(inside) - 0.5 * (np.log(total) + offset**2 / total))
        self._weights *= sigma <= claimed_up_to
        self._truth = Ladder(sigma, log_mass, mean + offset * variance / total, variance * spread / total)

    def settle(self, tail: Tail, costs: Costs, rounds: int = ROUNDS) -> Costs:
        """Raise the cost wherever the bound misses too often. It never falls below one."""
        bound = None
        for _ in range(rounds):
            bound = self._known.bound(tail, costs.on(self._known), bound)
            excess = np.log(np.maximum(self._miss_rate(tail, bound) / (_AIM * tail.risk), 1e-3))
            costs = Costs(costs.lots, np.clip(costs.log_cost + excess, 0.0, np.log(MOST_COST)))
        return costs

    def _miss_rate(self, tail: Tail, bound: Array) -> Array:
        """The worst rate near each knot, since a design with few levels has narrow peaks."""
        rate = _by_knot(self._octave, self._weights * self._truth.beyond(tail, bound)) / self._tried
        return np.asarray(sliding_window_view(np.pad(rate, 1, mode="edge"), 3).max(axis=1))


def _by_knot(octave: Array, values: Array) -> Array:
    """Sums, with each value shared between the two knots beside it."""
    size = len(_KNOTS)
    place = np.clip((octave.ravel() - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0]), 0, size - 1 - 1e-9)
    below = place.astype(int)
    share = values.ravel() * (place - below)
    return np.bincount(below, values.ravel() - share, size) + np.bincount(below + 1, share, size) * 1.0
