"""Go/no-go data as arrays: a row for each shot, and a column for each test. A real test is one column."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from daq.stats.links import Array

Mask = NDArray[np.bool_]
Columns = Mask | NDArray[np.intp] | slice

# Levels that differ by less than this share of the tested range differ only by the computer's rounding.
_SAME_LEVEL = 1e-12


@dataclass(frozen=True)
class Shots:
    """`x` is on the analysis scale, and `sign` is +1 for a fire and −1 for a no-fire.

    In grouped data `count` is a column that says how many devices each row stands for.
    """

    x: Array
    sign: Array
    count: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    @property
    def tests(self) -> int:
        return int(self.x.shape[1])

    def select(self, tests: Columns) -> "Shots":
        if isinstance(tests, slice):
            return self if tests == slice(None) else Shots(self.x[:, tests], self.sign[:, tests], self.count)
        # Plain indexing would lay the copy out by columns, which makes every later sum slow.
        index = np.flatnonzero(tests) if tests.dtype == bool else tests
        return Shots(self.x.take(index, axis=1), self.sign.take(index, axis=1), self.count)

    def first(self, rows: int) -> "Shots":
        return Shots(self.x[:rows], self.sign[:rows], None if self.count is None else self.count[:rows])

    def total(self, values: Array | Mask) -> Array:
        """The sum over the devices of each test."""
        return np.asarray((values if self.count is None else values * self.count).sum(axis=0), dtype=float)

    @cached_property
    def fired(self) -> Mask:
        return self.sign > 0

    @cached_property
    def fires(self) -> Array:
        return self.total(self.fired)

    @cached_property
    def no_fires(self) -> Array:
        return self.total(~self.fired)

    @property
    def devices(self) -> int:
        return len(self) if self.count is None else int(self.count.sum())

    @cached_property
    def lowest(self) -> Array:
        return np.asarray(self.x.min(axis=0, initial=np.inf))

    @cached_property
    def highest(self) -> Array:
        return np.asarray(self.x.max(axis=0, initial=-np.inf))

    @cached_property
    def span(self) -> Array:
        return np.maximum(self.highest - self.lowest, 0.0)

    @cached_property
    def highest_no_fire(self) -> Array:
        return np.asarray(np.where(self.fired, -np.inf, self.x).max(axis=0, initial=-np.inf))

    @cached_property
    def lowest_fire(self) -> Array:
        return np.asarray(np.where(self.fired, self.x, np.inf).min(axis=0, initial=np.inf))

    @cached_property
    def gap(self) -> Array:
        """From the highest no-fire up to the lowest fire: negative with overlap, ∞ with one outcome only."""
        gap = self.lowest_fire - self.highest_no_fire
        return np.where(np.abs(gap) <= _SAME_LEVEL * self.span, 0.0, gap)

    @cached_property
    def middle(self) -> Array:
        """The middle of the gap or of the overlap. It is infinite with one outcome only."""
        return (self.lowest_fire + self.highest_no_fire) / 2

    @cached_property
    def mixed(self) -> Mask:
        """Whether both outcomes have been seen."""
        return np.isfinite(self.gap)

    @cached_property
    def overlaps(self) -> Mask:
        return self.gap < 0

    @cached_property
    def rises(self) -> Mask:
        """Whether the fires lie higher, on average, than the no-fires."""
        x = self.x - self.lowest
        above = self.total(x * self.fired) * self.no_fires - self.total(x * ~self.fired) * self.fires
        return above > _SAME_LEVEL * self.span * self.fires * self.no_fires

    def grouped(self) -> "Shots":
        """One test, with a row for each distinct level and outcome, in order of level."""
        count = np.ones(len(self)) if self.count is None else self.count[:, 0]
        levels, index = np.unique(self.x[:, 0], return_inverse=True)
        totals = np.bincount(2 * index + self.fired[:, 0], count)
        kept = np.flatnonzero(totals)
        return Shots(levels[kept // 2, None], 2.0 * (kept[:, None] % 2) - 1, totals[kept, None] * 1.0)

    def condensed(self, centre: float, spread: float) -> "Shots":
        """One grouped test, with levels pooled that are within spread/200 of each other, or more far out."""
        count = np.ones(len(self)) if self.count is None else self.count[:, 0]
        pool = 2 * np.rint(200 * np.arcsinh((self.x[:, 0] - centre) / spread)) + self.fired[:, 0]
        pools, index = np.unique(pool, return_inverse=True)
        totals = np.bincount(index, count) * 1.0
        x = centre + np.bincount(index, count * (self.x[:, 0] - centre)) / totals
        return Shots(x[:, None], 2 * (pools[:, None] % 2) - 1, totals[:, None])

    def one_by_one(self) -> "Shots":
        """With a row for each device."""
        if self.count is None:
            return self
        count = self.count[:, 0].astype(int)
        return Shots(np.repeat(self.x, count, axis=0), np.repeat(self.sign, count, axis=0))
