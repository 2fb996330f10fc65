"""One test of three shots, and one of three groups, in the forms that people give them."""

import pytest

from daq.errors import InputError
from daq.tables import grid

SHOTS = {
    "plain": "level,fired\n1.5,0\n2.5,1\n2,0\n",
    "tabs": "level\tfired\n1.5\t0\n2.5\t1\n2\t0",
    "aligned": "Test level   Result\n  1.5      no fire\n  2.5      fire\n  2        no fire\n",
    "single spaces": "level result\n1.5 no go\n2.5 go\n2 no go\n",
    "decimal commas": "Level;Fired\n1,5;0\n2,5;1\n2;0\n",
    "decimal commas, no header": "1,5;0\n2,5;1\n2;0\n",
    "decimal commas and spaces": "1,5 0\n2,5 1\n2 0\n",
    "quoted decimal commas": 'level,fired\n"1,5",0\n"2,5",1\n2,0\n',
    "excel's hint": "sep=;\nlevel;fired\n1,5;0\n2,5;1\n2;0\n",
    "title": "Lot 7, tested 2024-03-01\nTemperature,23\n\nlevel,fired\n1.5,0\n2.5,1\n2,0\n",
    "title, no header": "Sensitivity test\n1.5,0\n2.5,1\n2,0\n",
    "empty rows and columns": ",,,\n,level,fired,\n,1.5,0,\n,,,\n\n,2.5,1,\n,2,0,\n,,,\n",
    "row numbers": "#,level,fired\n1,1.5,0\n2,2.5,1\n3,2,0\n",
    "pandas": ",level,fired\n0,1.5,0.0\n1,2.5,1.0\n2,2.0,0.0\n",
    "R": '"x" "y"\n"1" 1.5 0\n"2" 2.5 1\n"3" 2 0\n',
    "n numbers the rows": "n,level,fired\n1,1.5,0\n2,2.5,1\n3,2,0\n",
    "row numbers, no header": "1,1.5,0\n2,2.5,1\n3,2,0\n",
    "no header": "1.5,O\n2.5,X\n2,O\n",
    "result first": "RESULT,LEVEL\nN,1.5\nF,2.5\nN,2\n",
    "extra columns": "serial,R (ohm),level,temp,checked,fired,notes\n"
    '7,1.4,1.5,20,yes,0,"a, b"\n8,1.5,2.5,21,yes,1,\n9,1.3,2,20,no,0,"two\nlines"\n',
    "foreign headings": "Nr;Strom;Zündung\n1;1,5;nein\n2;2,5;ja\n3;2;nein\n",
    "explained heading": 'level,"Fired (1 = fire, 0 = no fire)"\n1.5,0\n2.5,1\n2,0\n',
    "comments": "# by hand\nlevel,fired\n1.5,0\n# lunch\n2.5,1\n2,0\n",
    "numpy": "# level fired\n1.500000000000000000e+00 0.000000000000000000e+00\n"
    "2.500000000000000000e+00 1.000000000000000000e+00\n2.000000000000000000e+00 0.000000000000000000e+00\n",
    "markdown": "| level | fired |\n|---|---|\n| 1.5 | 0 |\n| 2.5 | 1 |\n| 2 | 0 |\n",
    "joined files": "level,fired\n1.5,0\n\ufefflevel,fired\n2.5,1\n2,0\n",
    "fenced": "```csv\nlevel,fired\n1.5,0\n2.5,1\n2,0\n```\n",
    "full-width": "ｌｅｖｅｌ,fired\n１.５,０\n2.5,1\n2\u200b,0\n",
    "a row of no units": "level,fired\n-,-\n1.5,0\n2.5,1\n2,0\n",
    "control characters in a note": "level,fired,note\n1.5,0,\x1b[32mok\x1b[0m\n2.5,1,a\x00\n2,0\n",
    "a level by another name": "temperature,fired\n1.5,0\n2.5,1\n2,0\n",
    "typed": "level , fired\n +1.50\u00a0, 0\n2.5e0 ,1 \n2. ,0\n",
}
GROUPS = {
    "plain": "level,trials,fires\n1.5,10,1\n2.5,12,11\n2,10,4\n",
    "no header": "1.5,10,1\n2.5,12,11\n2,10,4\n",
    "row numbers, no header": "1,1.5,10,1\n2,2.5,12,11\n3,2,10,4\n",
    "other order": "No. fired;Level;No. tested\n1;1,5;10\n11;2,5;12\n4;2;10\n",
    "fires and no-fires": "level,go,no-go\n1.5,1,9\n2.5,11,1\n2,4,6\n",
    "trials and no-fires": "level,n,no fires\n1.5,10,9\n2.5,12,1\n2,10,6\n",
    "dose, n, r": "dose,n,r\n1.5,10,1\n2.5,12,11\n2,10,4\n",
    "rate and total": "level,n,fires,% fired\n1.5,10.0,1,10\n2.5,12.0,11,92\n2,10.0,4,40\nTotal,32,16,50\n",
}


