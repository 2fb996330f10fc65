"""Runs the design that made a test on simulated lots, with its stopping rule, to calibrate the bounds."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from daq.designs.planner import Design
from daq.designs.target import SIDES
from daq.inference.calibration import MOST_COST, ROUNDS, Costs, Lots, Tally
from daq.inference.stopping import StopRule
from daq.stats.bounds import wald
from daq.stats.checks import check_share
from daq.stats.fit import Curves, evidence_of_rise, fit, small_sample_excess
from daq.stats.links import PROBIT, Array, Link, link_named
from daq.stats.posterior import Posterior, Tail, posterior
from daq.stats.scales import from_scale, to_scale
from daq.stats.shots import Mask, Shots

# A longer test would take too long to replay, and its bound has little to gain.
MOST_DEVICES = 150
MOST_SIGMA_RATIO = 8
_SEED = 1094
_TESTS = 2000
_MOST_SHOTS = 120_000
_FLAT_TESTS = 400


@dataclass(frozen=True)
class Claim:
    """What the bounds are to say."""

    link: Link
    reliability: float
    confidence: float

    @classmethod
    def checked(cls, link: str, reliability: float, confidence: float) -> "Claim":
        shares = check_share("reliability", reliability, 0.5), check_share("confidence", confidence, 0.5)
        return cls(link_named(link), *shares)

    def tail(self, side: int) -> Tail:
        """The no-fire level on side −1, and the all-fire level on side +1."""
        return self.point(self.reliability if side > 0 else 1 - self.reliability, side)

    def point(self, p: float, side: int) -> Tail:
        return Tail(float(self.link.quantile(p)), side, 1 - self.confidence)


@lru_cache(maxsize=512)
def calibrate(
    design: Design, devices: int, stop: StopRule | None, claim: Claim, lots: Lots, tail: Tail
) -> Costs:
    """The costs for a test that ends at `devices` or, with `stop`, sooner."""
    tally, settled = _replay(design, devices, stop, claim, lots)
    return settled[tail] if tail in settled else tally.settle(tail, Costs.even(lots))


def supports_a_bound(shots: Shots, claim: Claim) -> Mask:
    """Whether the data rule out a flat curve. If they do not, σ may be infinite, and so is any true bound.

    It is the likelihood-ratio test, made stricter for few devices: two results are no rise.
    """
    if not (len(shots) and shots.rises.any()):
        return np.zeros(shots.tests, dtype=bool)
    needed = PROBIT.quantile(claim.confidence) ** 2 * small_sample_excess(shots.devices)
    return np.asarray(evidence_of_rise(shots, claim.link) > needed)


def leans_on_the_guess(shots: Shots, design: Design, claim: Claim) -> Mask:
    """The tests that a coin could have made, whose bounds hold only up to MOST_SIGMA_RATIO."""
    return evidence_of_rise(shots, claim.link) <= evidence_by_chance(design, shots.devices, claim)


@lru_cache(maxsize=512)
def evidence_by_chance(design: Design, devices: int, claim: Claim) -> float:
    """The evidence of a rise that the design seldom exceeds when each result is the toss of a coin.

    A design that closes in on a level makes even a coin look like a rise for a while.
    """
    coin = np.random.default_rng(_SEED).random((devices, _FLAT_TESTS)) < 0.5
    evidence = evidence_of_rise(design.run(np.where(coin, -np.inf, np.inf)), claim.link)
    return float(np.quantile(evidence, claim.confidence, method="higher")) + 1e-6


@lru_cache(maxsize=3)
def _replay(
    design: Design, devices: int, stop: StopRule | None, claim: Claim, lots: Lots
) -> tuple[Tally, dict[Tail, Costs]]:
    random = np.random.default_rng(_SEED)
    mu, sigma = lots.draw(min(_TESTS, _MOST_SHOTS // devices), random)
    shots = design.run(mu + sigma * claim.link.quantile(random.random((devices, len(mu)))))
    # A lot that lies beyond the design's reach gives no bound, and must not dilute the misses of the rest.
    shots, sigma = shots.select(shots.mixed), sigma[shots.mixed]
    if stop is None:
        bounded = shots.select(supports_a_bound(shots, claim))
        # The tally runs well past the proviso, so that its edge has the full confidence too.
        proviso = np.where(leans_on_the_guess(bounded, design, claim), 2 * MOST_SIGMA_RATIO, np.inf)
        return Tally(posterior(bounded, claim.link), lots, sigma, proviso * design.guess.sigma), {}
    looks = _Looks(shots, design.scale, stop, claim)
    costs = {tail: Costs.even(lots) for tail in looks.tails}
    # The costs decide when a test stops, and when tests stop decides the costs.
    for _ in range(ROUNDS):
        tally = Tally(looks.at_the_stop(costs), lots, sigma)
        costs = {tail: tally.settle(tail, costs[tail], rounds=1) for tail in costs}
    return Tally(looks.at_the_stop(costs), lots, sigma), costs


class _Looks:
    """The posterior of each simulated test at every shot at which it might stop."""

    def __init__(self, shots: Shots, scale: str, stop: StopRule, claim: Claim) -> None:
        self.tails = [claim.tail(side) for side in SIDES[stop.target]]
        self._stop, self._claim, self._scale = stop, claim, scale
        running = np.arange(shots.tests)
        curves = None
        tests, known, chances = [], [], []
        for devices in range(stop.min_devices, len(shots)):
            so_far = shots.first(devices).select(running)
            curves = fit(so_far, claim.link, curves, tolerance=1e-3)
            near, seen, chance = self._look(so_far, curves)
            tests.append(running[near])
            known.append(seen)
            chances.append(chance)
            goes_on = ~near
            goes_on[near] = (MOST_COST * chance.sum(axis=1) > 1 - claim.confidence).any(axis=0)
            running, curves = running[goes_on], Curves(curves.mu[goes_on], curves.sigma[goes_on])
        running = running[supports_a_bound(shots.select(running), claim)]
        last = posterior(shots.select(running), claim.link)
        self._test: NDArray[np.intp] = np.concatenate([*tests, running])
        self._known = Posterior.join([*known, last])
        # The last look ends a test whatever it shows.
        self._chance = np.concatenate([*chances, np.zeros((len(self.tails), *last.weights.shape))], axis=2)

    def at_the_stop(self, costs: dict[Tail, Costs]) -> Posterior:
        tight = [
            (chance * costs[tail].on(self._known)).sum(axis=0) <= tail.risk
            for tail, chance in zip(self.tails, self._chance, strict=True)
        ]
        stops = np.flatnonzero(np.all(tight, axis=0))
        return self._known.select(stops[np.unique(self._test[stops], return_index=True)[1]])

    def _look(self, shots: Shots, curves: Curves) -> tuple[Mask, Posterior, Array]:
        """The tests that may be tight enough, and their chance at each σ of a miss if they are called so."""
        link, near, loosest = self._claim.link, np.isfinite(curves.sigma), []
        for tail in self.tails:
            estimate = curves.point(tail.z)
            level = from_scale(estimate, self._scale)
            loosest.append(to_scale(level + tail.side * self._stop.within * np.abs(level), self._scale))
            # No true bound is nearly as narrow as Wald's, which costs far less to find.
            narrow = wald(shots, curves, link, tail.z, tail.side, self._claim.confidence)
            near &= 1.2 * np.abs(narrow - estimate) <= np.abs(loosest[-1] - estimate)
        known = posterior(shots.select(near), link)
        chance = [
            known.weights * known.ladder.beyond(tail, limit[near])
            for tail, limit in zip(self.tails, loosest, strict=True)
        ]
        return near, known, np.array(chance)
