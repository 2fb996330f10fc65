"""How well the cells bear out one reading of a table.

Points are natural logs of odds, against columns that have nothing to do with the test. Those for a rise with
the level are computed. The others are judgements, which tests/tables/test_layouts.py holds to account.
"""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from daq.tables.column import Column
from daq.tables.content import Array
from daq.tables.layout import odds
from daq.tables.layout.candidates import Layout
from daq.tables.names import OPEN, Role
from daq.tables.sheet import Sheet

# A reading is ruled out by one with this many more points: odds of 90 to 1.
DECISIVE = 4.5
# Two columns that both go with the results this surely are not told apart by which does so better.
CERTAIN = 7.0
_ABSURD = -12.0
_ENOUGH_ROWS = 1000


class Evidence:
    def __init__(self, layout: Layout, sheet: Sheet) -> None:
        self.layout, self.sheet = layout, sheet
        level, (fires, trials) = layout.level.content.numbers, _counts(layout)
        is_possible = (fires >= 0) & (fires <= trials)
        self._impossible = int(np.sum(np.isfinite(trials) & ~is_possible))
        self._is_used = np.isfinite(level + trials) & (trials > 0) & is_possible
        # Of a long table, a run that shows the order of the shots, and a spread that shows their range.
        run, rest = np.split(np.flatnonzero(self._is_used), [_ENOUGH_ROWS])
        self._rows = np.concatenate([run, rest[:: 1 + len(rest) // _ENOUGH_ROWS]])
        self.level, self.fires, self.trials = level[self._rows], fires[self._rows], trials[self._rows]

    @cached_property
    def data(self) -> bytes:
        """The same for two readings that would give the same result."""
        column = self.layout.level
        level = np.clip(column.content.numbers * (column.unit.factor if column.unit else 1), -1e38, 1e38)
        return np.array([np.float32(level), *_counts(self.layout)])[:, self._is_used].tobytes()

    @cached_property
    def points(self) -> float:
        if not self.layout.is_grouped:
            return self.coarse_points
        if self.layout.per:
            return min(self.coarse_points, self._customs + self._as_counts)
        # Columns may go together for other reasons, so only a rise with the level earns much.
        return self._customs + min(self._as_counts, 4 + 2 * max(self.dependence, 0))

    @cached_property
    def coarse_points(self) -> float:
        """With no reward for a fit that is better than good."""
        measured_after = not self.layout.is_grouped and self.separates and len(self.level) > 9
        return self._customs + min(max(self.dependence, -2), CERTAIN) - 4 * measured_after

    @cached_property
    def dependence(self) -> float:
        """The log of the odds that levels and results go together."""
        if self.layout.is_grouped:
            rising, regardless = self._of_fires
            return rising - regardless
        if self.is_tally:
            return odds.that_marks_follow(self._rungs, self.fires, self.trials)
        follow = odds.that_marks_follow(self._rungs, self._marks, np.ones(len(self.level)))
        return follow + max(odds.that_marks_lead(self._rungs, self._marks), 0)

    @cached_property
    def rise(self) -> float:
        """Above zero if fires are commoner at the higher levels."""
        return float(self._rungs @ (self.fires * self.trials.sum() - self.trials * self.fires.sum()))

    @property
    def is_staircase(self) -> bool:
        """Each result decides the next level, so each row is a shot."""
        return odds.that_marks_lead(self._rungs, self._marks) > DECISIVE

    @property
    def rises_clearly(self) -> bool:
        return self.rise > 0 and odds.that_marks_follow(self._rungs, self.fires, self.trials) > DECISIVE

    @cached_property
    def _rungs(self) -> Array:
        """The levels' ranks. Below zero they may be magnitudes, or in decibels."""
        rungs = np.unique(self.level, return_inverse=True)[1].astype(float)
        falls = rungs @ (self.fires * self.trials.sum() - self.trials * self.fires.sum()) < 0
        unit = self.layout.level.unit
        is_magnitude = (bool(unit.si) if unit else falls) and len(rungs) and self.level.max() <= 0
        return rungs.max() - rungs if is_magnitude else rungs

    @cached_property
    def _of_fires(self) -> tuple[float, float]:
        return odds.of_fires(self._rungs, self.fires, self.trials)

    @property
    def _as_counts(self) -> float:
        """How much better groups of trials account for the two counts than each does for itself."""
        layout = self.layout
        counts = (
            (layout.result, self.fires),
            (layout.no_fires, self.trials - self.fires),
            (layout.trials, self.trials),
        )
        apart = sum([odds.by_itself(values) for column, values in counts if column][:2])
        rising, regardless = self._of_fires
        return odds.by_itself(self.trials) + max(rising, regardless - 2) - apart - 6 * self._impossible

    @cached_property
    def _customs(self) -> float:
        """Points for the way in which people choose levels, and write results."""
        outcome = self._group_customs if self.layout.is_grouped else self._mark_customs
        return self.level_customs + outcome + _ABSURD * (not len(self.level))

    @cached_property
    def level_customs(self) -> float:
        column, rows = self.layout.level, len(self.level)
        content, is_summary = column.content, self.layout.is_grouped or self.is_tally
        # A few rows are too little to tell levels 1, 2, 3 from row numbers, against a heading.
        is_named = bool(column.unit) or (column.is_headed_as_level and rows < 5)
        if content.is_constant or (not is_named and (content.is_marks or self._restates(column))):
            return _ABSURD
        if content.names_rows and not is_named:
            is_plain = content.known.min() <= 1 or content.known.min() > 100
            return -6 if not is_summary else -max(4, rows / 3) if is_plain else 2
        if is_summary:
            return 2 * content.is_ladder + (1 if content.is_sorted or content.is_ladder else -3)
        return 2 * (content.is_ladder or content.is_in_blocks) - 4 * content.is_cyclic

    @property
    def _mark_customs(self) -> float:
        if not (result := self.layout.result) or self.layout.ticks:
            return 0
        content, rows = result.content, len(self.level)
        tally = min(self.pairs, 5) + 3 * self.has_even_groups if self.is_tally else 0
        if content.distinct == 1:
            return -4 * (rows > 3)
        if content.is_marks:
            has_a_count = content.is_numeric and content.known.max() > 1 and rows < 20
            return tally + min(rows, 6 if content.is_numeric else 10) - 4 * has_a_count
        return tally + (-4 if content.is_in_blocks or content.is_numeric else 2)

    @property
    def _group_customs(self) -> float:
        layout = self.layout
        # A third count, or a share, that follows from the other two bears them out.
        further = [each for each in self.sheet.columns if each not in layout.columns and self._restates(each)]
        points = 6.0 * bool(further or (layout.result and layout.trials and layout.no_fires))
        points += 2 * self.has_even_groups
        for column in filter(None, layout.outcome):
            if column.role in OPEN and len(self.level) > 3:
                is_size = column is layout.trials
                points -= 8 * (column.content.is_constant and not is_size)
                points -= (8 if is_size else 4) * column.content.names_rows
                points -= 4 * (is_size and column.content.is_sorted and column.content.is_ladder)
        if self.rise < 0:
            points -= min(max(odds.that_marks_follow(self._rungs, self.fires, self.trials), 0), 5)
        if layout.result is None and layout.no_fires and layout.no_fires.role is not Role.NO_FIRES:
            # Counts that nothing names are the fires, as a rule.
            points -= 1.5 if self.rise > 0 else 6
        return points + 5 * self._is_in_customary_order

    @property
    def _is_in_customary_order(self) -> bool:
        """With no header: level, trials and fires, perhaps after a row number."""
        numeric = [each for each in self.sheet.columns if each.content.is_numeric]
        numeric = numeric[1:] if len(numeric) == 4 and numeric[0].counts_rows() else numeric
        is_so = [self.layout.level, self.layout.trials, self.layout.result] == numeric
        return is_so and not self.sheet.has_header and self.rise >= 0 and self.fires.max(initial=0) > 1

    def _restates(self, column: Column) -> bool:
        """Whether it holds one of the groups' counts again, or a share of them."""
        if not self.layout.is_grouped or len(self.level) < 3 or not column.content.is_numeric:
            return False
        values, rest = column.content.numbers[self._rows], self.trials - self.fires
        if any(np.array_equal(values, counts) for counts in (self.fires, rest, self.trials)):
            return not column.content.is_counter
        shares = [part / self.trials for part in (self.fires, rest)]
        return any((np.abs(values / whole - share) < 0.0051).all() for share in shares for whole in (1, 100))

    @property
    def completed(self) -> Layout:
        """With the third of fires, no-fires and trials, if the table holds it under a heading of its own."""
        layout = self.layout
        counts = {"result": self.fires, "no_fires": self.trials - self.fires, "trials": self.trials}
        for (use, values), column in product(counts.items(), self.sheet.with_role(*OPEN)):
            is_free = not layout.per and not (
                getattr(layout, use) or column in layout.columns or column in self.sheet.ignored
            )
            if (
                is_free
                and self._restates(column)
                and np.array_equal(column.content.numbers[self._rows], values)
            ):
                layout = replace(layout, **{use: column})
        return layout

    @property
    def separates(self) -> bool:
        """Fires and no-fires lie apart, as they do in a column that was measured after the shot."""
        fired, survived = self.level[self.fires > 0], self.level[self.fires < self.trials]
        return bool(
            len(fired) and len(survived) and (fired.min() > survived.max() or fired.max() < survived.min())
        )

    @cached_property
    def is_tally(self) -> bool:
        """A row for each level and result, with a count."""
        return bool(self.layout.repeats) and self.pairs > 1 and self.is_tabulated

    @property
    def has_even_groups(self) -> bool:
        sizes = np.bincount(self._rungs.astype(int), self.trials) if self.layout.repeats else self.trials
        return bool(len(sizes) and sizes.std() < 0.25 * sizes.mean())

    @cached_property
    def pairs(self) -> int:
        """The levels that have a row of each mark, be it with a count of 0."""
        assert self.layout.result
        level, fired = self.layout.level.content.numbers, self.layout.result.content.fired
        return len(np.intersect1d(level[fired == 1], level[fired == 0]))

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
        return np.where(self.fires > 0, 1.0, 0.0)


def _counts(layout: Layout) -> tuple[Array, Array]:
    def numbers(column: Column | None) -> Array:
        return column.content.numbers if column else np.ones(len(layout.level.content.cells))

    if layout.result and not layout.is_grouped:
        content = layout.result.content
        fired = np.array(list(map(bool, content.cells))) if layout.ticks else content.fired
        return fired * numbers(layout.repeats), numbers(layout.repeats)
    if not layout.trials:
        return numbers(layout.result), numbers(layout.result) + numbers(layout.no_fires)
    trials = numbers(layout.trials)
    if layout.result and layout.per:
        return layout.fires_from_shares(layout.result.content.cells, trials), trials
    return numbers(layout.result) if layout.result else trials - numbers(layout.no_fires), trials
