"""What more devices would bring, found by continuing the test on lots that fit its data."""

import math
from dataclasses import dataclass

import numpy as np

from daq.designs import design as make_design
from daq.designs.planner import Design
from daq.inference.replay import MOST_DEVICES, Claim, supports_a_bound
from daq.stats.links import Array
from daq.stats.posterior import Posterior, Tail, posterior
from daq.stats.shots import Shots

MORE_DEVICES = (2, 5, 10, 15, 20, 30, 40)
_TESTS = 120
_LIKELY = 0.75


@dataclass(frozen=True)
class Narrowing:
    """`by` is, for each side, the share of its distance from the estimate that the bound would lose."""

    more_devices: int
    by: dict[int, float]


def devices_for_a_bound(shots: Shots, design: Design | None, claim: Claim) -> int | None:
    """How many more devices give a finite bound three times in four. None if the most tried do not."""
    if shots.devices > MOST_DEVICES:
        return None
    future = _continue(shots, design, claim, MORE_DEVICES[-1])
    for more in MORE_DEVICES:
        if supports_a_bound(future.first(shots.devices + more), claim).mean() >= _LIKELY:
            return more
    return None


def narrowing(shots: Shots, known: Posterior, design: Design | None, claim: Claim) -> Narrowing:
    """The median gain from half as many devices again, and at least ten."""
    more = max(10, 5 * round(shots.devices / 10))
    if shots.devices > MOST_DEVICES:
        return Narrowing(more, dict.fromkeys((-1, 1), 1 - math.sqrt(shots.devices / (shots.devices + more))))
    later = posterior(_continue(shots, design, claim, more), claim.link)
    tails = {side: claim.tail(side) for side in (-1, 1)}
    ratios = {side: np.median(_width(later, tail) / _width(known, tail)) for side, tail in tails.items()}
    return Narrowing(more, {side: max(1 - float(ratio), 0.0) for side, ratio in ratios.items()})


def _width(known: Posterior, tail: Tail) -> Array:
    """From the posterior median, which exists without overlap too, to the bound."""
    return np.abs(known.bound(tail, known.caution) - known.bound(Tail(tail.z, tail.side, 0.5), 1.0))


def _continue(shots: Shots, design: Design | None, claim: Claim, more: int) -> Shots:
    """A test of unknown design goes on as Neyer's would, from the range that it has tested."""
    shots = shots.one_by_one()
    if design is None:
        # Only the shape of the history matters, so put it on a scale that any design accepts.
        unit = (float(shots.span[0]) or 1.0) if len(shots) else 1.0
        origin = float(shots.lowest[0]) if len(shots) else 0.0
        standard = Shots((shots.x - origin) / unit, shots.sign)
        future = _continue(standard, make_design("neyer", low=0, high=1, sigma_guess=1 / 8), claim, more)
        return Shots(origin + unit * future.x, future.sign)
    random = np.random.default_rng(0)
    mu, sigma = _likely_lots(shots, design, claim, random)
    return design.run(mu + sigma * claim.link.quantile(random.random((more, _TESTS))), after=shots)


def _likely_lots(
    shots: Shots, design: Design, claim: Claim, random: np.random.Generator
) -> tuple[Array, Array]:
    if shots.mixed[0] and shots.span[0] > 0:
        return posterior(shots, claim.link).draw(_TESTS, random)
    # The data say nothing of σ, and of μ only on which side it lies.
    guess = design.guess
    mu: Array = random.uniform(guess.low, guess.high, _TESTS)
    if len(shots):
        past = np.abs(mu - mu.mean())
        mu = (
            shots.middle
            if shots.mixed[0]
            else shots.lowest - past
            if shots.fires[0]
            else shots.highest + past
        )
    return mu, np.full(_TESTS, guess.sigma)
