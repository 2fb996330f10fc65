"""Width/power tables, and how they are told from go/no-go tables."""

from pathlib import Path

import numpy as np
import pytest

from daq.errors import InputError
from daq.tables import GoNoGoTable

TN1094 = (Path(__file__).parents[1] / "data" / "tn1094-width-power.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [TN1094, TN1094.upper(), TN1094.replace(",", ";").replace(".", ","), TN1094.replace(",", " ")],
    ids=["plain", "upper case", "decimal commas", "spaces"],
)
def test_the_published_table_comes_out_in_si(read, text):
    table = read(text)
    assert (table.devices[0], table.width_s[0], table.power_W[0]) == ("1", 0.000305, 38)
    assert table.resistance_ohm[66] == 2.39
    assert table.fixed == ["power"] * 36 + ["width"] * 46
    assert np.mean(table.width_s * table.power_W) == pytest.approx(11.6035e-3, abs=1e-7)


def test_the_fixed_variable_is_inferred_with_a_warning(read):
    table = read(TN1094.replace("fixed,", "").replace(",power,", ",").replace(",width,", ","))
    # Only where 50 W crosses 0.2 ms do both values repeat.
    assert table.fixed[:16] + table.fixed[22:] == ["power"] * 30 + ["width"] * 46
    assert "which variable was fixed" in table.reading.warnings[0]


def test_a_width_without_a_unit_is_not_taken_as_seconds(read):
    text = TN1094.replace("width_ms", "width")
    with pytest.raises(InputError, match="--width-unit"):
        read(text)
    assert read(text, width_unit="ms").width_s[0] == 0.000305


@pytest.mark.parametrize(
    "row", ["83,power,0,2,1,1", "83,both,1,2,1,1", "83,power,1,,1,1", "83,power,1,2,1,x"]
)
def test_a_bad_row_is_reported_by_line(read, row):
    with pytest.raises(InputError, match="line 84"):
        read(TN1094 + row)


def test_a_device_that_did_not_fire_is_left_out(read):
    table = read(
        "device,fixed,width_ms,power_W,outcome\nA,width,1,11,fire\nB,width,1,60,no-fire\nC,,,,rejected\n"
    )
    assert table.devices == ["A"]
    assert [row.device for row in table.reading.left_out] == ["B", "C"]


def test_shots_at_one_width_are_a_go_no_go_table(read):
    table = read("width_ms,power_W,fired\n1,10,0\n1,12,1\n1,11,0\n")
    assert isinstance(table, GoNoGoTable)
    assert (table.levels.tolist(), table.unit) == ([10, 12, 11], "W")
