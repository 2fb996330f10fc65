"""One test in groups and one staircase, as statistics programs and people lay them out."""

from collections import Counter

import pytest

from daq.errors import InputError
from tests.tables.layouts import devices

GROUPS = [(210, 20, 1), (240, 20, 5), (270, 20, 9), (300, 20, 16), (330, 20, 19)]
IN_GROUPS = Counter({(x, y): k if y else n - k for x, n, k in GROUPS for y in (True, False)})
RESULTS = "OOXOXXOXXOOOXXOXOXXO"
SHOTS = [
    (500 + 25 * (RESULTS[:i].count("O") - RESULTS[:i].count("X")), mark == "X")
    for i, mark in enumerate(RESULTS)
]
LEVELS = sorted({x for x, _ in SHOTS}, reverse=True)
NUMBERS = ",".join(str(shot) for shot in range(1, len(SHOTS) + 1))


def groups(head, row):
    rows = (row.format(i=i, x=x, n=n, k=k, m=n - k, p=k / n) for i, (x, n, k) in enumerate(GROUPS, 1))
    return "\n".join([head, *rows]) + "\n"


def tally(head, row, marks="01"):
    rows = (row.format(i=i, x=x, y=marks[y], c=c) for i, ((x, y), c) in enumerate(IN_GROUPS.items(), 1))
    return "\n".join([head, *rows]) + "\n"


def shots(head, row, marks="01", other=lambda shot: ""):
    rows = (row.format(i=i, x=x, y=marks[y], o=other(i)) for i, (x, y) in enumerate(SHOTS, 1))
    return "\n".join([head, *rows]) + "\n"


def sheet(head, marks="OX", gap="", separator=",", tail=""):
    rows = ([str(level), *(marks[y] if x == level else gap for x, y in SHOTS)] for level in LEVELS)
    return "\n".join([head, *(separator.join(row) + tail for row in rows)]) + "\n"


GROUPED = {
    "a frequency column": tally("Current (mA),Result,Frequency", "{x},{y},{c}", ["No fire", "Fire"]),
    "counts under a row number's heading": tally("Volts\tResult\tNo", "{x}\t{y}\t{c}", ["No fire", "Fire"]),
    "no total": groups("Voltage (V),Fired,Failed to fire", "{x},{k},{m}"),
    "no total, in French": groups("Intensité (mA);Mises à feu;Ratés", "{x};{k};{m}"),
    "a total in Finnish": groups("Virta,Kpl,Syttyi", "{x},{n},{k}") + "Yhteensä,100,50\n",
    "numbered rungs": groups("Level,Current,Trials,Fires", "{i},{x},{n},{k}"),
    "SAS, printed": groups(
        "   The SAS System   10:42 Monday\n\nObs    Dose     N    Response", "{i:3}    {x}    {n}  {k:5}"
    ),
    "SAS, frequencies": tally(
        "Obs    volts    y    COUNT    PERCENT", "{i:3}    {x}    {y}    {c:3}    {c:.4f}"
    ),
    "Minitab": groups("C1\tC2\tC3\nStress\tBlows\tTrials", "{x}\t{k}\t{n}"),
    "JMP": groups('Current,N Rows,"N(No fire)","N(Fire)"', "{x},{n},{m},{k}"),
    "SPSS": tally("stroom;ontsteking;gewicht", "{x},00;{y};{c},00", [",00", "1,00"]),
    "R, row names": groups('"","current","n","r"', '"{i}",{x},{n},{k}'),
    "R, printed": groups("  dose  n dead", "{i}  {x} {n} {k:4}"),
    "R, a tibble": groups(
        "# A tibble: 5 × 3\n   dose     n fired\n  <dbl> <int> <int>", "{i}   {x}    {n}    {k:2}"
    ),
    "R, a table": groups('"","0","1"', '"{x}",{m},{k}'),
    "R, shares": groups("dose,prop,n", "{x},{p},{n}"),
    "pandas, crosstab": groups("current,False,True,All", "{x},{m},{k},{n}"),
    "pandas, value counts": tally("current,fired,0", "{x},{y},{c}", ["False", "True"]),
    "percentages": groups("Current (mA),n,Fired (%)", "{x},{n},{p:.0%}").replace("%\n", "\n"),
    "fractions": groups("Current (mA),Fired/Tested", "{x},{k}/{n}"),
    "headed by the marks": groups("Level,X,O", "{x},{k},{m}"),
    "on its side": "Current (mA),210,240,270,300,330\nTested,20,20,20,20,20\nFired,1,5,9,16,19\n",
    "no header, fires first": groups("", "{x} {k} {n}"),
}
STAIRCASES = {
    "a counter before I": shots("Obs      I    Fired", "{i:3}    {x}      {y}"),
    "a counter with no heading": shots("", "{i} {x} {y}"),
    "gonogo": shots("i,X,Y,COUNT,RX,EX,TX,ID\n0,0,0,0,0,0,0,START", "{i},{x},{y},1,{x},{x},{x},II"),
    "Chinese": shots("序号,电流(mA),是否发火", "{i},{x},{y}", "否是"),
    "a resistance after the shot": shots(
        "I,Rn,Z", "{x},{o},{y}", other=lambda i: 9999 if SHOTS[i - 1][1] else 2.1
    ),
    "a mass": shots("Current (mA),Result,Weight", "{x},{y},{o}", other=lambda i: 248 + i * i % 7),
    "small numbers of no meaning": shots(
        "Current,Result,Hylly", "{x},{y},{o}", other=lambda i: 1 + i**3 % 19 % 9
    ),
    "Bruceton": sheet(f"Current (mA),{NUMBERS}"),
    "Bruceton, no header": sheet(""),
    "Bruceton, 1 and 0": sheet(f"mA,{NUMBERS}", "01"),
    "Bruceton, with tallies": sheet(f"Lot 7\nLevel (mA),{NUMBERS},X,O", tail=",3,2"),
    "Bruceton, in Cyrillic": sheet(f"Ток (mA),{NUMBERS}", "\u041e\u0425"),
    "Bruceton, drawn with spaces": sheet("Level", gap=" ", separator="  "),
}


