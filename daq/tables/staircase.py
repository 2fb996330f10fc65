"""The classic Bruceton sheet: a row for each level, a column for each shot, and X or O where they meet."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile, zip_longest

from daq.errors import InputError
from daq.tables import marks
from daq.tables.grid import HEAD_ROWS, Grid, Row, tidy
from daq.tables.names import RESULTS, STIMULI, role_of
from daq.tables.numbers import is_number

_FEWEST_SHOTS = 4
_DRAWN = re.compile(r"\s*([-+]?[\d.,]*\d(?: ?[a-zA-Zµ]?[AVWJ])?)[\s|:]+?([XOxo0\s]*[XOxo0])[\s|]*")

IsMark = Callable[[str], bool]


def drawn_grid(text: str, encoding: str) -> Grid | None:
    """A Bruceton sheet that is drawn with spaces, so that only a mark's place in its line tells its shot."""
    lines = text.split("\n", HEAD_ROWS)
    drawn = {line: found for line, each in enumerate(lines, 1) if (found := _DRAWN.fullmatch(each))}
    shots = {
        line: {found.start(2) + place: mark for place, mark in enumerate(found[2]) if not mark.isspace()}
        for line, found in drawn.items()
    }
    places = sorted(place for each in shots.values() for place in each)
    is_drawn = len(set(places)) == len(places) > len(drawn) > 1 and "x" in text.lower() and "\t" not in text
    if (
        not is_drawn
        or len(lines) > HEAD_ROWS
        or any(each.strip()[:1].isdigit() for each in lines[min(drawn) :] if not _DRAWN.fullmatch(each))
    ):
        return None
    rows = [
        (line, [drawn[line][1], *(shots[line].get(place, "") for place in places)])
        if line in drawn
        else (line, [re.sub(r"\s+1\s+2\s+3\s.*", "", each)])
        for line, each in enumerate(lines, 1)
    ]
    return Grid(tidy(rows), f"text, {encoding}", None)


def as_shots(grid: Grid) -> Grid:
    """A Bruceton sheet with a row for each shot, in firing order. Any other grid as it is."""
    if len(grid.rows) > HEAD_ROWS:
        return grid
    if turned := _with_levels_across(grid):
        return turned
    is_mark = _marks_of(grid)
    body = [row for row in grid.rows if _first_mark(row, is_mark) and not _numbers_shots(row)]
    levels = [row for row in body if any(map(is_number, row.cells[: _first_mark(row, is_mark)]))]
    if len(levels) < 2:
        return grid
    start = min(_first_mark(row, is_mark) for row in levels)
    levels = _without_fillers(levels, start)
    above = [row for row in grid.rows if row.line < levels[0].line and row not in body]
    # A printed form has more levels than the test reached.
    above = [
        row for row in above if _numbers_shots(row) or not is_number("".join(row.cells[start - 1 : start]))
    ]
    headings = next((row for row in reversed(above) if len(row.cells) > start), None)
    named = headings.cells[start : start + _FEWEST_SHOTS] if headings else []
    if any(role_of(heading) in RESULTS for heading in named):
        return grid
    between = [row for row in grid.rows if levels[0].line < row.line < levels[-1].line]
    if (
        headings
        and _numbers_shots(headings)
        and any(row.cells[0] == headings.cells[0] != "" for row in between)
    ):
        raise InputError(
            "it holds more than one Bruceton sheet. Save each test in a file of its own, with all of its "
            "shots side by side"
        )
    shots = _shot_columns(levels, start, headings, is_mark)
    if len(shots) < _FEWEST_SHOTS:
        return grid
    # A row whose level has a slip in it holds shots too, unlike a row that repeats the results.
    lines = {row.line for row in levels}
    levels += [
        row
        for row in _without_fillers(body, start)
        if row.line not in lines and not _shot_columns([row], start, None, is_mark).keys() & shots
    ]
    shots = _shot_columns(levels, start, headings, is_mark)
    title, header = _head(above, start)
    if crowded := [index for index, rows in shots.items() if len(rows) > 1]:
        rows = _run_down(levels, start, shots)
        if rows is None and 2 * len(crowded) < len(shots):
            both = " and ".join(str(row.line) for row in shots[crowded[0]])
            raise InputError(
                f"it is a Bruceton sheet, but column {crowded[0] + 1} has a mark on lines {both}. Leave one"
            )
        if rows is None:
            return grid
        header = Row(header.line, [*header.cells, "result", "count"])
        return replace(
            grid, rows=[*title, header, *rows], format=f"marks by level in {grid.format}", separator=None
        )
    rows = [
        Row(row.line, [*row.cells[:start], row.cells[index], str(shot)])
        for shot, (index, (row,)) in enumerate(sorted(shots.items()), 1)
    ]
    header = Row(header.line, [*header.cells, "result", "device"])
    return replace(
        grid, rows=[*title, header, *rows], format=f"Bruceton sheet in {grid.format}", separator=None
    )