@pytest.mark.parametrize("form", SHOTS)
def test_shots(read, form):
    table = read(SHOTS[form])
    assert (table.levels.tolist(), table.fired.tolist()) == ([1.5, 2.5, 2], [0, 1, 0])
    assert (table.trials, table.unit, table.reading.warnings) == (None, None, [])


@pytest.mark.parametrize("form", GROUPS)
def test_groups(read, form):
    table = read(GROUPS[form])
    assert table.levels.tolist() == [1.5, 2.5, 2]
    assert (table.trials.tolist(), table.fired.tolist()) == ([10, 12, 10], [1, 11, 4])


@pytest.mark.parametrize(
    "marks",
    ["1/0", "X/O", "x/0", "fire/no-fire", "Go/No Go", "yes/no", "TRUE/FALSE", "F/M", "F/N", "T/F", "Y/N"],
)
def test_marks(read, marks):
    fire, no_fire = marks.split("/")
    table = read(f"level,result\n1,{no_fire}\n2,{fire}\n")
    assert table.fired.tolist() == [0, 1]
    assert (table.reading.fire_marks, table.reading.no_fire_marks) == ([fire], [no_fire])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{heading},fired\n390,0\n1200,1\n"
            for heading in [
                "Level (mA)",
                "level_mA",
                "I [mA]",
                "current/mA",
                "Current in mA",
                "mA",
                "LEVEL_MA",
            ]
        ),
        "level,fired\n390 mA,0\n1.2A,1\n",
        "level (mA),fired\n390,0\n1.2 A,1\n",
        "level,fired\nmA,\n390,0\n1200,1\n",
        "Current (mA) Result\n390 O\n1200 X\n",
        "Current M A,fired\n390,0\n1200,1\n",
        "Current （mA）,fired\n390,0\n1200,1\n",
        'level_mA,fired\n390.0,0\n"1,200",1\n',
        "level (µA),fired,note\n390000,0,\n1200000,1,".encode() + "geöffnet\n".encode("cp1252"),
        "level,unit,fired\n390,mA,0\n1.2,A,1\n",
        "level (mA rms),fired\n390,0\n1200,1\n",
        "390 mA O\n1200 mA X\n",
        "level (mA);fired\n390,0;0\n1.200,0;1\n",
        "level (mA);fired\n390;0\n1 200;1\n",
        "level (µA),fired\n390000,0\n1200000,1\n".encode("cp1252"),
        "level (µA),fired\n390000,0\n1200000,1\n".encode("cp850"),
        "level (μA)\tfired\r\n390000\t0\r\n1200000\t1\r\n".encode("utf-16"),
    ],
)
def test_levels_come_out_in_si(read, text):
    table = read(text)
    assert (table.levels.tolist(), table.unit) == ([0.39, 1.2], "A")


def test_a_unit_that_is_not_electrical_leaves_the_numbers_alone(read):
    table = read("height (cm),go\n20,0\n30,1\n")
    assert (table.levels.tolist(), table.unit, table.written_unit) == ([20, 30], None, "cm")