@pytest.mark.parametrize("form", GROUPED)
def test_groups(read, form):
    assert devices(read(GROUPED[form])) == IN_GROUPS


@pytest.mark.parametrize("form", STAIRCASES)
def test_a_staircase_keeps_its_firing_order(read, form):
    table = read(STAIRCASES[form])
    assert list(zip((table.levels / table.factor).round(6), table.fired, strict=True)) == SHOTS


@pytest.mark.parametrize(
    ("text", "mark", "truth"),
    [
        (shots("Shot,Current (mA),Bridge", "{i},{x},{y}", ["intact", "open"]), "open", Counter(SHOTS)),
        (sheet(f"Strom (mA),{NUMBERS}", "NZ"), "Z", Counter(SHOTS)),
        (tally("Dose,Y,Freq", "{x},{y},{c}", "12"), "2", IN_GROUPS),
    ],
)
def test_marks_of_the_users_own_are_asked_about_and_then_find_their_column(read, text, mark, truth):
    with pytest.raises(InputError, match=f"--fire-mark {mark}"):
        read(text)
    assert devices(read(text, fire_mark=mark)) == truth


def test_a_column_of_no_fires_is_not_taken_for_the_trials_even_on_request(read):
    with pytest.raises(InputError, match="--no-fires-column"):
        read(GROUPED["no total"], trials_column="Failed to fire")


def test_the_fires_of_two_lots_side_by_side_are_asked_about(read):
    with pytest.raises(InputError, match=r'(?s)"Fires A".*"Fires B"|"Fires B".*"Fires A"'):
        read(groups("Current (mA),n,Fires A,Fires B", "{x},{n},{k},{i}"))


def test_two_marks_in_one_shot_of_a_bruceton_sheet_are_refused(read):
    with pytest.raises(InputError, match="column 2 has a mark on lines 2 and"):
        read(STAIRCASES["Bruceton"].replace(f"{LEVELS[0]},,", f"{LEVELS[0]},X,", 1))


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Lot code", lambda shot: "AB"[shot > 9]),
        ("Erä", lambda shot: 1 + (shot > 9)),
        ("Supplier", lambda shot: "PQ"[shot % 2]),
        ("Aged", lambda shot: ["no", "yes"][shot > 9]),
        ("T", lambda shot: [-40, 23, 85][shot % 3]),
        ("t (ms)", lambda shot: [2, 10][shot > 9]),
    ],
)
def test_groups_are_never_pooled_in_silence(read, heading, labels):
    (warning,) = read(shots(f"{heading},Current,Result", "{o},{x},{y}", other=labels)).reading.warnings
    assert f'"{heading}"' in warning
    assert "--by-group" in warning


def test_harmless_columns_are_listed_and_conditions_are_kept(read):
    head = "Part no. 88-1, at 71.6 °F\nObs,Lot,Pulse,Socket,Current,Result"
    table = read(
        shots(head, "{i},K4,{o},{x},{y}", other=lambda i: f"{['2 ms', '2000 us'][i % 2]},{i % 4 + 1}")
    )
    assert (table.reading.warnings, list(table.reading.unused)) == ([], ["Obs", "Lot", "Pulse", "Socket"])
    found = table.conditions
    assert (found.part, found.lot, found.width_s, found.temperature_C) == (
        "88-1",
        "K4",
        0.002,
        pytest.approx(22),
    )


def test_negative_volts_are_magnitudes_but_decibels_are_not(read):
    assert devices(read(groups("U (V),n,k", "-{x},{n},{k}"))) == IN_GROUPS
    assert read("Power (dBm),Result\n-10,0\n-8,1\n").levels.tolist() == [-10, -8]
