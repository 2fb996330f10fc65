"""`daq report` on users' tables."""

import hashlib
import shutil

import pytest

from daq.errors import InputError
from tests.commands import daq
from tests.report.records import Page
from tests.stats.tn1094 import TABLE


def test_a_width_power_table(tmp_path):
    daq("report", TABLE, "--out", tmp_path, "--exclude", "15,67")
    page = Page(tmp_path / "tn1094-width-power.html")
    assert "β = 11.46 mJ" in page.top
    assert "Left out of the result on request: devices 15 and 67" in page.text
    assert hashlib.sha256(TABLE.read_bytes()).hexdigest() in page.text
    assert sum(row[1:2] in (["width"], ["power"]) for row in page.rows) == 82
    assert page.tags.count("img") == 4


def test_a_go_no_go_table_gets_its_report_beside_it(tmp_path):
    daq("report", shutil.copy(TABLE.with_name("neyer.csv"), tmp_path))
    page = Page(tmp_path / "neyer.html")
    assert sum(row[-1:] in (["fire"], ["no-fire"]) for row in page.rows) == 20
    assert "img" in page.tags
    assert "could not be drawn" not in page.text


def test_the_data_are_never_overwritten(tmp_path):
    table = shutil.copy(TABLE, tmp_path / "table.html")
    for out in (table, tmp_path / "session.daq"):
        with pytest.raises(InputError, match="cannot go to"):
            daq("report", table, "--out", out)
    assert table.read_bytes() == TABLE.read_bytes()
