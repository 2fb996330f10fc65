"""`daq next`, once and as a dialogue."""

from dataclasses import fields

import numpy as np
import pytest

from daq.config.options import DesignFlags
from daq.designs import DESIGNS, setting_kinds
from daq.tables import read_table

NEYER = ("--design", "neyer", "--low", "0.6", "--high", "1.4", "--sigma-guess", "0.1")
NEYER_MA = ("--design", "neyer", "--low", "600 mA", "--high", "1.4 A", "--sigma-guess", "100mA")
BRUCETON = ("--design", "bruceton", "--start", "400", "--step", "10")


def shots(path):
    table = read_table(path)
    return list(zip(table.levels.tolist(), table.fired.tolist(), strict=True))


@pytest.mark.parametrize("name", DESIGNS)
def test_every_setting_of_every_design_has_an_option(daq, name):
    assert set(setting_kinds(name)) <= {field.name for field in fields(DesignFlags)}
    assert name in "".join(daq("next", "--help").out.split())


@pytest.mark.parametrize("text", ["", "level,fired\n"])
def test_a_file_with_no_shots_gives_the_first_level(daq, table, text):
    assert daq("next", table(text), *NEYER, "--json").json["level"] == 1


@pytest.mark.parametrize("rows", [1, 5, 10, 19])
def test_neyers_example(daq, data, table, rows):
    lines = (data / "neyer.csv").read_text(encoding="utf-8").splitlines()
    found = daq("next", table("\n".join(lines[: rows + 1])), *NEYER, "--json").json
    assert found["level"] == pytest.approx(float(lines[rows + 1].split(",")[0]), abs=0.01)


def test_wu_and_tians_example(daq, data):
    settings = ("--low", 0, "--high", 22, "--sigma-guess", 3, "--p", 0.9, "--n1", 15)
    found = daq("next", data / "3pod.csv", "--design", "3pod", *settings, "--json").json
    assert found["level"] == pytest.approx(11.1925, abs=0.003)


@pytest.mark.parametrize(
    ("text", "flags", "level", "unit"),
    [
        ("level_mA,fired\n400,1\n", BRUCETON, 0.39, "A"),
        ("level,fired\n400,1\n", BRUCETON, 390, None),
        ("level,fired\n400,1\n", (*BRUCETON, "--unit", "mV"), 0.39, "V"),
        ("level_mA,fired\n1000,0\n", NEYER_MA, 1.2, "A"),
        ("level,fired\n1,0\n", NEYER_MA, 1.2, "A"),
        ("", NEYER_MA, 1, "A"),
        ("level_mW,fired\n400,0\n", (*BRUCETON[:-1], "1", "--scale", "log10"), 4, "W"),
        ("level_mA,fired\n1000,0\n", (*NEYER_MA, "--maximum", "1150", "--resolution", "100"), 1.1, "A"),
    ],
)
def test_a_bare_option_is_in_the_files_unit_and_the_answer_in_si(daq, table, text, flags, level, unit):
    found = daq("next", table(text), *flags, "--json").json
    assert (found["level"], found["unit"]) == (pytest.approx(level), unit)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("level,fired\n1000,0\n", NEYER_MA, "--unit mA"),
        ("level_V,fired\n1,0\n", NEYER_MA, "levels are in V"),
        ("", (*NEYER_MA[:-1], "100"), "--sigma-guess needs a unit"),
        ("", (*NEYER_MA, "--scale", "log10"), "in decades"),
        ("", NEYER[:-2], "needs --sigma-guess"),
        ("", (*NEYER, "--step", "1"), "has no --step"),
        ("", (), "--design"),
        ("level,trials,fires\n1,5,2\n", NEYER, "firing order"),
    ],
)
def test_a_mistake_names_its_fix(daq, table, text, flags, message):
    result = daq("next", table(text), *flags)
    assert result.status == 2
    assert message in result.err


def test_a_limit_that_blocks_the_test_and_the_last_device_are_reported(daq, table):
    path = table("level,fired\n400,0\n410,0\n")
    stop = ("--stop-within", 0.1, "--min-devices", 2, "--max-devices", 2)
    found = daq("next", path, *BRUCETON, "--maximum", 410, *stop, "--json").json
    assert (found["level"], found["stop"]) == (410, True)
    assert "maximum" in found["warnings"][0]


def test_the_dialogue_records_undoes_and_resumes(daq, tmp_path):
    path = tmp_path / "new.csv"
    first = daq("next", path, "-i", *NEYER_MA, typed="\nn\n1210\nf\nf\n1.1 A\nmaybe\nf\nu\n5\n5\nu\nq\n")
    assert (first.status, shots(path)) == (0, [(1, 0), (1.21, 1)])
    assert "# undone: 1100,1" in path.read_text(encoding="utf-8")

    assert "Shot 3: apply 1105 mA" in daq("next", path, "-i", typed="\nn\n").out
    assert shots(path)[2] == (1.105, 0)
    assert daq("analyze", path, "--json").json["design"] == "neyer"
    assert daq("analyze", path, "--scale", "log10", "--json").json["scale"] == "log10"
    assert [file.name for file in tmp_path.iterdir()] == ["new.csv"]


