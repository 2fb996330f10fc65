"""Users' tables, go/no-go or width/power, as people and spreadsheets save them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.config.text import decode, printable, read_bytes
from daq.errors import InputError
from daq.tables.go_no_go import is_survey, read_by_group, read_go_no_go, read_survey
from daq.tables.grid import text_grid
from daq.tables.model import GoNoGoTable, Reading, ReadOptions, WidthPowerTable
from daq.tables.reshape import upright, with_fractions_split
from daq.tables.sheet import Sheet
from daq.tables.staircase import as_shots, drawn_grid
from daq.tables.width_power import is_width_power, read_width_power
from daq.tables.workbook import is_workbook, workbook_grid

__all__ = ["GoNoGoTable", "ReadOptions", "Reading", "WidthPowerTable", "read_groups", "read_table"]


def read_table(path: Path, options: ReadOptions | None = None) -> GoNoGoTable | WidthPowerTable:
    """The table in SI units. Raises InputError rather than guess, or pass over a bad row."""
    with _sheet(path, options) as sheet:
        return read_width_power(sheet) if is_width_power(sheet) else read_go_no_go(sheet)


def read_groups(
    path: Path, options: ReadOptions | None = None, *, or_survey: bool = False
) -> dict[str, GoNoGoTable]:
    """A go/no-go table for each lot, width and temperature in the file, by name. A lone one is "".

    With `or_survey`, the file may hold resistances alone.
    """
    with _sheet(path, options) as sheet:
        if or_survey and is_survey(sheet):
            return read_survey(sheet)
        if is_width_power(sheet):
            raise InputError("it is a width/power table, and only a go/no-go table can be read by group")
        return read_by_group(sheet)


@contextmanager
def _sheet(path: Path, options: ReadOptions | None) -> Iterator[Sheet]:
    options = options or ReadOptions()
    if options.decimal not in (None, "point", "comma"):
        raise InputError(f'--decimal is point or comma, not "{options.decimal}"')
    data = read_bytes(path)
    text = None if is_workbook(data) else decode(data, path, options.encoding)
    try:
        grid = (drawn_grid(*text) or text_grid(*text)) if text else workbook_grid(data, options.sheet)
        yield Sheet(with_fractions_split(upright(as_shots(grid))), options)
    except InputError as error:
        raise InputError(f"{path}: {printable(str(error))}") from None
