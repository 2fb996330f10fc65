"""Files that would give another fit, or pool their lots, if they were read in the plainest way."""

from collections import Counter

import pytest

from daq.errors import InputError
from daq.tables import read_groups
from tests.tables.layouts import devices
from tests.tables.test_saved_by_programs import IN_GROUPS, LEVELS, NUMBERS, SHOTS, groups, sheet, shots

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


@pytest.mark.parametrize(("heading", "cell"), [("Batch size", "{}"), ("Rate", "{}"), ("Antall", "{}x")])
def test_counts_that_a_heading_or_a_spelling_hides_are_asked_about(read, heading, cell):
    rows = [f"{x},{int(y)},{cell.format(count)}" for (x, y), count in IN_GROUPS.items()]
    text = "\n".join([f"Current (mA),Result,{heading}", *rows])
    with pytest.raises(InputError, match=f'"{heading}" seems to weigh') as error:
        read(text)
    assert ("--count-column" in str(error.value)) == (cell == "{}")
    if cell == "{}":
        assert devices(read(text, count_column=heading)) == IN_GROUPS


def test_a_listing_from_stata(read):
    rule = "     +--------------+"
    text = (
        groups(f"{rule}\n     | dose   n   r |\n     |--------------|", "  {i}. |  {x}  {n}  {k:2} |") + rule
    )
    assert devices(read(text)) == IN_GROUPS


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


def captioned(first, second, head="Current (mA),Result"):
    rows = [f"{x},{int(y)}" for x, y in SHOTS]
    return "\n".join([first.format(head), *rows[:8], second.format(head), *rows[8:]])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (captioned("Lot A\n{}", "\nLot B\n{}"), ["A", "B"]),
        (captioned("Charge 2207\n{}", "Charge 2208"), ["2207", "2208"]),
        (captioned("{}\n-40 °C", "+85 °C"), ["-40 °C", "85 °C"]),
        (captioned("{}", "# pulse width 10 ms"), ["not stated", "10 ms"]),
        (captioned("{}\nAs received", "After ageing"), ["As received", "After ageing"]),
        (shots("Current,Result,Remarks", "{x},{y},lot {o}", other=lambda i: "AB"[i > 8]), ["lot A", "lot B"]),
    ],
)
def test_groups_that_are_named_in_words_are_not_pooled_in_silence(read, tmp_path, text, names):
    table = read(text)
    assert devices(table) == Counter(SHOTS)
    assert "--by-group" in table.reading.warnings[0]
    assert (table.conditions.lot, table.conditions.width_s, table.conditions.temperature_C) == (None,) * 3
    parts = read_groups(tmp_path / "table.csv")
    assert {name: in_order(part) for name, part in parts.items()} == {
        names[0]: SHOTS[:8],
        names[1]: SHOTS[8:],
    }


@pytest.mark.parametrize("note", ["lunch break", "# lot of smoke here", "Lot 7"])
def test_a_remark_between_rows_splits_nothing(read, note):
    table = read(captioned("Lot 7\n{}", note))
    assert (table.reading.warnings, table.conditions.lot) == ([], "7")


def test_a_temperature_that_climbs_by_one_is_no_row_number(read):
    table = read(shots("Current,Result,Temp (°C)", "{x},{y},{i}"))
    assert table.conditions.mixed == ("temperature",)


def test_the_numbers_of_the_rungs_are_not_offered_as_levels(read):
    rungs = [LEVELS[::-1].index(x) + 1 for x, _ in SHOTS]
    assert (
        in_order(read(shots("Level,Current (mA),Result", "{o},{x},{y}", other=lambda i: rungs[i - 1])))
        == SHOTS
    )


def test_what_a_program_worked_out_is_not_offered_as_data(read):
    text = shots("Level,Response,Most Likely Response,Next level", "{x},{y},{o},{x}.5", other=lambda i: i % 2)
    assert in_order(read(text)) == SHOTS


@pytest.mark.parametrize("head", ["Current,Result (0=fire)", "0 = fire, 1 = no fire\nCurrent,Result"])
def test_a_legend_that_is_against_custom_is_asked_about(read, head):
    text = shots(head, "{x},{y}", "10")
    with pytest.raises(InputError, match=r"--fire-mark 0$"):
        read(text)
    assert in_order(read(text, fire_mark="0")) == SHOTS


def test_fires_of_both_polarities_are_warned_of(read):
    (warning,) = read(
        shots("Voltage (V),Result", "{o}{x},{y}", other=lambda i: "-" * (i % 2))
    ).reading.warnings
    assert "both signs" in warning