@pytest.mark.parametrize(
    ("text", "option", "settled", "levels", "fired"),
    [
        ("level,result\n1,pass\n2,fail\n", "--fire-mark", {"fire_mark": "FAIL"}, [1, 2], [0, 1]),
        ("level,result\n1,P\n2,F\n", "--fire-mark", {"fire_mark": "P"}, [1, 2], [1, 0]),
        ("level,survived\n1,1\n2,0\n", "--fire-mark", {"fire_mark": "0"}, [1, 2], [0, 1]),
        ("level,passed\n1,yes\n2,no\n", "--fire-mark", {"fire_mark": "no"}, [1, 2], [0, 1]),
        (
            "current,voltage,fired\n1,3,0\n2,4,1\n",
            "--level-column",
            {"level_column": "Voltage"},
            [3, 4],
            [0, 1],
        ),
        ("level,level,fired\n1,3,0\n2,4,1\n", "--level-column 2", {"level_column": "2"}, [3, 4], [0, 1]),
        ("level,fired,result\n1,0,1\n2,1,1\n", "--result-column", {"result_column": "fired"}, [1, 2], [0, 1]),
        ("level;fired\n950;0\n1.250;1\n", "--decimal", {"decimal": "comma"}, [950, 1250], [0, 1]),
        ('level,fired\n950,0\n"1,250",1\n', "--decimal", {"decimal": "point"}, [950, 1250], [0, 1]),
        ("level\tfired\n1,125\t0\n1,250\t1\n", "--decimal", {"decimal": "comma"}, [1.125, 1.25], [0, 1]),
        ("1,5,0\n2,5,1\n3,5,1\n", "--trials-column 2", {"trials_column": "2"}, [1, 2, 3], [0, 1, 1]),
        ("level,actual,fired\n1,3,0\n2,4,1\n", "--level-column", {"level_column": "actual"}, [3, 4], [0, 1]),
        ("level,did not fire\n1,1\n2,0\n", "--fire-mark", {"fire_mark": "0"}, [1, 2], [0, 1]),
        ("level,result\n1,S\n2,F\n", "--fire-mark", {"fire_mark": "S"}, [1, 2], [1, 0]),
        ("x,y,count\n1,0,3\n2,1,5\n", "--fire-mark 1", {"fire_mark": "1"}, [1, 2], [0, 5]),
        ("x,y,count\n1,0,3\n2,1,5\n", "--trials-column", {"trials_column": "count"}, [1, 2], [0, 1]),
        ("level,size,fires\n1,5,2\n2,5,4\n", "--trials-column", {"trials_column": "size"}, [1, 2], [2, 4]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, option, settled, levels, fired):
    with pytest.raises(InputError, match=option):
        read(text)
    table = read(text, **settled)
    assert (table.levels.tolist(), table.fired.tolist()) == (levels, fired)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.O,0", '"1.O" is not a number'),
        ("NaN,0", '"NaN" is not a number'),
        ("1e999,0", "too large"),
        ("10³,0", "not a number"),
        ("#N/A,0", "not a number"),
        (",1", "level is empty"),
        ("2.2,", "result is empty"),
        ("2.2", "result is empty"),
        ("2.2,2", "neither a fire nor a no-fire"),
        ("2,1,0", "3 cells"),
        ("2 V,1", "is in V"),
        ('2.2,1,"5 inch', "quote"),
    ],
)
def test_a_bad_row_is_reported_by_line(read, row, message):
    with pytest.raises(InputError, match=f"line 5.*{message}"):
        read(f"Lot 7\nlevel (A),fired\n1.5,0\n\n{row}\n2.5,1\n2,0\n")


@pytest.mark.parametrize("first", ["1.O,0", "1.5,?", "1.5"])
def test_a_bad_first_row_does_not_pass_for_a_title(read, first):
    with pytest.raises(InputError, match="line 1"):
        read(f"{first}\n2.5,1\n2,0\n3,1\n")


def test_a_bad_first_row_does_not_pass_for_the_header(read):
    with pytest.raises(InputError, match="line 2"):
        read("serial,current,result\nA-1,n/a,no-fire\nA-2,2,fire\nA-3,1,no-fire\n")


