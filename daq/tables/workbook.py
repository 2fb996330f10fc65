"""The sheet of an xlsx, xls or ods workbook that holds the table."""

import io
import re
import zipfile
from typing import TYPE_CHECKING

from daq.errors import InputError
from daq.tables.grid import HEAD_ROWS, Grid, Row, holds_values, require_few_rows, tidy
from daq.tables.names import names_a_table
from daq.tables.numbers import unmistakable

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 20_000_000

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Save it again as xlsx or CSV"
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^>]*\s)?r=["']([A-Z]+)(\d+)[^>]*[^/]>""")
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell([^>]*)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_ERROR_TYPE = re.compile(rb"""(?<= t=["'])e(?=["'][^<>]*>)""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_grid(data: bytes, sheet_name: str | None) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        kind, prepared = ("xls", io.BytesIO(data)) if data.startswith(_OLD_EXCEL) else _prepared(data)
        sheet = _choose(CalamineWorkbook.from_filelike(prepared), sheet_name)
        require_few_rows(sheet.height - 1)
        return Grid(_rows(sheet), f'{kind} workbook, sheet "{sheet.name}"', None)
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in the zip, XML or workbook layer, each in its way.
        raise InputError(f"it is a damaged workbook, or has a password ({error}). {_SAVE_AGAIN}") from None


def _prepared(data: bytes) -> tuple[str, io.BytesIO]:
    """A copy of bounded size, with errors such as #N/A as text. Calamine would read them as empty cells."""
    prepared = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(prepared, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        is_ods = "content.xml" in archive.namelist()
        if not is_ods and not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(f"it is an archive, but no workbook. {_SAVE_AGAIN}")
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            if b"sheetData" in content:
                _require_few_cells(content)
                content = _ERROR_TYPE.sub(b"str", content)
            elif name == "content.xml":
                _require_few_ods_cells(content)
            copy.writestr(name, content)
    prepared.seek(0)
    return "ods" if is_ods else "xlsx", prepared


def _require_few_cells(sheet_xml: bytes) -> None:
    """Calamine holds the whole rectangle, so one stray cell far out could take all the memory there is."""
    columns, last_row = set(), 0
    for cell in _FILLED_CELL.finditer(sheet_xml):
        columns.add(cell[1].decode())
        last_row = max(last_row, int(cell[2]))
    last_column = max(columns, key=_column_number, default="")
    if last_row * _column_number(last_column) > MAX_CELLS:
        raise InputError(
            f"a sheet reaches to column {last_column} and row {last_row}, past the limit of {MAX_CELLS:,} "
            "cells. Clear any stray cells there, or save the table as CSV"
        )


def _require_few_ods_cells(content_xml: bytes) -> None:
    """An ods file says how often a row or a cell repeats, so a few bytes can fill a whole sheet."""
    for table in content_xml.split(b"<table:table ")[1:]:
        row = height = width = 0
        for row_xml in table.split(b"<table:table-row")[1:]:
            row += _repeats(row_xml.partition(b">")[0])
            column = 0
            for cell in _ODS_CELL.findall(row_xml):
                column += _repeats(cell)
                if b"value-type" in cell:
                    height, width = row, max(width, column)
        if height * width > MAX_CELLS:
            raise InputError(
                f"a sheet reaches to column {width} and row {height}, past the limit of {MAX_CELLS:,} cells. "
                "Clear any stray cells there, or save the table as CSV"
            )


def _repeats(attributes: bytes) -> int:
    found = _ODS_REPEATS.search(attributes)
    return int(found[1]) if found else 1


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _choose(book: "CalamineWorkbook", name: str | None) -> "CalamineSheet":
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if name is not None:
        for each in listed:
            if each.name.casefold() == name.casefold():
                return book.get_sheet_by_name(each.name)
        raise InputError(f'it has no sheet "{name}". Give --sheet one of {_quoted([e.name for e in listed])}')
    visible = [each for each in listed if each.visible == SheetVisibleEnum.Visible] or listed
    heads = [(sheet := book.get_sheet_by_name(each.name), _rows(sheet, HEAD_ROWS)) for each in visible]
    filled = [(sheet, rows) for sheet, rows in heads if any(holds_values(row.cells) for row in rows)]
    named = [(sheet, rows) for sheet, rows in filled if any(names_a_table(row.cells) for row in rows)]
    candidates = [sheet for sheet, _ in named or filled or heads[:1]]
    if len(candidates) > 1:
        names = _quoted([sheet.name for sheet in candidates])
        raise InputError(f"the sheets {names} each hold a table. Name one with --sheet")
    return candidates[0]


def _quoted(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _rows(sheet: "CalamineSheet", most: int | None = None) -> list[Row]:
    values = sheet.to_python(skip_empty_area=False, nrows=most)
    return tidy((line, [_as_text(value) for value in row]) for line, row in enumerate(values, 1))


def _as_text(value: object) -> str:
    return unmistakable(value, 15) if isinstance(value, float) else str(value)
