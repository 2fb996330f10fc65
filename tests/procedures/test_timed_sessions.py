"""The timed test on the simulated bench, against what the simulators saw."""

import numpy as np
import pytest

from benchmarks.timed_bench import errors
from daq import procedures
from daq.config.bench import parse_bench
from daq.config.examples import SIMULATED_BENCH, example_plan
from daq.errors import InputError
from daq.findings.go_no_go.timed import NO_SENSOR
from daq.record.export import write_csv
from daq.tables import ReadOptions, read_table
from daq.testing.lab import SimulatedLab, edited
from tests.commands import daq, daq_json


def run(folder, devices, bench=None, **options):
    with SimulatedLab(folder, {"clock_speed": 1000} | (bench or {}), **options) as lab:
        assert lab.run(lab.plan("timed", {"test.devices": devices})).complete
    return lab


def test_a_rough_session_agrees_with_the_truth_and_with_its_export(tmp_path):
    lab = run(tmp_path, 14, rough=True)
    of_levels, of_times = errors(lab)
    assert np.abs(of_levels).max() < 0.01
    assert np.abs(of_times).max() < 0.01
    assert {shot.stimulus.width_s for each in lab.session().devices.values() for shot in each.shots} == {4e-3}

    result = daq_json("analyze", lab.record, "--probability", 0.999)
    in_time = [line for line in lab.truth() if line["fired"] and line["time_to_function_s"] <= 2e-3]
    assert (result["n"], result["fires"], result["width_s"]) == (14, len(in_time), 2e-3)
    assert result["timed"]["used"]
    assert result["timed"]["resolution_s"] < 20e-6
    assert result["points"][0]["upper"] == pytest.approx(result["all_fire"]["bound"])

    (table := tmp_path / "export.csv").write_text(daq("export", lab.record), encoding="utf-8")
    again = daq_json("analyze", table, "--timed", "--width", "2 ms")
    assert again["all_fire"]["bound"] == pytest.approx(result["all_fire"]["bound"])
    assert "both sides" in daq_json("analyze", lab.record, "--timed", "--width", "4 ms")["timed"]["reason"]
    with pytest.raises(InputError, match="a late device has still fired"):
        daq("margin", lab.record, "--exposure", "0.1 A")


def test_with_no_sensor_the_times_are_said_to_be_the_bridges(tmp_path):
    lab = run(tmp_path, 2, {"scope.sensor": None})
    found = procedures.findings(lab.session())
    assert found.sentence.startswith(NO_SENSOR)
    assert not found.values["timed"]["has_sensor"]
    with (export := tmp_path / "export.csv").open("w", encoding="utf-8") as file:
        write_csv(lab.session(), file)
    assert read_table(export, ReadOptions()).times_the_bridge


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"limits.max_width": "2 ms"}, "Allow 4 ms"),
        ({"design.width": "2 ms"}, "is test.width"),
        ({"stop.within": "10 %"}, "does not stop early"),
        ({"test.link": "logit"}, "lognormal"),
    ],
)
def test_a_plan_that_cannot_be_timed_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        procedures.parse_plan(edited(example_plan("timed").read_text(encoding="utf-8"), changes), "plan")


@pytest.mark.parametrize(("delay", "mistakes"), [("1 s", 0), ("2 s", 1)])
def test_the_scope_must_resolve_a_hundredth_of_the_time_allowed(delay, mistakes):
    text = edited(example_plan("timed").read_text(encoding="utf-8"), {"device.max_function_delay": delay})
    bench = parse_bench(SIMULATED_BENCH.read_text(encoding="utf-8"), "bench")
    assert ["1 %" in each for each in procedures.parse_plan(text, "plan").plan.mistakes(bench)] == [
        True
    ] * mistakes