@pytest.mark.parametrize("text", ["0,5;1.200;3", "0,5;1\u00a0200;3,0", '0.5,"1,200",3'])
def test_counts_may_have_a_mark_for_thousands(read, text):
    assert read(text + "\n" + text).trials.tolist() == [1200, 1200]


@pytest.mark.parametrize(
    ("row", "message"), [("3,2.5,1", "not a whole number"), ("3,5,6", "only 5 trials"), ("3,5,-1", "whole")]
)
def test_impossible_counts_are_reported_by_line(read, row, message):
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        read(f"level,trials,fires\n2,5,1\n{row}\n4,5,5\n")


def test_rows_that_hold_no_shot_are_listed(read):
    table = read("shot,level,result\n1,1.5,no-fire\n2,2.5,dud\n3,2,fire\n4,,\nSigned by QA\n# 5,3,fire\n")
    assert table.levels.tolist() == [1.5, 2]
    assert [(row.line, row.reason) for row in table.reading.left_out] == [
        (3, "dud"),
        (5, "no values"),
        (6, "a note"),
        (7, "a comment"),
    ]


def test_a_count_beside_a_mark_repeats_that_result(read):
    table = read("level,result,count\n1,O,3\n2,X,4\n2,O,1\n")
    assert (table.fired.tolist(), table.trials.tolist()) == ([0, 4, 0], [3, 4, 1])


def test_groups_of_one_two_and_three_are_not_row_numbers(read):
    assert read("level,trials,fires\n1,1,0\n2,2,1\n3,3,1\n").trials.tolist() == [1, 2, 3]


def test_a_point_between_commas_is_a_decimal_point(read):
    assert read("level,fired\n12.125,0\n100,1\n").levels.tolist() == [12.125, 100]


def test_two_lots_in_one_file_are_pointed_out(read):
    assert "2 lots" in read("lot,level,fired\nA,1,0\nB,2,1\n").reading.warnings[0]


def test_a_serial_number_that_appears_twice_is_named(read):
    (warning,) = read("S/N,level,fired\nA1,1,0\nA2,2,1\nA1,3,1\n").reading.warnings
    assert "A1 on lines 2, 4" in warning


@pytest.mark.parametrize(
    "text", ["", "\n\n", "level,fired\n", "Lot 7\nlevel,result", "x,y\n", "# none yet\n"]
)
def test_a_file_with_no_shots_is_an_empty_table(read, text):
    assert len(read(text).levels) == 0


@pytest.mark.parametrize("text", ["Dear colleague\nthe lot has come\nregards\n", "1\n2\n3\n", '{"a": 1}\n'])
def test_a_file_with_no_table_is_refused(read, text):
    with pytest.raises(InputError, match="holds no table"):
        read(text)


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read("level,fired\n" + "1,0\n" * (grid.MAX_ROWS + 1))


def test_an_error_cannot_steer_the_terminal(read):
    with pytest.raises(InputError) as raised:
        read("level,fired\n1,0\n2,1\n\x9b2J,1\n")
    assert "\x9b" not in str(raised.value)


@pytest.mark.parametrize("tick", ["X", "1", "✓"])
def test_a_tick_in_one_of_two_columns(read, tick):
    text = f"Level,Fire,No fire\n1,,{tick}\n3,{tick},\n2,,{tick}\n"
    assert read(text).fired.tolist() == [0, 1, 0]
    with pytest.raises(InputError, match=r"line 5: it needs one tick.*\n.*line 6"):
        read(f"{text}4,{tick},{tick}\n5,,\n")


@pytest.mark.parametrize(
    ("heading", "alike", "unlike"),
    [("Pulse (ms)", (2, 2.02), (2, 0.5)), ("Width", (1, 1), (1, 10)), ("Temp (°C)", (21, 24), (23, -40))],
)
def test_shots_under_other_conditions_are_pooled_with_a_warning(read, heading, alike, unlike):
    def warnings(first, second):
        return read(f"Level,Fired,{heading}\n1,0,{first}\n2,1,{second}\n").reading.warnings

    assert not warnings(*alike)
    assert heading in warnings(*unlike)[0]
