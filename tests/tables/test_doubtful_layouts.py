"""Files that would give another fit, or pool their lots, if they were read in the plainest way."""

from collections import Counter

import pytest

from daq.errors import InputError
from tests.tables.layouts import devices
from tests.tables.test_saved_by_programs import IN_GROUPS, LEVELS, NUMBERS, SHOTS, sheet, shots

HEAD = f"Current (mA),{NUMBERS}"


def in_order(table):
    return list(zip((table.levels / table.factor).round(6), table.fired, strict=True))


@pytest.mark.parametrize("marks", ["-+", "-X"])
def test_a_dash_that_stands_alone_in_its_column_is_a_shot(read, marks):
    with pytest.raises(InputError, match="--fire-mark"):
        read(sheet(HEAD, marks))
    assert in_order(read(sheet(HEAD, marks), fire_mark=marks[1])) == SHOTS


def test_a_bruceton_form_may_have_levels_that_the_test_never_reached(read):
    table = read(sheet(f"{HEAD}\n{LEVELS[0] + 50}\n{LEVELS[0] + 25}") + f"{LEVELS[-1] - 25}\n")
    assert (in_order(table), table.unit) == (SHOTS, "A")


def test_a_bruceton_sheet_may_have_its_levels_across(read):
    rows = [f"{i},{',' * LEVELS.index(x)}{'OX'[y]}" for i, (x, y) in enumerate(SHOTS, 1)]
    table = read("\n".join([",".join(["Shot", *(f"{x} mA" for x in LEVELS)]), *rows]))
    assert (in_order(table), table.unit) == (SHOTS, "A")


def test_two_bruceton_sheets_in_one_file_are_refused(read):
    with pytest.raises(InputError, match="more than one Bruceton sheet"):
        read(sheet(HEAD) + sheet(HEAD))


@pytest.mark.parametrize(("heading", "share"), [("weight", 1 / 7), ("PERCENT", 0.999), ("Andel", 1 / 20)])
def test_a_tally_with_no_counts_is_not_one_device_in_each_row(read, heading, share):
    rows = [f"{x},{int(y)},{count * share:.3f}" for (x, y), count in IN_GROUPS.items()]
    with pytest.raises(InputError, match=f'"{heading}" seems to weigh'):
        read("\n".join([f"Current (mA),Result,{heading}", *rows]))


def test_tables_side_by_side_are_never_crossed(read):
    rows = [f"{a},{int(b)},{c},{int(d)}" for (a, b), (c, d) in zip(SHOTS[:10], SHOTS[10:], strict=True)]
    with pytest.raises(InputError) as error:
        read("\n".join(["Current,Result,Current,Result", *rows]))
    assert sorted(line.partition("give ")[2] for line in str(error.value).splitlines()[1:]) == [
        "--level-column 1 --result-column 2",
        "--level-column 3 --result-column 4",
    ]


def test_shares_alone_are_refused_for_want_of_counts(read):
    with pytest.raises(InputError, match="how many devices were tested"):
        read("Current (mA),% fired\n200,5\n250,35\n300,80\n")


def test_results_may_be_coded_as_plus_and_minus_one(read):
    assert devices(read(shots("Current,Result", "{x},{y}", ["-1", "1"]), fire_mark="1")) == Counter(SHOTS)


@pytest.mark.parametrize(
    "text",
    [
        shots("", "{x},{y},{o}", other=lambda shot: "AB"[shot > 10]),
        shots("PW,Current (mA),Result", "{o},{x},{y}", other=lambda shot: [0.5, 2][shot % 2]),
    ],
)
def test_lots_and_widths_that_look_like_units_are_not_pooled_in_silence(read, text):
    table = read(text)
    assert devices(table) == Counter(SHOTS)
    assert "--by-group" in table.reading.warnings[0]
