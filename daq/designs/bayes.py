"""The Bayes design: each shot goes where it is expected to tell most about the tail that matters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from daq.designs.neyer import search
from daq.designs.rule import Guess, Level, Rule, Spread, require_order
from daq.designs.target import SIDES, check_target
from daq.stats.links import PROBIT, Array
from daq.stats.posterior import integrate_mu, least_sigma, normalised
from daq.stats.shots import Mask, Shots

# The values of log(σ / guess) that the posterior holds: from a 200th of the guess to 120 times it.
_LOG_RATIO = np.linspace(-5.3, 4.8, 22)[:, None]
# The candidate levels, in deviations of a threshold from its expected value.
_CANDIDATES, _SPACING = np.linspace(-3.0, 3.0, 13, retstep=True)
# A bound lies well beyond the point that it bounds, and an error costs more when σ is large than its size
# in σ says. So the design aims further out than the 0.1 % point's 3.09σ, and divides the squared error by
# less than σ². Both values were chosen by simulation, for the tightest calibrated bound.
_AIM = 4.5
_SIGMA_POWER = 1.5
# After these shots the running update, which is approximate, gives way to an integral of the whole history.
_FRESH_STARTS = frozenset(10 * 2**doublings for doublings in range(20))


@dataclass
class Bayes(Rule):
    """Search as Neyer does until both outcomes are seen, then minimise the tail's expected variance."""

    low: Level
    high: Level
    sigma_guess: Spread
    target: str = "both"

    def __post_init__(self) -> None:
        require_order(self.low, self.high)
        check_target(self.target)

    @property
    def guess(self) -> Guess:
        return Guess(self.low, self.high, self.sigma_guess)

    def begin(self, tests: int) -> None:
        # For each σ: the likelihood's integral over μ, and the mean and variance of μ.
        self._sigma = self.sigma_guess * np.exp(_LOG_RATIO)
        self._log_mass, self._mean, self._variance = np.zeros((3, len(_LOG_RATIO), tests))
        self._started: Mask = np.zeros(tests, dtype=bool)

    def observe(self, shots: Shots) -> None:
        if self._started.any():
            self._update(shots.x[-1], shots.sign[-1])
        fresh = shots.mixed & (~self._started | (len(shots) in _FRESH_STARTS))
        if fresh.any():
            self._start_afresh(shots.select(fresh), fresh)
        self._started = shots.mixed

    def propose(self, shots: Shots) -> Array:
        level = search(shots, self.guess, self.axis)
        return np.where(shots.mixed, self._best_level(shots), level) if shots.mixed.any() else level

    def _start_afresh(self, shots: Shots, tests: Mask) -> None:
        # A σ that the overlap has ruled out is slow to integrate, and stays ruled out.
        sigma = np.maximum(self._sigma, least_sigma(shots))
        ladder = integrate_mu(shots, PROBIT, sigma)
        self._log_mass[:, tests] = ladder.log_mass - 100 * np.log(sigma / self._sigma)
        self._mean[:, tests], self._variance[:, tests] = ladder.mean, ladder.variance

    def _update(self, x: Array, sign: Array) -> None:
        """The exact mass, mean and variance after one shot, if μ was normal before it."""
        deviation = np.sqrt(self._sigma**2 + self._variance)
        z = (x - self._mean) / deviation
        slope, curvature = PROBIT.derivatives(z, sign)
        self._log_mass += PROBIT.log_chance(z, sign)
        self._mean -= self._variance * slope / deviation
        self._variance *= 1 - self._variance * curvature / deviation**2

    def _posterior(self, shots: Shots) -> Array:
        """The prior on log σ is Student's t about the guess, whose long tails let the data overrule it."""
        about_the_guess = -1.5 * np.log1p((_LOG_RATIO / 2.3) ** 2)
        within_the_range = -np.log1p((self._sigma / np.maximum(shots.span, 2 * self.sigma_guess)) ** 2)
        return normalised(self._log_mass + about_the_guess + within_the_range)

    def _best_level(self, shots: Shots) -> Array:
        weights = self._posterior(shots)
        deviation = np.sqrt(self._sigma**2 + self._variance)
        centre = (weights * self._mean).sum(axis=0)
        scale = np.exp((weights * np.log(deviation)).sum(axis=0))
        # Candidates that are closer together than the resolution would all round to the same level.
        scale = np.maximum(scale, self.axis.finest_step(centre) / 2)
        candidates = np.clip(centre + _CANDIDATES[:, None] * scale, *self.axis.limits)
        gain = self._gain(candidates, weights, deviation)
        best, tests = _first_best(gain[1:-1]) + 1, np.arange(shots.tests)
        before, peak, after = (gain[best + offset, tests] for offset in (-1, 0, 1))
        between = np.clip((after - before) / (2 * np.maximum(2 * peak - before - after, 1e-300)), -1, 1)
        return np.asarray(centre + (_CANDIDATES[best] + _SPACING * between) * scale)

    def _gain(self, candidates: Array, weights: Array, deviation: Array) -> Array:
        """How far a shot is expected to cut the variance: cov(point, result)² / var(result)."""
        weights = weights * np.exp(-_SIGMA_POWER * _LOG_RATIO)
        weights /= weights.sum(axis=0)
        points = [self._mean + side * _AIM * self._sigma for side in SIDES[self.target]]
        between_sigmas = [weights * (point - (weights * point).sum(axis=0)) for point in points]
        within_sigma = weights * self._variance / (deviation * math.sqrt(2 * math.pi))
        gain = np.zeros_like(candidates)
        for row, x in enumerate(candidates):
            z = (x - self._mean) / deviation
            fires = special.ndtr(z)
            chance = _sum_of_products(weights, fires)
            of_mu = _sum_of_products(within_sigma, np.exp(-0.5 * np.minimum(z * z, 200.0)))
            for offsets in between_sigmas:
                covariance = _sum_of_products(offsets, fires) - of_mu
                gain[row] += (covariance / self.sigma_guess) ** 2 / (chance * (1 - chance) + 1e-12)
        return gain


def _first_best(gain: Array) -> np.ndarray:
    """Of two levels that are equal but for rounding, take the lower, so that the unit cannot decide."""
    return np.asarray((gain >= (1 - 1e-6) * gain.max(axis=0)).argmax(axis=0))


def _sum_of_products(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first, second))