def _with_levels_across(grid: Grid) -> Grid | None:
    """The sheet on its side: a column for each level, and a numbered row for each shot."""
    shots = list(takewhile(_is_one_shot, reversed(grid.rows)))[::-1]
    if not _FEWEST_SHOTS <= len(shots) < len(grid.rows):
        return None
    *title, (line, (corner, *levels)) = grid.rows[: -len(shots)]
    places = {len(row.cells) - 2 for row in shots}
    if not (1 < len(places) <= max(places) + 1 <= len(levels) and all(map(is_number, levels))):
        return None
    numbers = [row.cells[0] for row in shots]
    if numbers != [str(shot) for shot in range(1, len(shots) + 1)] or _numbers_shots(Row(line, levels)):
        return None
    header = Row(line, [corner if role_of(corner) in STIMULI else "level", "result", "device"])
    rows = [Row(line, [levels[len(cells) - 2], cells[-1], cells[0]]) for line, cells in shots]
    return Grid([*title, header, *rows], f"Bruceton sheet in {grid.format}", None)


def _is_one_shot(row: Row) -> bool:
    return len(row.cells) > 1 and marks.is_mark(row.cells[-1]) and not any(row.cells[1:-1])


def _marks_of(grid: Grid) -> IsMark:
    """The customary marks, or the sheet's own two, if those are all that stands after its levels."""
    rows = [row.cells[1:] for row in grid.rows if is_number(row.cells[0])]
    own = {cell for cells in rows for cell in cells if cell and not is_number(cell)}
    is_sparse = 2 * sum(cells.count("") for cells in rows) > sum(map(len, rows))
    return own.__contains__ if len(own) == 2 and is_sparse else marks.is_mark


def _without_fillers(rows: list[Row], start: int) -> list[Row]:
    """A dash or a dot fills the gaps if it shares a column with a mark. If it never does, it is a mark."""
    columns = [set(each) - {""} for each in zip_longest(*(row.cells[start:] for row in rows), fillvalue="")]
    fillers = {sign for sign in "-." if any(sign in column and len(column) > 1 for column in columns)}
    # Where "+" and "-" are listed after each level, they share columns too.
    if any("+" in column for column in columns):
        fillers -= {"-"}
    return [Row(line, ["" if cell in fillers else cell for cell in cells]) for line, cells in rows]


def _first_mark(row: Row, is_mark: IsMark) -> int:
    """The column of the row's first mark, or 0 if it has none after a label."""
    first = next((index for index, cell in enumerate(row.cells) if cell), 0)
    return next((index for index, cell in enumerate(row.cells) if index > first and is_mark(cell)), 0)


def _numbers_shots(row: Row) -> bool:
    return any(row.cells[index : index + 3] == ["1", "2", "3"] for index in range(min(len(row.cells), 10)))


def _shot_columns(
    levels: list[Row], start: int, headings: Row | None, is_mark: IsMark
) -> dict[int, list[Row]]:
    """The rows that each column has a mark in, up to the tallies or remarks that may follow the shots."""
    end = math.inf
    if headings and _numbers_shots(headings):
        end = 1 + max(index for index, cell in enumerate(headings.cells) if cell.isdecimal())
    filled = defaultdict(list)
    for row in levels:
        for index, cell in enumerate(row.cells[start:], start):
            # Past the numbered shots a number is a tally, but a mark is still a shot.
            if cell and (index < end or not is_number(cell)):
                filled[index].append(row)
    marked = [
        index
        for index, rows in filled.items()
        if all(is_mark(row.cells[index]) for row in rows)
        and (len(rows) == 1 or not all(is_number(row.cells[index]) for row in rows))
    ]
    if len(marked) < _FEWEST_SHOTS and len(levels) > 1:
        return {}
    # A strange mark among or just after the shots is one too, and is then refused by its line.
    last = max(marked, default=0)
    while len(rows := filled.get(last + 1, [])) == 1 and len(rows[0].cells[last + 1]) < 3:
        last += 1
    return {index: rows for index, rows in filled.items() if index <= last}


def _head(above: list[Row], start: int) -> tuple[list[Row], Row]:
    """The title, and the headings of the columns before the shots."""
    for row in reversed(above[-2:]):
        cells = [*row.cells, *[""] * start][:start]
        if any(cells) and role_of(cells[-1]).name not in ("ROW_NUMBER", "DEVICE", "TRIALS", "SERIAL"):
            return [each for each in above if each.line < row.line], Row(row.line, cells)
    return above[:-1], Row(above[-1].line if above else 0, [*[""] * (start - 1), "level"])


def _run_down(levels: list[Row], start: int, shots: dict[int, list[Row]]) -> list[Row] | None:
    """Marks that are simply listed after each level, as counts: their order is not known."""
    listed = [[row.cells[index] for index in sorted(shots) if row in shots[index]] for row in levels]
    is_packed = all(
        row.cells[start : start + len(cells)] == cells for row, cells in zip(levels, listed, strict=True)
    )
    is_once_each = len({tuple(row.cells[:start]) for row in levels}) == len(levels)
    if not (is_packed and is_once_each and all(marks.is_mark(cell) for cells in listed for cell in cells)):
        return None
    return [
        Row(row.line, [*row.cells[:start], cell, str(cells.count(cell))])
        for row, cells in zip(levels, listed, strict=True)
        for cell in dict.fromkeys(cells)
    ]
