"""Wu and Tian's three-phase optimal design (J. Stat. Plan. Inference 149, 2014)."""

import math
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from daq.designs.d_optimal import RunningFit, clipped_fit
from daq.designs.rule import Guess, Level, Rule, Spread, require_order
from daq.errors import InputError
from daq.stats.checks import check_count, check_share
from daq.stats.fit import fit_mu, information
from daq.stats.links import PROBIT, Array
from daq.stats.shots import Mask, Shots

# A distance that equals its threshold but for rounding counts as reaching it, in every unit.
_ALMOST = 1 - 1e-6


class Stage(IntEnum):
    """What a test's next shot is for."""

    BRACKET = auto()
    NARROW = auto()
    FIRST_PROBE = auto()
    SECOND_PROBE = auto()
    FIRST_OF_PAIR = auto()
    LAST_IN_OVERLAP = auto()
    D_OPTIMAL = auto()
    APPROACH = auto()


@dataclass
class ThreePod(Rule):
    """Search for overlap, estimate μ and σ up to trial n1, then approach the point p."""

    low: Level
    high: Level
    sigma_guess: Spread
    p: float = 0.9
    n1: int = 15

    def __post_init__(self) -> None:
        require_order(self.low, self.high)
        check_share("p", self.p)
        check_count("n1", self.n1)
        if self.high - self.low < 6 * self.sigma_guess * _ALMOST:
            raise InputError(
                "3pod needs low and high at least 6 × sigma_guess apart. Widen them, or guess a smaller σ"
            )

    @property
    def guess(self) -> Guess:
        return Guess(self.low, self.high, self.sigma_guess)

    def begin(self, tests: int) -> None:
        self._stage = np.full(tests, Stage.BRACKET)
        self._next = np.full(tests, 0.75 * self.low + 0.25 * self.high)
        self._sigma = np.full(tests, self.sigma_guess)
        self._probe_above: Mask = np.zeros(tests, dtype=bool)
        self._fit = RunningFit(tests)
        self._slope, self._variance = np.ones(tests), np.ones(tests)

    def observe(self, shots: Shots) -> None:
        was = self._stage.copy()
        bracketing = self._bracket(shots, was == Stage.BRACKET)
        seeking = ~bracketing & (was <= Stage.SECOND_PROBE)
        if (tests := seeking & ~shots.overlaps).any():
            self._seek_overlap(shots, tests, was)
        if (tests := seeking & shots.overlaps).any():
            self._enter_overlap(shots, tests)
        self._set(was == Stage.FIRST_OF_PAIR, Stage.LAST_IN_OVERLAP, self._next - self._sigma)
        self._stage[was == Stage.LAST_IN_OVERLAP] = Stage.D_OPTIMAL
        if (tests := was == Stage.APPROACH).any():
            self._approach(shots, tests)
        if len(shots) >= self.n1 and (tests := self._stage == Stage.D_OPTIMAL).any():
            self._begin_approach(shots.select(tests), tests)

    def propose(self, shots: Shots) -> Array:
        level = self._next.copy()
        if (tests := self._stage == Stage.NARROW).any():
            level[tests] = fit_mu(shots.select(tests), self._sigma[tests])
        if (tests := self._stage == Stage.D_OPTIMAL).any():
            level[tests] = self._fit.d_optimal_level(shots, tests)
        return level

    def _set(self, tests: Mask, stage: Stage, level: Array | float) -> None:
        self._stage[tests] = stage
        self._next = np.where(tests, level, self._next)

    def _bracket(self, shots: Shots, tests: Mask) -> Mask:
        """Go outwards until both outcomes are seen. Returns the tests that are still doing so."""
        n, s = len(shots), self.sigma_guess
        if n == 1:
            self._set(tests, Stage.BRACKET, 0.25 * self.low + 0.75 * self.high)
        if n == 1 or not tests.any():
            return tests
        stride = 1.5 * s * (n - 1)
        alike = tests & ~shots.mixed
        self._set(alike, Stage.BRACKET, np.where(shots.fires == 0, self.high + stride, self.low - stride))
        backwards = tests & shots.fired[0] & ~shots.fired[1] & (n < 4)
        self._set(backwards, Stage.BRACKET, self.low - 3 * s if n == 2 else self.high + 3 * s)
        return np.asarray(alike | backwards)

    def _seek_overlap(self, shots: Shots, tests: Mask, was: np.ndarray) -> None:
        """Narrow the gap, then probe just outside each of its ends. If both probes fail, shrink σ."""
        self._sigma[tests & (was == Stage.SECOND_PROBE)] *= 2 / 3
        # The resolution sets how narrow a gap can get, and how near to its ends a probe can lie.
        finest = self.axis.finest_step(shots.x[-1])
        second = tests & (was == Stage.FIRST_PROBE)
        wide = tests & ~second & (shots.gap >= 1.5 * np.maximum(self._sigma, finest) * _ALMOST)
        self._probe_above = np.where(second, ~self._probe_above, shots.no_fires > shots.fires)
        offset = np.maximum(0.3 * self._sigma, 0.6 * finest)
        probe = np.where(self._probe_above, shots.lowest_fire + offset, shots.highest_no_fire - offset)
        self._stage[wide] = Stage.NARROW
        self._set(tests & ~second & ~wide, Stage.FIRST_PROBE, probe)
        self._set(second, Stage.SECOND_PROBE, probe)

    def _enter_overlap(self, shots: Shots, tests: Mask) -> None:
        """One shot in the middle of a wide overlap, or one on each side of a narrow one."""
        wide = -shots.gap >= self._sigma * _ALMOST
        self._set(tests & wide, Stage.LAST_IN_OVERLAP, shots.middle)
        self._set(tests & ~wide, Stage.FIRST_OF_PAIR, shots.middle + self._sigma / 2)

    def _begin_approach(self, shots: Shots, tests: Mask) -> None:
        curves, z = clipped_fit(shots), float(PROBIT.quantile(self.p))
        known = information(shots, curves)
        variance = curves.sigma**2 * (known.variance_at(0.0) + z**2 * known.slope_variance)
        least = self.sigma_guess / 1.96
        self._variance[tests] = np.clip(variance, least**2, (5 / 3 * least) ** 2)
        self._slope[tests] = 0.5 / curves.sigma
        self._next[tests] = curves.point(z)
        self._stage[tests] = Stage.APPROACH

    def _approach(self, shots: Shots, tests: Mask) -> None:
        """Joseph's form of the Robbins–Monro step."""
        c, t2 = self._slope[tests], self._variance[tests]
        r = np.sqrt(1 + c**2 * t2)
        u = PROBIT.quantile(self.p) / r
        b = PROBIT.cdf(u)
        a = c * t2 * np.exp(-(u**2) / 2) / (math.sqrt(2 * math.pi) * b * (1 - b) * r)
        last = self.axis.as_asked(shots.x[-1, tests], self._next[tests])
        self._next[tests] = last - a * (shots.fired[-1, tests] - b)
        self._variance[tests] = t2 - b * (1 - b) * a**2
