"""The posterior of (μ, σ), and bounds from it that need no knowledge of the design.

For a given σ the likelihood of μ is close to normal, so a posterior is kept as a ladder of σ values, each
with a mass and with the mean and variance of μ. That is a few hundred numbers for each test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from daq.stats.bounds import nearest_spacing
from daq.stats.fit import fit_mu
from daq.stats.links import Array, Link, tabulated
from daq.stats.roots import Active, solve_rising
from daq.stats.shots import Columns, Shots

# Simulated tests come by the thousand, and get fewer rungs than the grouped data of a real one.
_QUICK_RUNGS, _RUNGS = 14, 32
_FINE_RUNGS = 64
_NODES = np.arange(-4.0, 5.0)
# A rung counts for nothing this many powers of e below the highest. The bounds depend most on large σ.
_NEGLIGIBLE_BELOW, _NEGLIGIBLE_ABOVE = 7.0, 14.0
# Arrays of this many numbers stay in the processor's cache.
_BLOCK = 16_384


@dataclass(frozen=True)
class Tail:
    """A one-sided bound on the point μ + zσ: a lower one on side −1, an upper one on side +1."""

    z: float
    side: int
    risk: float


@dataclass(frozen=True)
class Ladder:
    """A row for each σ and a column for each test: the likelihood's integral over μ, and μ's moments."""

    sigma: Array
    log_mass: Array
    mean: Array
    variance: Array

    @property
    def parts(self) -> tuple[Array, Array, Array, Array]:
        return self.sigma, self.log_mass, self.mean, self.variance

    def beyond(self, tail: Tail, level: Array) -> Array:
        """For each σ, the chance that `level` misses as a bound."""
        past = tail.side * (self.mean + tail.z * self.sigma - level)
        return np.asarray(special.ndtr(past / np.sqrt(self.variance)))


@dataclass(frozen=True)
class Posterior:
    """`weights` are the chances of the ladder's rungs."""

    ladder: Ladder
    weights: Array

    @classmethod
    def join(cls, many: Sequence["Posterior"]) -> "Posterior":
        parts = zip(*(one.ladder.parts for one in many), strict=True)
        return cls(Ladder(*map(np.hstack, parts)), np.hstack([one.weights for one in many]))

    def select(self, tests: Columns) -> "Posterior":
        return Posterior(Ladder(*(part[:, tests] for part in self.ladder.parts)), self.weights[:, tests])

    def expected(self, values: Array) -> Array:
        return np.asarray((self.weights * values).sum(axis=0))

    @cached_property
    def typical_sigma(self) -> Array:
        return np.exp(self.expected(np.log(self.ladder.sigma)))

    @cached_property
    def caution(self) -> Array:
        """The cost of a miss where the design is unknown.

        The plain posterior misses 5 to 8 % of the time after the usual designs. The excess comes from the
        prior, so it fades as the data pin σ down.
        """
        doubt = np.sqrt(self.expected(np.log(self.ladder.sigma / self.typical_sigma) ** 2))
        return np.asarray(1 + 2 * doubt)

    def bound(self, tail: Tail, cost: Array | float, start: Array | None = None) -> Array:
        """The level whose expected cost of a miss equals the risk. `cost` may differ from σ to σ."""
        point = tail.side * (self.ladder.mean + tail.z * self.ladder.sigma)
        first = None if start is None else tail.side * start
        return tail.side * self._upper_end(point, np.sqrt(self.ladder.variance), cost / tail.risk, first)

    def z_bound(self, x: Array, side: int, risk: Array) -> Array:
        """For one test, a bound on (x − μ)/σ at each of many levels."""
        z = side * (x - self.ladder.mean) / self.ladder.sigma
        deviation = np.broadcast_to(np.sqrt(self.ladder.variance) / self.ladder.sigma, z.shape)
        return side * self._upper_end(z, deviation, 1 / risk)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """For one test, pairs of μ and σ."""
        rung = np.searchsorted(np.cumsum(self.weights[:, 0]), (np.arange(count) + 0.5) / count)
        sigma, _, mean, variance = (part[rung, 0] for part in self.ladder.parts)
        return mean + np.sqrt(variance) * random.standard_normal(count), sigma

    def _upper_end(
        self, mean: Array, deviation: Array, factor: Array | float, start: Array | None = None
    ) -> Array:
        """For a quantity that is normal on each rung, the value above which its chance × `factor` is one."""
        weights, centre = self.weights * factor, self.expected(mean)
        spread = self.expected(np.abs(mean - centre) + deviation)

        def shortfall(value: Array, active: Active) -> tuple[Array, Array]:
            u = np.clip((mean[:, active] - value) / deviation[:, active], -20.0, 20.0)
            tail = (weights[:, active] * special.ndtr(u)).sum(axis=0)
            density = (weights[:, active] * np.exp(-0.5 * u * u) / deviation[:, active]).sum(axis=0)
            return -np.log(tail), density / (np.sqrt(2 * np.pi) * tail)

        return solve_rising(shortfall, centre + spread if start is None else start, spread, 1e-3)


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def posterior(shots: Shots, link: Link) -> Posterior:
    """For tests that have seen both outcomes, at two levels or more.

    The prior is flat in μ and in log σ, which gives exact coverage to a design that has no scale of its
    own. It tapers at the two ends where the likelihood does not: σ far beyond the tested range and,
    without overlap, σ far below the gap.
    """
    if not shots.tests:
        nothing = np.empty((_FINE_RUNGS, 0))
        return Posterior(Ladder(nothing, nothing, nothing, nothing), nothing)
    gap = np.maximum(shots.gap, 0.0)
    least = np.where(shots.overlaps, least_sigma(shots), nearest_spacing(shots) / 200)
    log_sigma, parts = _zoom(shots, link, np.log(least), np.log(10 * shots.span))
    log_mass, shift, log_variance = (_refinement(len(part)) @ part for part in parts)
    sigma = np.exp(np.linspace(log_sigma[0], log_sigma[-1], _FINE_RUNGS))
    mean = shots.middle + shift * (sigma + shots.span / 100)
    log_prior = -np.log1p((sigma / shots.span) ** 2) - np.log1p(gap / sigma)
    return Posterior(Ladder(sigma, log_mass, mean, np.exp(log_variance)), normalised(log_mass + log_prior))


