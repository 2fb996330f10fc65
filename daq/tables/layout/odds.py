"""How well simple laws account for a column of counts. Each figure is the natural log of a probability."""

import math

import numpy as np
from numpy.typing import ArrayLike

from daq.tables.content import Array

# Rising curves over levels that are scaled to run from 0 to 1: their middles, and their slopes.
_MIDDLES, _SLOPES = np.meshgrid(np.linspace(-0.5, 1.5, 33), [2.0, 3, 5, 8, 12, 20, 40])
_MOST_RUNGS = 40
# A stray result must not rule a curve out.
_STRAY = 0.002

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def by_itself(counts: Array) -> float:
    """Of whole numbers that owe nothing to the others: a run, a cycle, blocks, a few values or a range."""
    if not len(counts):
        return 0.0
    one = -math.log(2 + np.abs(counts).max()) - 1
    values, times = np.unique(counts, return_counts=True)
    period = len(values)
    if np.ptp(np.diff(counts, prepend=2 * counts[0] - counts[min(1, len(counts) - 1)])) == 0:
        return one - 2 * (period > 1)
    if 2 * period <= len(counts) and np.array_equal(counts[period:], counts[:-period]):
        return one - period
    spread = min(np.ptp(counts) + 1, math.sqrt(2 * math.pi * math.e * (counts.var() + 0.1)))
    in_blocks = one + np.count_nonzero(np.diff(counts)) * (one - math.log(len(counts)))
    few_values = period * one + float(times @ np.log(times / len(counts)))
    return float(max(in_blocks, few_values, one - 2 - len(counts) * math.log(spread)))


def of_fires(rungs: Array, fires: Array, trials: Array) -> tuple[float, float]:
    """Of these counts of fires if they rise with the level, and if they take no notice of it."""
    ways = _log_factorials(trials) - _log_factorials(fires) - _log_factorials(trials - fires)
    any_share = -float(np.log(trials + 1).sum())
    rising, level = ways + _on_a_curve(rungs, fires, trials), ways + _at_one_share(fires.sum(), trials.sum())
    # Large groups show every fault of a curve's shape, so a mere rise must do.
    shares = (fires / trials)[np.argsort(rungs)]
    if len(np.unique(rungs)) == len(rungs) and (np.diff(shares) >= 0).all():
        orders = math.lgamma(len(rungs) + 1) - _log_factorials(np.unique(shares, return_counts=True)[1])
        rising = max(rising, any_share + orders - 2)
    level = max(level, any_share)
    return max(rising, any_share - 3), level


def that_marks_follow(rungs: Array, fires: Array, trials: Array) -> float:
    """The log of the odds that results go with the level, whichever of the two marks is the fire."""
    either = max(_on_a_curve(rungs, fires, trials), _on_a_curve(rungs, trials - fires, trials))
    return either - _at_one_share(fires.sum(), trials.sum())


def that_marks_lead(rungs: Array, fired: Array) -> float:
    """The log of the odds that each result decides whether the next level is higher, as in a staircase."""
    steps = np.diff(rungs)
    up, after = steps[steps != 0] > 0, fired[:-1][steps != 0] > 0
    apart = sum(_at_one_share(up[rows].sum(), rows.sum()) for rows in (after, ~after))
    return apart - _at_one_share(up.sum(), len(up))


def _at_one_share(fires: float, trials: float) -> float:
    return math.lgamma(fires + 1) + math.lgamma(trials - fires + 1) - math.lgamma(trials + 2)


def _on_a_curve(rungs: Array, fires: Array, trials: Array) -> float:
    top = rungs.max(initial=0)
    steps = int(min(top, _MOST_RUNGS))
    bins = np.rint(rungs * steps / max(top, 1)).astype(int)
    fired, tried = np.bincount(bins, fires, steps + 1), np.bincount(bins, trials, steps + 1)
    z = _SLOPES[..., None] * (np.linspace(0, 1, steps + 1) - _MIDDLES[..., None])
    share = _STRAY + (1 - 2 * _STRAY) / (1 + np.exp(-z))
    logs = np.log(share) @ fired + np.log1p(-share) @ (tried - fired)
    return float(logs.max() + np.log(np.exp(logs - logs.max()).mean()))


def _log_factorials(counts: ArrayLike) -> float:
    values, times = np.unique(counts, return_counts=True)
    return float(times @ _log_gamma(values + 1))
