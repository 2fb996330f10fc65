"""Tables in workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from daq.errors import InputError

SHOTS = [["Level (mA)", "Fired"], [950, False], [1.125, True], ["2,5", "yes"]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return as_saved(book)


def as_saved(book):
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_the_table_is_found_behind_a_cover_sheet_and_a_title(read):
    shifted = [["Lot 7"], [], *([None, *row] for row in SHOTS)]
    table = read(workbook(Cover=[["Report"], ["Lot", 7]], Data=shifted))
    assert table.levels.tolist() == [0.95, 0.001125, 0.0025]
    assert table.fired.tolist() == [0, 1, 1]
    assert '"Data"' in table.reading.format


def test_two_sheets_with_tables_need_a_choice(read):
    book = workbook(A=SHOTS, B=SHOTS[:2])
    with pytest.raises(InputError, match="--sheet"):
        read(book)
    assert len(read(book, sheet="b").levels) == 1


@pytest.mark.parametrize("level", [datetime.date(2024, 5, 1), "=A2*2"])
def test_a_date_or_an_uncalculated_formula_is_a_bad_row(read, level):
    with pytest.raises(InputError, match="line 5"):
        read(workbook(Data=[*SHOTS, [level, True]]))


def test_a_row_of_errors_is_a_bad_row_and_not_an_empty_one(read):
    with pytest.raises(InputError, match=r"line 3.*#N/A"):
        read(workbook(Data=[*SHOTS[:2], ["#N/A", "#DIV/0!"], *SHOTS[2:]]))


def test_a_stray_cell_in_the_far_corner_is_named_but_formatting_there_does_no_harm(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=SHOTS)))
    corner = book.active["XFD1048576"]
    corner.number_format = "0.00"
    assert len(read(as_saved(book)).levels) == 3
    corner.value = "x"
    with pytest.raises(InputError, match="column XFD and row 1048576"):
        read(as_saved(book))


@pytest.mark.parametrize(
    "content", [workbook(Data=SHOTS)[:900], b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"], ids=len
)
def test_a_damaged_workbook_is_refused(read, content):
    with pytest.raises(InputError, match="Save it again"):
        read(content)


def ods(rows, filler=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Shots">{body}{filler}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


def test_xls_and_ods_give_what_xlsx_gives(read, data):
    books = {"xls": (data / "shots.xls").read_bytes(), "ods": ods([SHOTS[0], [950, 0], [1.125, 1], SHOTS[3]])}
    for kind, book in books.items():
        table = read(book)
        assert (table.levels.tolist(), table.fired.tolist()) == ([0.95, 0.001125, 0.0025], [0, 1, 1])
        assert table.reading.format == f'{kind} workbook, sheet "Shots"'


def test_an_ods_sheet_that_repeats_a_cell_without_end_is_refused(read):
    filler = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        'office:value="1" table:number-columns-repeated="1000"/></table:table-row>'
    )
    with pytest.raises(InputError, match="past the limit"):
        read(ods(SHOTS[:1], filler))
