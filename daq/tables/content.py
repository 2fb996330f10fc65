"""What a column holds, whatever its heading says."""

import math
import re
from collections import Counter
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from daq.tables import marks
from daq.tables.numbers import is_number, parse_count, rough_value

Array = NDArray[np.float64]

# A column's kind is plain from this many of its distinct cells.
_ENOUGH = 200
# No count of devices is as large as a date or a long serial number.
_LEAST_SERIAL = 10_000
_DATE = re.compile(r"\d{1,4}([-./])\w{1,3}\1\d{1,4}|\d\d?:\d\d|\d\d?[A-Za-z]{3}\d\d|20\d{6}$|\d{4}年")


class Content:
    """`decimal` is the mark that the file's numbers seem to have."""

    def __init__(self, cells: list[str], decimal: str = ".") -> None:
        self.cells = cells
        self.decimal = decimal

    @cached_property
    def tally(self) -> Counter[str]:
        """Of the cells that are not empty."""
        return Counter(filter(None, self.cells))

    @cached_property
    def _some(self) -> list[tuple[str, int]]:
        return list(islice(self.tally.items(), _ENOUGH))

    @property
    def is_full(self) -> bool:
        """But for a slip or a few rejects. A remark or a time to function is not."""
        return self.tally.total() >= 0.8 * len(self.cells) - 0.5

    @cached_property
    def is_numeric(self) -> bool:
        numbers = sum(count for cell, count in self._some if is_number(cell))
        return 2 * numbers >= sum(count for _, count in self._some) > 0

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell is none. Good for weighing a column, not for the fit."""
        value = {cell: rough_value(cell, self.decimal) for cell in self.tally} if self.is_numeric else {}
        return np.array([value.get(cell, math.nan) for cell in self.cells])

    @cached_property
    def known(self) -> Array:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.known)) if self.is_numeric else len(self.tally)

    @property
    def is_constant(self) -> bool:
        return self.distinct == 1 and len(self.cells) > 2

    @cached_property
    def is_whole(self) -> bool:
        numbers = (cell for cell, _ in self._some if is_number(cell))
        return self.is_numeric and all(parse_count(cell, self.decimal) is not None for cell in numbers)

    @cached_property
    def is_counter(self) -> bool:
        """Row numbers: perhaps with gaps, sorted into another order, or begun again for each lot."""
        if not self.is_whole or len(values := self.known) < 2:
            return False
        by_one = np.mean(np.diff(values) == 1) - 4 * np.mean(np.diff(values) == 0)
        if len(values) < 8:
            return bool((values.min() <= 1 or values.min() > 100) and (np.diff(np.sort(values)) == 1).all())
        # A few counts may all differ by chance, but they neither keep rising nor leave no gap.
        span = len(values) * (2 if len(values) > 30 or self.is_sorted else 1)
        return bool(by_one > 0.8 or (self.distinct == len(values) and np.ptp(values) < span))

    @cached_property
    def names_rows(self) -> bool:
        """A counter, a serial number, or a date that is written as a number."""
        if self.is_counter or not self.is_whole:
            return self.is_counter
        return bool(self.known.min() >= _LEAST_SERIAL and np.ptp(self.known) < 0.05 * self.known.min())

    @cached_property
    def is_marks(self) -> bool:
        """Customary marks, but for a slip. Other numbers in several rows are counts or shares."""
        others = sum(count for cell, count in self._some if is_number(cell) and not marks.is_mark(cell))
        customary = sum(count for cell, count in self._some if marks.is_mark(cell))
        return 2 * customary >= self.tally.total() > 0 and others <= max(1, len(self.cells) // 50)

    @cached_property
    def two_marks(self) -> list[str]:
        """The column's two words, customary or not, if it has just two."""
        words = {marks.fold(cell) for cell, _ in self._some if not marks.is_no_trial(cell)}
        return sorted(words) if len(words) == 2 and self.is_full else []

    @cached_property
    def fired(self) -> Array:
        """1 and 0 for the marks, and NaN for other cells. Where a mark's meaning is open, 1 is either."""
        meaning = marks.customary(Counter(marks.fold(cell) for cell, _ in self._some))
        if self.two_marks and len(set(meaning.values())) < 2:
            meaning = dict(zip(self.two_marks, (False, True), strict=True))
        value = {cell: float(meaning.get(marks.fold(cell), math.nan)) for cell, _ in self._some}
        return np.array([value.get(cell, math.nan) for cell in self.cells])

    @cached_property
    def is_dates(self) -> bool:
        return 2 * sum(bool(_DATE.match(cell)) for cell, _ in self._some) > len(self._some)

    @cached_property
    def is_labels(self) -> bool:
        """A few values that each stand for several rows."""
        repeated = sum(count for count in self.tally.values() if count > 1)
        return (
            self.is_full and 1 < len(self.tally) <= len(self.cells) / 2 and repeated >= 0.8 * len(self.cells)
        )

    @cached_property
    def is_in_blocks(self) -> bool:
        """Labels, each of whose rows stand together."""
        changes = sum(one != other for one, other in zip(self.cells, self.cells[1:], strict=False))
        return self.is_labels and changes < len(self.tally)

    @cached_property
    def is_cyclic(self) -> bool:
        """Such as the position in a fixture: 1, 2, 3, 1, 2, 3."""
        period = len(self.tally)
        return self.is_labels and self.cells[period:] == self.cells[:-period]

    @cached_property
    def is_sorted(self) -> bool:
        steps = np.diff(self.known)
        return bool((steps >= 0).all() or (steps <= 0).all())

    @cached_property
    def is_ladder(self) -> bool:
        """Four or more rungs, in equal steps or equal ratios, as people choose levels."""
        rungs = np.unique(np.abs(self.known))
        if len(rungs) < 4:
            return False
        ladders = [np.diff(rungs), *([np.diff(np.log(rungs))] if rungs[0] else [])]
        return any(np.ptp(steps) < 0.05 * steps.mean() for steps in ladders)

    @property
    def is_wide(self) -> bool:
        """Unlike a resistance or a room's temperature, which keep to a narrow band."""
        return bool(len(self.known) and np.ptp(self.known) >= 0.5 * np.abs(self.known).max() > 0)
