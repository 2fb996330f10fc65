"""The timed test from a user's table, by hand, and in a study."""

import pytest
from typer.testing import CliRunner

import daq as library
from daq.cli import build_app
from daq.errors import InputError
from tests.commands import daq, daq_json
from tests.inference.test_timed import DESIGN, run

TIMED = ("--timed", "--width", "2 ms")
BY_HAND = (
    "--design",
    "timed",
    "--width",
    "2 ms",
    "--low",
    "0.8 A",
    "--high",
    "1.4 A",
    "--sigma-guess",
    "70 mA",
)


@pytest.fixture(scope="module")
def shots():
    return run("Middling, tight C", devices=20, seed=2)


def table(tmp_path, shots, survivor="", more=""):
    rows = [
        f"{1000 * level!r};{'fire' if fired else 'no-fire'};{repr(1e6 * time) if fired else survivor}\n"
        for level, fired, time in zip(*shots, strict=True)
    ]
    (path := tmp_path / "shots.csv").write_text(
        f"Current (mA);Result;Time to function (µs)\n{''.join(rows)}{more}", encoding="utf-8"
    )
    return path


@pytest.mark.parametrize("survivor", ["", "4000"])
def test_a_table_gives_what_python_does(tmp_path, shots, survivor):
    levels, fired, times = shots
    expected = library.analyze(levels, fired, DESIGN, times=times)
    result = daq_json("analyze", table(tmp_path, shots, survivor), *TIMED)
    assert not all(fired)
    assert result["timed"]["used"]
    assert result["timed"]["pulse_s"] == (pytest.approx(4e-3) if survivor else None)
    assert result["all_fire"]["bound"] == pytest.approx(
        expected.all_fire.bound, rel=1e-6 if survivor else 0.05
    )
    assert (result["read_as"]["columns"]["times"], result["read_as"]["unused"]) == (
        "Time to function (µs)",
        {},
    )
    assert "As a go/no-go test" in result["sentence"]


def test_a_dud_voids_every_all_fire_bound_and_the_report_says_so(tmp_path, shots):
    path = table(tmp_path, shots, more="1200;dud;\n")
    result = daq_json("analyze", path, *TIMED)
    curve = [point["all_fire_bound"] for point in result["timed"]["strength_duration"]]
    assert {result["all_fire"]["bound"], result["timed"]["go_no_go"]["bound"], *curve} == {None}
    daq("report", path, *TIMED)
    page = path.with_suffix(".html").read_text(encoding="utf-8")
    assert "was a dud" in page
    assert page.count("<svg") + page.count("<img") == 3


@pytest.mark.parametrize(
    ("survivor", "options", "said"),
    [
        ("", ("--timed",), "needs the time allowed"),
        ("", ("--width", "2 ms"), "Give --timed"),
        ("", ("--timed", "--width", "2"), "--width"),
        ("", (*TIMED, "--ignore-column", "3"), "no column of times"),
        ("", (*TIMED, "--links"), "plain go/no-go test"),
        ("900", TIMED, "a no-fire has a time"),
    ],
)
def test_what_is_missing_is_named(tmp_path, shots, survivor, options, said):
    with pytest.raises(InputError, match=said):
        daq("analyze", table(tmp_path, shots, survivor), *options)


def test_the_next_level_is_the_designs(tmp_path, shots):
    step = daq_json("next", table(tmp_path, shots), *BY_HAND)
    assert (step["level"], step["pulse_s"]) == pytest.approx((DESIGN.next_level(*shots), 4e-3))


def test_by_hand_a_fast_bridge_and_a_coarse_clock_are_named_early(tmp_path):
    fast = run("Plateau", devices=8)
    assert "say nothing" in daq_json("next", table(tmp_path, fast), *BY_HAND)["warnings"][0]
    coarse = [1.0, 1.1, 1.2, 0.9], [True] * 4, [2.1e-3, 1.7e-3, 1.3e-3, 2.9e-3]
    assert "1 %" in daq_json("next", table(tmp_path, coarse), *BY_HAND)["warnings"][0]


def test_the_dialogue_asks_for_each_fires_time(tmp_path):
    path = tmp_path / "new.csv"
    typed = ["", "f", "1.53", "1.53 s", "1.53 ms", "", "n", "", "f", "?", "q"]
    said = CliRunner().invoke(build_app(), ["next", str(path), "-i", *BY_HAND], input="\n".join(typed)).output
    assert "for 4 ms" in said
    assert "far from the pulse" in said
    assert [line.split(",")[1:] for line in path.read_text(encoding="utf-8").splitlines()[2:]] == [
        ["1", "1.53"],
        ["0", ""],
        ["1", ""],
    ]
    result = daq_json("analyze", path)
    assert (result["n"], result["fires"], result["timed"]["width_s"]) == (3, 1, 2e-3)


@pytest.mark.parametrize(("tau", "used", "margin"), [("50 ms", 1, 1.6), ("50 us", 0, 3.2)])
def test_a_study_knows_that_times_help_only_a_slow_bridge(tau, used, margin):
    lot = ("--scale", "log10", "--low", 1, "--high", 2, "--sigma-guess", 0.04, "--true-sigma", 0.04)
    sizes = ("--devices", 30, "--tests", 200, "--workers", 1)
    (row,) = daq_json("study", "--design", "timed", "--true-tau", tau, *lot, *sizes)["rows"]
    assert row["tail"] == "all-fire"
    assert row["times_used"]["value"] == pytest.approx(used, abs=0.05)
    assert row["margin"]["value"] == pytest.approx(margin, rel=0.25)
    assert row["coverage"]["value"] > 0.93
