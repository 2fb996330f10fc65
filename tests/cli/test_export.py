"""A record, and its export read back as a table."""

from pathlib import Path

import pytest

from daq.record.events import DeviceFinished, DeviceMeasured, Outcome, SessionStarted, Shot, Stimulus
from daq.record.journal import Journal

CONFIGS = Path(__file__).parents[2] / "configs"
# The level that was delivered, which is None where the scope missed it, and the outcome.
DEVICES = [
    (1.8, "no-fire"),
    (2.2, "fire"),
    (None, "rejected"),
    (2.05, "no-fire"),
    (2.4, "dud"),
    (1.95, "fire"),
    (None, "unknown"),
    (None, "fire"),
    (2.1, "fire"),
]


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path, DEVICES)


def write_record(tmp_path, devices):
    plan, bench = ((CONFIGS / name).read_text(encoding="utf-8") for name in ("neyer.toml", "bench.toml"))
    started = SessionStarted(
        **dict.fromkeys(["session", "software", "operator", "bench"], "test"),
        seed=0,
        procedure="go-no-go",
        lot="=power lot",
        ambient_C=20,
        devices_planned=30,
        positions=40,
        level_unit="A",
        plan={},
        plan_text=plan,
        bench_text=bench,
    )
    journal = Journal(tmp_path / "session.daq", started)
    for number, (level, outcome) in enumerate(devices, 1):
        device = {"device": number, "position": number}
        journal.append(DeviceMeasured(**device, load=1, serial=f"S{number}", resistance_ohm=1.4))
        if outcome != "rejected":
            asked = {"stimulus": Stimulus(current_A=2, width_s=0.002), "asked_level": 2, "step": None}
            measured = {"level": level, "current_A": level, "as_asked": level is not None}
            journal.append(Shot(**device, **asked, **measured, shot=number, outcome=Outcome(outcome)))
        journal.append(DeviceFinished(**device, outcome=Outcome(outcome), reason="as judged"))
    journal.close()
    return tmp_path / "session.daq"


def test_an_export_gives_the_fit_of_its_record_and_lists_the_same_devices_as_left_out(daq, record, table):
    original = daq("analyze", record, "--json").json
    exported = daq("analyze", table(daq("export", record, "--format", "csv").out), "--json").json
    assert (exported["n"], exported["fires"], exported["unit"]) == (5, 3, "A")
    assert (exported["mu"], exported["sigma"]) == pytest.approx((original["mu"], original["sigma"]))
    assert [row["device"] for row in exported["read_as"]["left_out"]] == ["3", "5", "7", "8"]
    assert [row["device"] for row in original["left_out"]] == [3, 5, 7, 8]


def test_six_duds_of_nineteen_leave_no_all_fire_level(daq, tmp_path, table):
    fires, no_fires = [2.5, 2.3, 2.2, 2.12, 2.35, 2.08, 2.26], [1.9, 2.0, 2.1, 2.15, 1.95, 2.05]
    outcomes = {"fire": fires, "dud": fires[:6], "no-fire": no_fires}
    record = write_record(tmp_path, [(level, name) for name, levels in outcomes.items() for level in levels])
    for path in (record, table(daq("export", record, "--format", "csv").out)):
        found = daq("analyze", path, "--json").json
        assert (found["n"], found["duds"], found["all_fire"]["bound"]) == (13, 6, None)
        assert (found["width_s"], found["temperature_C"]) == (0.002, 20)
        # Clopper and Pearson's lower bound for 7 of 13.
        assert found["count_reliability"] == pytest.approx(0.2870, abs=1e-4)
        assert found["sentence"].startswith("There is no all-fire level, as 6 of 19 devices were duds")
        assert "reliability of only 28 %" in found["sentence"]


def test_a_record_takes_the_options_of_a_table(daq, record):
    found = daq("analyze", record, "--exclude", "S9", "--link", "logit", "--at", "2000 mA", "--json").json
    assert (found["n"], found["link"], found["design"], found["at"][0]["level"]) == (4, "logit", "neyer", 2)


def test_the_next_level_of_a_record_comes_from_its_own_design_and_nothing_is_added_by_hand(daq, record):
    assert daq("next", record, "--json").json["shot"] == 6
    before = record.read_bytes()
    assert daq("next", record, "--interactive", typed="\nf\n").status == 2
    assert record.read_bytes() == before


def test_a_result_and_a_margin_name_the_pulse_that_they_hold_for(daq, record, data):
    found = daq("analyze", record, "--json").json
    assert found["width_s"] == 0.002
    assert "for one pulse of 2 ms" in found["sentence"]
    margin = daq("margin", data / "neyer.csv", "--unit", "A", "--exposure", "1 A", "--json").json
    assert "one pulse of the width tested only" in margin["sentence"]