def least_sigma(shots: Shots) -> Array:
    """Below this, the two ends of the overlap would lie 6σ on the wrong side of μ."""
    return -shots.gap / 12


def _zoom(shots: Shots, link: Link, low: Array, high: Array, depth: int = 0) -> tuple[Array, Array]:
    """Rungs from `low` to `high` in log σ, drawn closer together wherever most of them carry no mass."""
    rungs = _QUICK_RUNGS if shots.count is None else _RUNGS
    log_sigma = np.linspace(low, high, rungs)
    sigma, log_mass, mean, variance = integrate_mu(shots, link, np.exp(log_sigma)).parts
    parts = np.stack([log_mass, (mean - shots.middle) / (sigma + shots.span / 100), np.log(variance)])
    drop = log_mass.max(axis=0) - log_mass
    first = (drop < _NEGLIGIBLE_BELOW).argmax(axis=0) - 1
    last = rungs - (drop < _NEGLIGIBLE_ABOVE)[::-1].argmax(axis=0)
    step = (high - low) / (rungs - 1)
    # A gross outlier among very many shots can put σ far below the width of the overlap.
    cut_off = shots.overlaps & (first < 0)
    first, last = np.where(cut_off, -rungs // 4, np.maximum(first, 0)), np.minimum(last, rungs - 1)
    again = cut_off | (last - first <= 0.65 * rungs)
    if again.any() and depth < 20:
        low, high = (low + first * step)[again], (low + last * step)[again]
        log_sigma[:, again], parts[:, :, again] = _zoom(shots.select(again), link, low, high, depth + 1)
    return log_sigma, parts


@cache
def _refinement(rungs: int) -> Array:
    """The matrix that interpolates a finer ladder, by a polynomial through the six nearest rungs.

    SciPy's splines would do, but take longer to import than a whole analysis takes to run.
    """
    matrix = np.zeros((_FINE_RUNGS, rungs))
    for row, place in enumerate(np.linspace(0, rungs - 1, _FINE_RUNGS)):
        nearest = min(max(int(place) - 2, 0), rungs - 6) + np.arange(6)
        matrix[row, nearest] = np.linalg.inv(np.vander(nearest - place))[-1]
    return matrix


def integrate_mu(shots: Shots, link: Link, sigma: Array) -> Ladder:
    """The likelihood's integral over μ, and the mean and variance of μ, at each σ of each test."""
    if shots.count is None:
        # Counts would multiply the table's small errors.
        link = tabulated(link)
    tests, flat = np.tile(np.arange(shots.tests), len(sigma)), sigma.ravel()
    size = max(_BLOCK // len(shots), 1)
    blocks = [
        _integrate_block(shots.select(tests[at : at + size]), link, flat[at : at + size])
        for at in range(0, len(flat), size)
    ]
    return Ladder(sigma, *np.concatenate(blocks, axis=1).reshape(3, *sigma.shape))


def _integrate_block(shots: Shots, link: Link, sigma: Array) -> Array:
    """The trapezoid rule about the peak, which is all but exact for a bell sampled once per deviation."""
    peak = fit_mu(shots, sigma, link, tolerance=min(0.05, 1 / np.sqrt(shots.devices)))
    z = (shots.x - peak) / sigma
    bell = 1.1 / np.sqrt(shots.total(link.derivatives(z, shots.sign)[1]) + 1e-300)
    # Inside a wide gap the likelihood is no bell but a plateau, which five nodes then cover.
    plateau = np.maximum(shots.gap, 0.0) / (5 * sigma) + 0.9 * link.quantile(0.84)
    step = np.minimum(bell, plateau)
    height = np.stack([shots.total(link.log_chance(z - node * step, shots.sign)) for node in _NODES])
    top = height.max(axis=0)
    weight = np.exp(height - top)
    mass = weight.sum(axis=0)
    offset = _NODES @ weight / mass
    spread = np.maximum(_NODES**2 @ weight / mass - offset**2, 0.1)
    step = step * sigma
    return np.stack([top + np.log(mass * step), peak + offset * step, spread * step**2])
