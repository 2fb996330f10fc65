"""Finds the header among a file's first rows, below any title."""

from daq.errors import InputError
from daq.tables.grid import HEAD_ROWS, Row, holds_values
from daq.tables.names import known_headings, names_a_table
from daq.tables.numbers import is_number, parse_count
from daq.tables.units import parse_unit


def find_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows below it. What stands above is a title."""
    head = rows[:HEAD_ROWS]
    first_values = next((place for place, row in enumerate(head) if holds_values(row.cells)), len(head))
    if first_values == len(head):
        # The results may be in the user's own words.
        first_values = next((place for place in range(len(head)) if _begins_a_table(head[place:])), len(head))
    named = [place for place, row in enumerate(head) if _is_text(row) and names_a_table(row.cells)]
    if named:
        # A title may hold numbers, and may name the columns too.
        above = [place for place in reversed(named) if place < first_values] or named[:1]
        place = max(above, key=lambda place: known_headings(head[place].cells))
        if place < first_values or not _is_table(head[first_values:place], len(head[place].cells)):
            return _with_units(rows[place], rows[place + 1 :])
    if first_values == len(head):
        if all(map(is_comment, rows)):
            return None, []
        if len(rows) == 1 and len(rows[0].cells) > 1 and _is_text(rows[0]):
            return rows[0], []
        raise InputError("it holds no table with a level and a result in each row. Check that it is the file")
    if _heads_counts_by_mark(head[first_values:]):
        return _with_units(rows[first_values], rows[first_values + 1 :])
    start = first_values
    # A first shot with a slip in it must not pass for a title.
    while start > 0 and _may_be_shot(rows[start - 1], len(rows[first_values].cells)):
        start -= 1
    if start > 1 and _is_units(rows[start - 1]) and len(rows[start - 2].cells) > 1:
        start -= 1
    fewest_headings = max(len(rows[first_values].cells) - 1, 2)
    if start > 0 and _is_text(rows[start - 1]) and len(rows[start - 1].cells) >= fewest_headings:
        return _with_units(rows[start - 1], rows[start:])
    return None, rows[start:]


def _with_units(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Joins a row of units to the header above it."""
    headings = [" ".join(cell.split()) for cell in header.cells]
    if headings[0] == "#" and rows and len(rows[0].cells) < len(headings):
        headings = headings[1:]
    if rows and _is_units(rows[0]) and len(rows[0].cells) <= len(headings):
        for index, cell in enumerate(rows[0].cells):
            if parse_unit(cell.strip("()[]")):
                headings[index] += f" ({cell.strip('()[]')})"
        rows = rows[1:]
    return Row(header.line, headings), rows


def _heads_counts_by_mark(rows: list[Row]) -> bool:
    """R and pandas head the counts of each result with its mark, as in "current, 0, 1"."""
    first, below = rows[0].cells, [row.cells for row in rows[1:] if len(row.cells) == len(rows[0].cells)]
    numbers = [index for index, cell in enumerate(first) if is_number(cell)]
    return (
        len(first) > 2
        and not first[0][:1].isdigit()
        and [first[index] for index in numbers] in (["0"], ["0", "1"], ["1", "0"])
        and all(any((parse_count(cells[index]) or 0) > 1 for cells in below) for index in numbers)
        and all(is_number(cells[0]) for cells in below[:2])
    )


def _is_table(rows: list[Row], width: int) -> bool:
    return len(rows) > 2 and all(holds_values(row.cells) and len(row.cells) == width for row in rows)


def _begins_a_table(rows: list[Row]) -> bool:
    first = rows[:3]
    return len(first) == 3 and all(
        len(row.cells) == len(first[0].cells) > 1 and not _is_text(row) for row in first
    )


def _may_be_shot(row: Row, width: int) -> bool:
    if len(row.cells) == 1:
        return is_number(row.cells[0])
    return len(row.cells) == width and not is_comment(row) and any(cell[:1].isdigit() for cell in row.cells)


def _is_text(row: Row) -> bool:
    return not any(map(is_number, row.cells))


def _is_units(row: Row) -> bool:
    return all(cell in ("", "-") or cell[0] in "([<" or parse_unit(cell) for cell in row.cells)


def is_comment(row: Row) -> bool:
    """Unlike "#3" for a device, or a spreadsheet's "#N/A"."""
    first = row.cells[0]
    return first.startswith("#") and (len(row.cells) == 1 or first[1:2] in ("", " ", "#"))
