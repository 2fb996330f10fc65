"""How well the cells bear out one reading of a table."""

import math
from functools import cached_property

import numpy as np

from daq.tables.candidates import Layout
from daq.tables.column import Column
from daq.tables.content import Array
from daq.tables.names import Role
from daq.tables.sheet import Sheet

# In standard errors. Chance gives a column of no meaning the first in one table of 400.
CLEAR, FAINT = 3.0, 2.0
# Correlations of the groups' levels with their shares of fires.
STEEP, FLAT = 0.8, 0.5


class Evidence:
    def __init__(self, layout: Layout, sheet: Sheet) -> None:
        self.layout, self.sheet = layout, sheet
        level, (fires, trials) = layout.level.content.numbers, _counts(layout)
        self._rows = np.isfinite(level + fires + trials) & (trials > 0)
        self.level, self.fires, self.trials = level[self._rows], fires[self._rows], trials[self._rows]

    @cached_property
    def data(self) -> bytes:
        """The same for two readings that would give the same result."""
        unit = self.layout.level.unit
        level = np.float32(np.clip(self.level * (unit.factor if unit else 1), -1e38, 1e38))
        return np.concatenate([level, self.fires, self.trials]).tobytes()

    @cached_property
    def rise(self) -> float:
        """The correlation of the level with the share that fired."""
        _, rung = np.unique(self.level, return_inverse=True)
        pooled = np.bincount(rung, self.fires)[rung] / np.bincount(rung, self.trials)[rung]
        share = pooled if self.layout.repeats else self.fires / self.trials
        found = _correlation(rung.astype(float), share, self.trials)
        # Below zero the level may be a magnitude, or in decibels.
        return abs(found) if len(self.level) and self.level.max() < 0 else found

    @cached_property
    def trend(self) -> float:
        """That fires rise with the level, in standard errors, if each device is a trial of its own."""
        rung = np.unique(self.level, return_inverse=True)[1].astype(float)
        weights = np.concatenate([self.fires, np.maximum(self.trials - self.fires, 0)])
        fired = np.repeat([1.0, 0.0], len(rung))
        return _correlation(np.tile(rung, 2), fired, weights) * math.sqrt(weights.sum())

    @cached_property
    def tie(self) -> float:
        """How surely the marks go with the level: they follow it, or it follows them, as in a staircase."""
        if self.layout.repeats and self.pairs > 1 and self.is_tabulated:
            return abs(self.trend)
        fired = self.fires / self.trials
        rung = np.unique(self.level, return_inverse=True)[1].astype(float)
        follows = _correlation(rung, fired, np.ones(len(rung))) * math.sqrt(len(rung))
        steps = np.sign(np.diff(rung))
        leads = _correlation(steps, fired[:-1], np.ones(len(steps))) * math.sqrt(len(steps))
        return max(abs(follows), abs(leads))

    @property
    def is_borne_out(self) -> bool:
        if self.layout.is_grouped:
            return self.rise >= STEEP and self.trend >= CLEAR and len(self.level) > 2
        return self.tie >= CLEAR

    @property
    def is_weak(self) -> bool:
        if self.layout.is_grouped:
            return self.rise < FLAT or not self.is_orderly
        return self.tie < FAINT

    @property
    def is_orderly(self) -> bool:
        """Somebody chose these levels."""
        return self.layout.level.content.is_sorted or self.layout.level.content.is_ladder

    @property
    def separates(self) -> bool:
        """Fires and no-fires lie apart, as they do in a column that was measured after the shot."""
        fired, survived = self.level[self.fires > 0], self.level[self.fires < self.trials]
        return bool(
            len(fired) and len(survived) and (fired.min() > survived.max() or fired.max() < survived.min())
        )

    @cached_property
    def pairs(self) -> int:
        """The levels that have a row of each mark."""
        fired = self._marks > 0
        return len(np.intersect1d(self.level[fired], self.level[~fired]))

    @cached_property
    def is_tabulated(self) -> bool:
        """No level has two rows with one mark, in the whole table or within each lot."""
        rows = list(zip(self.level.tolist(), self._marks.tolist(), strict=True))
        if len(set(rows)) == len(rows):
            return True
        lots = (
            np.array(each.content.cells)[self._rows].tolist()
            for each in self.sheet.columns
            if each not in self.layout.columns
            and each.content.is_labels
            and len(each.content.tally) <= len(rows) / 4
        )
        return any(len(set(zip(rows, lot, strict=True))) == len(rows) for lot in lots)

    @property
    def _marks(self) -> Array:
        return np.minimum(self.fires, 1)

    @cached_property
    def oddities(self) -> int:
        """What a true reading would hardly show."""
        layout, level = self.layout, self.layout.level
        held = level.content.is_constant or (
            level.role is Role.UNKNOWN and level.content.distinct == 2 < len(self.level) / 2
        )
        # A few rows are too little to tell levels 1, 2, 3 from row numbers, against a heading.
        is_named = level.unit or (level.is_headed_as_level and len(self.level) < 5)
        odd = [held, level.content.names_rows and not is_named, 2 * (level.content.is_marks and not is_named)]
        if not layout.is_grouped:
            return sum(
                [*odd, bool(layout.result and layout.result.content.is_constant and len(self.level) > 5)]
            )
        unnamed = [each for each in layout.outcome if each and each.role in (Role.UNKNOWN, Role.WEIGHT)]
        odd += [each.content.is_constant for each in unnamed if each is not layout.trials]
        odd += [each.content.names_rows and len(self.level) > 4 for each in unnamed]
        if layout.trials in unnamed:
            sizes = layout.trials.content
            odd.append(sizes.is_ladder and sizes.is_sorted and sizes.distinct == len(self.level))
        return sum(odd)

    @property
    def adds_up(self) -> bool:
        """The table holds all three of fires, no-fires and trials."""
        return (
            self.layout.is_grouped
            and len(self.level) > 2
            and all(
                any(np.array_equal(each.content.numbers[self._rows], counts) for each in self.sheet.columns)
                for counts in (self.fires, self.trials - self.fires, self.trials)
            )
        )

    @property
    def unevenness(self) -> float:
        """Of the groups' sizes, which people make equal if they can."""
        return float(self.trials.std() / self.trials.mean()) if len(self.trials) else 0.0


def _counts(layout: Layout) -> tuple[Array, Array]:
    def numbers(column: Column | None) -> Array:
        return column.content.numbers if column else np.ones(len(layout.level.content.cells))

    if layout.result and not layout.is_grouped:
        fired = (
            np.array(list(map(bool, layout.result.content.cells)))
            if layout.ticks
            else layout.result.content.fired
        )
        return fired * numbers(layout.repeats), numbers(layout.repeats)
    if not layout.trials:
        return numbers(layout.result), numbers(layout.result) + numbers(layout.no_fires)
    trials = numbers(layout.trials)
    return numbers(layout.result) if layout.result else trials - numbers(layout.no_fires), trials


def _correlation(x: Array, y: Array, weights: Array) -> float:
    if not weights.sum() > 0:
        return 0.0
    x, y = x - np.average(x, weights=weights), y - np.average(y, weights=weights)
    spread = math.sqrt(abs((weights @ x**2) * (weights @ y**2)))
    return float(weights @ (x * y)) / spread if spread > 1e-9 else 0.0
