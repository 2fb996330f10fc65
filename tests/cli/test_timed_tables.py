"""The timed test from a user's table, by hand, and in a study."""

import pytest
from typer.testing import CliRunner

import daq as library
from daq.cli import build_app
from daq.config.options import ReadFlags
from daq.config.specification import AllFireRequirement
from daq.errors import InputError
from daq.qualification.firing import judge_firing
from daq.qualification.tables import read_tables
from daq.record.conditions import Conditions
from daq.tables import ReadOptions, read_table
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


def table(
    tmp_path, shots, survivor="", more="", heading="Time to function (µs)", level="Current (mA)", note=""
):
    rows = [
        f"{1000 * level!r};{'fire' if fired else 'no-fire'};{repr(1e6 * time) if fired else survivor}\n"
        for level, fired, time in zip(*shots, strict=True)
    ]
    (path := tmp_path / "shots.csv").write_text(
        f"{note}{level};Result;{heading}\n{''.join(rows)}{more}", encoding="utf-8"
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


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"heading": "Time (µs)", "more": "1200;fire;\n"}, r'Give --time-column "Time \(µs\)"'),
        ({"heading": "Time to function"}, 'no unit for "Time to function"'),
        ({"heading": "Rise time (µs)"}, "does not make plain"),
        ({"level": "Energy (mJ)"}, "Give each as a power"),
    ],
)
def test_a_column_that_cannot_be_used_is_named(tmp_path, shots, changes, said):
    with pytest.raises(InputError, match=said):
        daq("analyze", table(tmp_path, shots, **changes), *TIMED)


@pytest.mark.parametrize(("heading", "is_read"), [("Time", True), ("Settling", False), ("Rise time", False)])
def test_where_all_fired_not_every_time_is_one_to_function(tmp_path, heading, is_read):
    (path := tmp_path / "all.csv").write_text(f"Current (A),Fired,{heading} (us)\n2,1,11\n2.1,1,12\n2.2,1,14")
    assert (read_table(path, ReadOptions()).times_s is not None) == is_read


@pytest.mark.parametrize("unit", ["ns", "ms"])
def test_times_in_the_wrong_unit_are_doubted(tmp_path, shots, unit):
    result = daq_json("analyze", table(tmp_path, shots, heading=f"Time to function ({unit})"), *TIMED)
    assert "Check the unit" in result["notices"][0]


def judged(path, *, width_s=None, timed=True):
    requirement = AllFireRequirement.model_validate(
        {"name": "A", "kind": "all-fire", "current": "3 A", "width": "2 ms"}
        | ({"timed": True} if timed else {})
    )
    (source,) = read_tables(path, path.name, ReadFlags(), Conditions(width_s=width_s))
    return judge_firing(requirement, source.series)


def test_a_test_by_hand_is_judged_by_its_times_and_its_real_pulses(tmp_path, shots):
    note = "# daq next --design=timed --low=0.8A --high=1.4A --sigma-guess=70mA --width=2ms\n"
    path, (levels, fired, times) = table(tmp_path, shots, note=note), shots
    expected = pytest.approx(library.analyze(levels, fired, DESIGN, times=times).all_fire.bound)
    assert daq_json("analyze", path)["all_fire"]["bound"] == expected
    assert judged(path, timed=False).bound == expected


def test_the_time_allowed_is_not_taken_for_the_pulses_width(tmp_path, shots):
    assert judged(table(tmp_path, shots), width_s=4e-3).verdict == "pass"
    with pytest.raises(InputError, match="how long the pulses lasted"):
        judged(table(tmp_path, shots), width_s=2e-3)


def test_the_opening_of_the_bridge_shows_no_time_to_function(tmp_path, shots):
    path = table(tmp_path, shots, heading="Bridgewire break (µs)")
    assert "not the time to function" in daq_json("analyze", path, *TIMED)["notices"][0]
    assert "not the time to function" in daq_json("next", path, *BY_HAND)["warnings"][0]
    assert judged(path, width_s=4e-3).verdict == "not shown"


@pytest.mark.parametrize("step_s", [5e-4, 1 / 7000])
def test_a_coarse_clock_puts_no_late_device_in_time(shots, step_s):
    levels, fired, times = (3 * list(each) for each in shots)
    cut = [time and max(time // step_s, 1) * step_s for time in times]
    result = library.analyze(levels, fired, DESIGN, times=cut)
    assert "1 %" in result.timed.reason
    assert 0 < result.fires <= sum(time <= 2e-3 for time in times if time)


def test_a_slip_of_the_decimal_point_is_named_and_late_devices_are_no_duds(shots):
    levels, fired, times = (3 * list(each) for each in shots)
    top = levels.index(max(levels))
    slipped = [100 * time if shot == top else time for shot, time in enumerate(times)]
    result = library.analyze(levels, fired, DESIGN, times=slipped, duds=1)
    assert f"(shot {top + 1})" in result.timed.reason
    assert f"{sum(fired)} fired" in result.all_fire.note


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
    typed = ["", "f", "1.53", "1.53 s", "1.53 ms", "", "n", "", "f", "?", "", "f", "q"]
    said = CliRunner().invoke(build_app(), ["next", str(path), "-i", *BY_HAND], input="\n".join(typed)).output
    assert "for 4 ms" in said
    assert "far from the pulse" in said
    assert [line.split(",")[1:] for line in path.read_text(encoding="utf-8").splitlines()[2:]] == [
        ["1", "1.53"],
        ["0", ""],
        ["1", ""],
        ["1", ""],
    ]
    result = daq_json("analyze", path)
    assert (result["n"], result["fires"]) == (4, 1)
    assert (result["timed"]["width_s"], result["timed"]["pulse_s"]) == (2e-3, 4e-3)


@pytest.mark.parametrize(("tau", "used", "margin"), [("50 ms", 1, 1.6), ("50 us", 0, 3.2)])
def test_a_study_knows_that_times_help_only_a_slow_bridge(tau, used, margin):
    lot = ("--scale", "log10", "--low", 1, "--high", 2, "--sigma-guess", 0.04, "--true-sigma", 0.04)
    sizes = ("--devices", 30, "--tests", 200, "--workers", 1)
    (row,) = daq_json("study", "--design", "timed", "--true-tau", tau, *lot, *sizes)["rows"]
    assert row["tail"] == "all-fire"
    assert row["times_used"]["value"] == pytest.approx(used, abs=0.05)
    assert row["margin"]["value"] == pytest.approx(margin, rel=0.25)
    assert row["coverage"]["value"] > 0.93
