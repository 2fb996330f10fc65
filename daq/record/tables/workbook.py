"""The sheet of an xlsx workbook that holds the table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from daq.errors import InputError
from daq.record.tables.grid import HEAD_ROWS, Grid, holds_values, require_few_rows, tidy
from daq.record.tables.names import names_a_table

MAX_UNPACKED_BYTES = 200_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save it again as xlsx or CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_grid(data: bytes, sheet_name: str | None) -> Grid:
    import openpyxl

    if data.startswith(_OLD_EXCEL):
        raise InputError(f"it is an old xls workbook, or one with a password. {_SAVE_AGAIN}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose(book.worksheets, sheet_name)
            return Grid(tidy(_rows(sheet)), f'xlsx workbook, sheet "{sheet.title}"', None)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in the zip, XML or workbook layer, each in its way.
        raise InputError(f"it is not an xlsx workbook that can be read ({error}). {_SAVE_AGAIN}") from None


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        raise InputError(f'it has no sheet "{name}". Give --sheet one of {_titles(sheets)}')
    if len(sheets) == 1:
        return sheets[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = [(sheet, tidy(islice(_rows(sheet), HEAD_ROWS))) for sheet in visible]
    filled = [(sheet, rows) for sheet, rows in heads if any(holds_values(row.cells) for row in rows)]
    named = [(sheet, rows) for sheet, rows in filled if any(names_a_table(row.cells) for row in rows)]
    candidates = [sheet for sheet, _ in named or filled or heads[:1]]
    if len(candidates) > 1:
        raise InputError(f"the sheets {_titles(candidates)} each hold a table. Name one with --sheet")
    return candidates[0]


def _titles(sheets: list[Any]) -> str:
    return ", ".join(f'"{sheet.title}"' for sheet in sheets)


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs state a wrong size, at which openpyxl would stop short.
    sheet.reset_dimensions()
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        require_few_rows(line - 1 if values else 0)
        yield line, [_as_text(value) for value in values]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point of 1.250 does not mark thousands.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    return "" if value is None else str(value)