def test_an_undo_at_the_result_says_that_it_took_back_no_earlier_shot(daq, tmp_path):
    path = tmp_path / "new.csv"
    out = daq("next", path, "-i", *NEYER_MA, typed="\nn a1\n\nf A1\nu\nq\n").out
    assert ("A1 is in the file already" in out, "Shot 2 was not recorded" in out) == (True, True)
    assert shots(path) == [(1, 0)]


def test_each_shot_is_on_disk_before_the_next_question(daq, tmp_path, monkeypatch):
    path, answers, on_disk = tmp_path / "new.csv", iter(["", "f", "", "n", "q"]), []

    def answer(_question):
        on_disk.append(len(shots(path)))
        return next(answers)

    monkeypatch.setattr("builtins.input", answer)
    daq("next", path, "-i", *BRUCETON)
    assert on_disk == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("Lot 7\nSerial;Result;Current (mA);Note\nA1;no-fire;400,0;ü", ";fire;410,5;"),
        ("400 mA\tO\n", "410.5 mA\tX"),
        ("shot level fired\n1 400 0\n", "- 410.5 1"),
    ],
)
def test_the_dialogue_writes_as_the_file_does(daq, table, text, added):
    path = table(text)
    assert daq("next", path, "-i", *BRUCETON, typed="410.5\nf\n").status == 0
    assert path.read_text(encoding="utf-8-sig").splitlines()[1:] == [*text.splitlines(), added]


def test_a_file_that_cannot_take_a_shot_is_left_alone(daq, table):
    path = table("level,trials,fires\n")
    assert daq("next", path, "-i", *BRUCETON, typed="\nf\n").status == 2
    assert path.read_text(encoding="utf-8") == "level,trials,fires\n"


def test_a_failed_write_is_reported_and_the_shot_asked_for_again(daq, table, monkeypatch):
    path, answers = table("level,fired\n"), iter(["", "f", "q"])

    def locked(*_):
        raise PermissionError(13, "Permission denied")

    def answer(_question):
        monkeypatch.setattr("pathlib.Path.replace", locked)
        return next(answers)

    monkeypatch.setattr("builtins.input", answer)
    out = daq("next", path, "-i", *BRUCETON).out
    assert (out.count("Not recorded"), out.count("Shot 1: apply"), shots(path)) == (1, 2, [])


def test_the_level_shown_is_never_rounded_past_a_limit(daq, table):
    text = daq("next", table("level,fired\n1,0\n"), *NEYER, "--maximum", 1.09999, "--json").json["text"]
    assert np.isclose(float(text), 1.09999, rtol=0, atol=1e-12)


def test_a_level_far_from_the_one_asked_for_is_recorded_only_if_it_is_typed_twice(daq, tmp_path):
    path = tmp_path / "new.csv"
    daq("next", path, "-i", *NEYER_MA, typed="1\n990\nn\n2000\n2000\nf\n")
    assert shots(path) == [(0.99, 0), (2, 1)]


def test_a_dud_counts_and_serials_and_undone_shots_reach_the_report(daq, tmp_path):
    path = tmp_path / "new.csv"
    entries = ["400", "d", "400", "no output", "n 007", "410", "f 007", "f =1+1", "f A-2", "400", "dud A-3"]
    entries += ["u", "400", "f A-4", "390", "no fire A-5"]
    out = daq("next", path, "-i", *BRUCETON, typed="\n".join([*entries, "q", ""])).out
    assert "Undone: the dud" in out
    assert "007 is in the file already" in out
    assert "So far: 4 devices" in out
    assert path.read_text(encoding="utf-8").splitlines()[2:] == [
        *("400,dud,", "400,0,007", "410,1,A-2", "# undone: 400,dud,A-3", "400,1,A-4", "390,0,A-5")
    ]
    found = daq("report", path, "--json").json
    assert (found["n"], found["duds"], found["all_fire"]["bound"]) == (4, 1, None)
    page = path.with_suffix(".html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Shots that were undone", "400,dud,A-3", ">007<", "was a dud"))


def test_a_log_of_the_release_takes_a_serial_and_a_dud(daq, table):
    path = table("# daq next --design=bruceton --start=400 --step=10\nlevel,fired\n400,0\n# undone: 410,0\n")
    daq("next", path, "-i", typed="\nf 12\n\nd 13\n")
    found = daq("analyze", path, "--json").json
    assert (found["n"], found["fires"], found["read_as"]["undone"]) == (2, 1, [[4, "410,0"]])
    assert [row["device"] for row in found["read_as"]["left_out"]] == ["13"]
