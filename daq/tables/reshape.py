"""Tables that do not give each value a cell, or each group a row, laid out so that they do."""

import re
from dataclasses import replace

from daq.tables.grid import HEAD_ROWS, Grid, Row
from daq.tables.marks import is_mark
from daq.tables.names import RESULTS, role_of
from daq.tables.numbers import is_number

_FRACTION = re.compile(r"(\d{1,6}) ?(?:/|of|out of) ?(\d{1,6})")
_MOST_ROWS_ACROSS = 8


def upright(grid: Grid) -> Grid:
    """A table whose headings run down its first column, turned. Its lines are then the file's columns."""
    across = [row for row in grid.rows[:HEAD_ROWS] if _runs_across(row.cells)]
    if not 1 < len(across) <= _MOST_ROWS_ACROSS or grid.rows[-len(across) :] != across:
        return grid
    title, width = grid.rows[: -len(across)], max(len(row.cells) for row in across)
    is_headed_above = any(len(row.cells) >= width - 1 for row in title)
    if is_headed_above or width < len(across) + 2 or len({row.cells[0] for row in across}) < len(across):
        return grid
    columns = zip(*([*row.cells, *[""] * width][:width] for row in across), strict=True)
    rows = [Row(line, list(cells)) for line, cells in enumerate(columns, across[0].line)]
    return replace(grid, rows=[*title, *rows], format=f"{grid.format}, headed down its side", separator=None)


def _runs_across(cells: list[str]) -> bool:
    is_heading = cells[0][:1].isalpha() and not any(map(str.isdigit, cells[0]))
    numbers, marks = sum(map(is_number, cells)), sum(map(is_mark, cells[1:]))
    return is_heading and len(cells) > 3 and max(numbers, marks) >= 0.8 * (len(cells) - 1)


def with_fractions_split(grid: Grid) -> Grid:
    """Results such as 3/20, as a column of fires and one of trials."""
    last = grid.rows[-1].cells if len(grid.rows) <= HEAD_ROWS and grid.rows else []
    for index in (index for index, cell in enumerate(last) if _FRACTION.fullmatch(cell)):
        found = [_FRACTION.fullmatch("".join(row.cells[index : index + 1])) for row in grid.rows]
        first = next(place for place, each in enumerate(found) if each)
        headings = grid.rows[first - 1].cells if first and len(grid.rows[first - 1].cells) > index else []
        others = [cell for row in grid.rows[first:] for cell in row.cells if is_mark(cell)]
        # Beside other results it is a date, or a label.
        if 2 * len(others) > len(found) - first or RESULTS & set(
            map(role_of, headings[:index] + headings[index + 1 :])
        ):
            continue
        if not all(each and int(each[1]) <= int(each[2]) for each in found[first:]):
            continue
        # Whether the first number counts the fires is judged like any count that nothing names.
        parts = [each and each.groups() for each in found]
        if headings:
            parts[first - 1] = headings[index].partition("/")[0].strip(), "trials"
        rows = [
            Row(row.line, [*row.cells[:index], *part, *row.cells[index + 1 :]]) if part else row
            for row, part in zip(grid.rows, parts, strict=True)
        ]
        return replace(grid, rows=rows, separator=None)
    return grid
