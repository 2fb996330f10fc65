"""Tables in xlsx workbooks."""

import datetime
import io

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
def test_a_damaged_or_old_workbook_is_refused(read, content):
    with pytest.raises(InputError, match="Save it again"):
        read(content)
