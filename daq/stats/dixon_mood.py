"""Dixon and Mood's (1948) estimate of μ and σ from an up-and-down (Bruceton) test."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.errors import InputError
from daq.stats.links import PROBIT, Array

_VALID_SIGMA_IN_STEPS = (0.5, 2.0)
_VALID_LEVEL_COUNTS = range(4, 8)
# Levels that were rounded, or measured, may stand this many steps off the ladder.
_LADDER_TOLERANCE = 0.15


@dataclass(frozen=True)
class DixonMood:
    """N, A and B are sums over the outcome that was counted. μ and σ have errors Gσ/√N and Hσ/√N."""

    mu: float
    sigma: float
    step: float
    counted: str
    N: int
    A: int
    B: int
    G: float
    H: float
    levels_used: int
    run_in: int
    valid: bool
    notes: tuple[str, ...]

    def limits(self, reliability: float, confidence: float) -> tuple[float, float] | None:
        """The no-fire and all-fire levels by the method's large-sample errors, if it is valid."""
        if not self.valid:
            return None
        k = float(PROBIT.quantile(reliability))
        error = self.sigma * math.hypot(self.G, k * self.H) / math.sqrt(self.N)
        reach = k * self.sigma + float(PROBIT.quantile(confidence)) * error
        return self.mu - reach, self.mu + reach


def dixon_mood(levels: ArrayLike, fired: ArrayLike, trials: ArrayLike | None = None) -> DixonMood:
    """The estimate on the scale of `levels`. With `trials`, `fired` holds counts, which have no run-in."""
    x, fires = np.asarray(levels, dtype=float), np.asarray(fired, dtype=float)
    totals = np.ones_like(x) if trials is None else np.asarray(trials, dtype=float)
    run_in = _run_in_length(x) if trials is None else 0
    x, fires, totals = x[run_in:], fires[run_in:], totals[run_in:]
    if not 0 < fires.sum() < totals.sum():
        raise InputError("The method needs both fires and no-fires at levels that were used more than once")
    rungs, lowest, step = _ladder(x)

    count_fires = bool(2 * fires.sum() <= totals.sum())
    counts = fires if count_fires else totals - fires
    first_rung = rungs[counts > 0].min()
    n, a, b = (int((counts * (rungs - first_rung) ** power).sum()) for power in range(3))
    sigma_in_steps = float(_sigma_in_steps(rungs, counts))
    levels_used = int(rungs.max()) + 1
    notes = _objections(sigma_in_steps, levels_used)
    if not _is_balanced(rungs, fires, totals):
        notes.append("the counts are not those of an up-and-down test")
    mu_in_steps = float(first_rung + a / n + (-0.5 if count_fires else 0.5))
    g, h = _error_factors(mu_in_steps, sigma_in_steps)
    return DixonMood(
        mu=lowest + step * mu_in_steps,
        sigma=step * sigma_in_steps,
        step=step,
        counted="fires" if count_fires else "no-fires",
        N=n,
        A=a,
        B=b,
        G=g,
        H=h,
        levels_used=levels_used,
        run_in=run_in,
        valid=not notes,
        notes=tuple(notes),
    )


def dixon_mood_is_valid(levels: ArrayLike, fired: ArrayLike, step: float) -> NDArray[np.bool_]:
    """Whether σ is 0.5 to 2 steps, in many up-and-down tests at once, one in each row.

    The run-in is kept and the levels are not counted, which reproduces the table of
    Christensen, Novik and Unneberg (2024).
    """
    x, fires = np.asarray(levels, dtype=float), np.asarray(fired, dtype=bool)
    rungs = np.rint((x - x.min(axis=-1, keepdims=True)) / step)
    count_fires = 2 * fires.sum(axis=-1, keepdims=True) <= fires.shape[-1]
    return _sigma_is_valid(_sigma_in_steps(rungs, (fires == count_fires).astype(float)))


def _sigma_in_steps(rungs: Array, counts: Array) -> Array:
    n, a, b = ((counts * rungs**power).sum(axis=-1) for power in range(3))
    return np.asarray(1.62 * ((n * b - a**2) / np.maximum(n, 1) ** 2 + 0.029))


def _error_factors(mu_in_steps: float, sigma_in_steps: float) -> tuple[float, float]:
    """G and H, from the information in a long staircase, of whose shots half are counted."""
    z = (np.arange(-60, 62) - mu_in_steps % 1) / sigma_in_steps
    # As many steps go up from each rung as come down from the next.
    log_visits = np.append(0, np.cumsum(PROBIT.log_chance(z[:-1], -1.0) - PROBIT.log_chance(z[1:], 1.0)))
    visits = np.exp(log_visits - log_visits.max())
    information = 2 * visits / visits.sum() * PROBIT.information(z)
    return float(information.sum() ** -0.5), float((information @ z**2) ** -0.5)


def _sigma_is_valid(sigma_in_steps: Array | float) -> NDArray[np.bool_]:
    least, most = _VALID_SIGMA_IN_STEPS
    return np.asarray((least < sigma_in_steps) & (sigma_in_steps < most))


def _objections(sigma_in_steps: float, levels_used: int) -> list[str]:
    objections = []
    if not _sigma_is_valid(sigma_in_steps):
        objections.append(f"σ is {sigma_in_steps:.2f} steps, where the method needs 0.5 to 2")
    if levels_used not in _VALID_LEVEL_COUNTS:
        objections.append(f"{levels_used} levels were used, where the method needs 4 to 7")
    return objections


def _run_in_length(x: Array) -> int:
    """How many levels at the start were used only once."""
    if len(x) < 2:
        return len(x)
    same_within = 2 * _LADDER_TOLERANCE * np.median(np.abs(np.diff(x)))
    order = np.argsort(x)
    close = np.diff(x[order]) <= same_within
    repeated = order[np.append(close, False) | np.append(False, close)]
    return int(repeated.min(initial=len(x)))


def _ladder(x: Array) -> tuple[Array, float, float]:
    """Each level's rung, the level of rung 0, and the step."""
    distinct, where = np.unique(x, return_inverse=True)
    if len(distinct) < 2:
        raise InputError("The method needs at least two levels")
    gaps = np.diff(distinct)
    rungs = np.append(0.0, np.cumsum(gaps > gaps.max() / 3))[where]
    step, lowest = np.polyfit(rungs, x, 1)
    if np.abs(x - lowest - step * rungs).max() > _LADDER_TOLERANCE * step:
        raise InputError(
            "The method needs equally spaced levels, and these are not. "
            "If the steps were equal ratios, use the log10 scale"
        )
    return rungs, float(lowest), float(step)


def _is_balanced(rungs: Array, fires: Array, totals: Array) -> bool:
    """A staircase crosses each gap as often downwards as upwards, give or take one."""
    downs = np.bincount(rungs.astype(int), fires)[1:]
    ups = np.bincount(rungs.astype(int), totals - fires)[:-1]
    return bool(np.abs(downs - ups).max() <= 1)
