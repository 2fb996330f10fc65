"""A text file or a workbook as rows of cells, each with its line number."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from daq.errors import InputError
from daq.tables.marks import is_mark
from daq.tables.names import names_a_table
from daq.tables.numbers import is_number
from daq.tables.units import parse_unit

MAX_ROWS = 1_000_000
# A table's start is looked for in this many rows.
HEAD_ROWS = 200

_ALIGNED, _SPACES = "  ", " "
_SEPARATORS = {
    "\t": "tab-separated",
    ";": "semicolon-separated",
    ",": "comma-separated",
    "|": "bar-separated",
    _ALIGNED: "space-separated",
    _SPACES: "space-separated",
}
_EXCEL_HINT = re.compile(r'"?sep=([\t;,|])"?[\t;,|]*\n', re.IGNORECASE)
# Stata lists a table in a box, with the rows' numbers outside it.
_STATA_ROW = re.compile(r"^ *1\. \|[^|\n]*\| *$", re.MULTILINE)
_STATA_BOX = re.compile(r"^ *(?:\d+\. )?\|([^|\n]*)\| *$", re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|((?i:no[nt]? (?:fired?|go)\b)|\S+)')
_TWO_NUMBERS = re.compile(r"[-\d.,]+( [-\d.,]+)+")
_RULE = re.compile(r"[-=_+:|*\s]{3,}|```\w*")
_ZERO_WIDTH = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN_CHARACTERS = _ZERO_WIDTH | _FULL_WIDTH


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. `separator` is None for a workbook."""

    rows: list[Row]
    format: str
    separator: str | None


def text_grid(text: str, encoding: str) -> Grid:
    require_few_rows(text.count("\n") - 1)
    if _STATA_ROW.search(text[:5000]):
        text = _STATA_BOX.sub(r"\1", text)
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() - 1 :]
    else:
        head = [line.rstrip("\n")[:2000] for line in islice(filter(str.strip, io.StringIO(text)), HEAD_ROWS)]
        separator = max(_SEPARATORS, key=lambda candidate: _table_rows(head, candidate))
    return Grid(tidy(_split(text, separator)), f"{_SEPARATORS[separator]} text, {encoding}", separator)


def require_few_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"it has more than the limit of {MAX_ROWS:,} rows. Group the shots as level, trials, fires"
        )


def tidy(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Without spaces around cells, empty cells at a row's end, empty rows and ruled lines."""
    tidied = []
    for line, written in rows:
        cells = [(cell if cell.isascii() else cell.translate(_PLAIN_CHARACTERS)).strip() for cell in written]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _RULE.fullmatch("".join(cells)):
            tidied.append(Row(line, cells))
    return tidied


def holds_values(cells: list[str]) -> bool:
    """Whether a row has a number, and a second number or a mark beside it."""
    numbers = sum(map(is_number, cells))
    return numbers > 1 or (numbers == 1 and any(is_mark(cell) and not is_number(cell) for cell in cells))


def _table_rows(head: list[str], separator: str) -> tuple[int, int]:
    rows = tidy(row for line in head for row in _split(line, separator))
    # The header has the casting vote, as a title or a note may hold any separator.
    if separator == _ALIGNED:
        # A single space parts two numbers too, where a column is as wide as its widest.
        rows = [
            row
            for row in rows
            if not any(_TWO_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in row.cells)
        ]
    widths = [len(row.cells) for row in rows if holds_values(row.cells)]
    has_header = any(
        names_a_table(cells)
        or (separator.strip(" ") and len(cells) in widths and not any(map(is_number, cells)))
        for _, cells in rows[:30]
    )
    votes = len(widths) + 2 * has_header
    return votes, 0 if votes else sum(len(row.cells) > 1 and any(map(is_number, row.cells)) for row in rows)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == _ALIGNED:
        return ((line, re.split(r"\s{2,}|\t", row.strip())) for line, row in enumerate(text.split("\n"), 1))
    if separator == _SPACES:
        return ((line, _words(row)) for line, row in enumerate(text.split("\n"), 1))
    return _delimited(text, separator)


def _delimited(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _require_no_row_inside(cells, separator, line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} has a quote that is never closed, or a huge cell. Mend it") from None


def _require_no_row_inside(cells: list[str], separator: str, line: int) -> None:
    """A stray quote in a note would swallow the shots below it."""
    for cell in cells:
        if any(holds_values(inner.split(separator)) for inner in cell.split("\n")[1:]):
            raise InputError(f"line {line} opens a quote that takes in the rows below it. Close or remove it")


def _words(row: str) -> list[str]:
    """A unit stays with the number or the heading before it."""
    words: list[str] = []
    for quoted, word in _WORD.findall(row):
        unit = parse_unit(word.strip("()[]")) if words else None
        if unit and not is_mark(word) and (unit.si or word[0] in "([" or is_number(words[-1])):
            words[-1] += f" {word}"
        else:
            words.append(quoted or word)
    return words
