"""The model of times to function, for one test or for many at once.

P(functions by t | x) = Φ(a + b·x + c·ln(t/T)), where x is the log of the level and T the time allowed: a
lognormal accelerated-failure-time model. Its log-likelihood is concave in (a, b, c).
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from daq.stats.fit import Curves
from daq.stats.links import PROBIT, Array
from daq.stats.roots import Active, solve_rising
from daq.stats.shots import Columns, Mask, Shots

_MOST_STEPS = 60


@dataclass(frozen=True)
class TimedShots(Shots):
    """Shots whose `sign` says whether the device functioned within T, and whose `log_time` is ln(t/T).

    Where a shot is not `timed`, `log_time` is a limit: the device functioned sooner than that if its sign
    is +1, and otherwise later or never.
    """

    log_time: Array = field(kw_only=True)
    timed: Mask = field(kw_only=True)

    @classmethod
    def of(cls, x: Array, time: Array, earliest: float, latest: float) -> "TimedShots":
        """All in units of T. `time` is infinite for no function, and NaN for one that was not timed.

        Outside `earliest` to `latest` only the side counts. A function with no time is taken to be late.
        """
        log_time = np.log(np.clip(np.where(np.isnan(time), 1.0, time), earliest, latest))
        timed = (time >= earliest) & (time <= latest)
        return cls(x, np.where(time <= 1, 1.0, -1.0), log_time=log_time, timed=timed)

    def select(self, tests: Columns) -> "TimedShots":
        index = np.arange(self.tests)[tests]
        x, sign, log_time = (part.take(index, axis=1) for part in (self.x, self.sign, self.log_time))
        return TimedShots(x, sign, log_time=log_time, timed=self.timed.take(index, axis=1))

    def first(self, rows: int) -> "TimedShots":
        return TimedShots(
            self.x[:rows], self.sign[:rows], log_time=self.log_time[:rows], timed=self.timed[:rows]
        )

    def columns(self, centre: Array) -> Array:
        """What a, b and c multiply."""
        return np.stack([np.ones_like(self.x), self.x - centre, self.log_time])

    @cached_property
    def times(self) -> Array:
        """How many each test has."""
        return self.total(self.timed)

    @property
    def outcomes(self) -> Shots:
        """All that a go/no-go test would keep."""
        return Shots(self.x, self.sign)


@dataclass(frozen=True)
class TimedFit:
    """z = a + b·(x − centre) + c·ln(t/T). `terms` holds a, b and c, a row each."""

    terms: Array
    centre: Array
    log_likelihood: Array

    def select(self, tests: Columns) -> "TimedFit":
        return TimedFit(self.terms[:, tests], self.centre[tests], self.log_likelihood[tests])

    def z(self, x: Array, log_time: Array | float) -> Array:
        a, b, c = self.terms
        return np.asarray(a + b * (x - self.centre) + c * log_time)

    def curves(self, log_time: Array | float = 0.0) -> Curves:
        """The thresholds of functioning by a time. NaN where a higher level does not make that likelier."""
        a, b, c = self.terms
        sigma = 1 / np.where(b > 0, b, np.nan)
        return Curves(self.centre - (a + c * log_time) * sigma, sigma)


def fit_times(shots: TimedShots, tolerance: float = 1e-10) -> TimedFit:
    """The maximum-likelihood fit of tests that have four times or more: three can lie on it exactly."""
    centre = shots.x.mean(axis=0)
    start = np.repeat([[0.0], [0.0], [1.0]], shots.tests, axis=1)
    terms, height = maximise(shots, shots.columns(centre), 0.0, start, tolerance)
    return TimedFit(terms, centre, height)


def maximise(
    shots: TimedShots, columns: Array, offset: float, start: Array, tolerance: float = 1e-8
) -> tuple[Array, Array]:
    """The best terms of z = offset + Σ term·column, and their log-likelihood. The last column is the time."""
    terms = start.copy()
    height = _log_likelihood(shots, offset + _combine(terms, columns), terms[-1])
    active, share = np.arange(shots.tests), np.ones(shots.tests)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        some, here = columns.take(active, axis=2), terms[:, active]
        part = shots if len(active) == shots.tests else shots.select(active)
        step, gain = _newton_step(part, some, offset, here)
        # c stays above zero, and a step that loses height is tried again at a quarter of its length.
        moved = here + step * share[active] / np.maximum(1.0, -1.25 * step[-1] / here[-1])
        reached = _log_likelihood(part, offset + _combine(moved, some), moved[-1])
        better = reached >= height[active]
        terms[:, active[better]], height[active[better]] = moved[:, better], reached[better]
        share[active] = np.where(better, 1.0, share[active] / 4)
        active = active[gain > tolerance]
    return terms, height


def level_bound(
    shots: TimedShots, fit: TimedFit, z: float, side: int, critical: Array, log_time: float = 0.0
) -> Array:
    """The likelihood-ratio bound on the x at which the share Φ(z) functions by a time.

    `critical` is the signed root at which it stands. It is infinite unless the level's effect exceeds that.
    """
    bound = np.full(shots.tests, side * np.inf)
    finite = evidence_of_level(shots, fit) > critical
    from_then = (shots.log_time - log_time)[:, finite]
    curves = fit.curves(log_time)
    estimate, sigma, critical = curves.point(z)[finite], curves.sigma[finite], critical[finite]
    shots, fit = shots.select(finite), fit.select(finite)
    slopes = fit.terms[1:].copy()

    def excess(log_distance: Array, active: Active) -> tuple[Array, Array]:
        some, distance = shots.select(active), sigma[active] * np.exp(log_distance)
        columns = np.stack([some.x - estimate[active] - side * distance, from_then[:, active]])
        slopes[:, active], height = maximise(some, columns, z, slopes[:, active])
        pull = some.total(_derivatives(some, z + _combine(slopes[:, active], columns))[0])
        root = np.sqrt(np.maximum(2 * (fit.log_likelihood[active] - height), 1e-30))
        value = np.where(np.abs(log_distance) > 30, log_distance, root - critical[active])
        return value, side * pull * slopes[0, active] * distance / root

    log_distance = solve_rising(excess, np.zeros_like(sigma), np.ones_like(sigma), 1e-5)
    bound[finite] = estimate + side * sigma * np.exp(log_distance)
    return bound


def evidence_of_level(shots: TimedShots, fit: TimedFit) -> Array:
    """The signed root of the likelihood ratio for b: positive if a higher level functions sooner."""
    columns = np.stack([np.ones_like(shots.x), shots.log_time])
    without = maximise(shots, columns, 0.0, np.repeat([[0.0], [1.0]], shots.tests, axis=1))[1]
    return np.asarray(np.sign(fit.terms[1]) * np.sqrt(np.maximum(2 * (fit.log_likelihood - without), 0.0)))


def _derivatives(shots: TimedShots, z: Array) -> tuple[Array, Array]:
    """The slope in z of each shot's log-likelihood, and its curvature as a positive number."""
    slope, curvature, limits = -z, np.ones_like(z), ~shots.timed
    slope[limits], curvature[limits] = PROBIT.derivatives(z[limits], shots.sign[limits])
    return slope, curvature


def _combine(terms: Array, columns: Array) -> Array:
    return np.asarray(np.einsum("pt,pst->st", terms, columns))


def _log_likelihood(shots: TimedShots, z: Array, c: Array) -> Array:
    each, limits = -0.5 * z * z, ~shots.timed
    each[limits] = PROBIT.log_chance(z[limits], shots.sign[limits])
    return np.asarray(shots.total(each) + shots.times * np.log(c))


def _newton_step(shots: TimedShots, columns: Array, offset: float, terms: Array) -> tuple[Array, Array]:
    """The step, and about twice the height that it would gain."""
    slope, curvature = _derivatives(shots, offset + _combine(terms, columns))
    gradient = np.einsum("st,pst->tp", slope, columns)
    hessian = np.einsum("pst,qst->tpq", columns * curvature, columns)
    gradient[:, -1] += shots.times / terms[-1]
    hessian[:, -1, -1] += shots.times / terms[-1] ** 2
    # Shots at a single level leave b free, and the ridge then leaves it where it is.
    hessian += np.eye(len(terms)) * (1e-12 * hessian + 1e-20)
    step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
    return step.T, (step * gradient).sum(axis=1)
