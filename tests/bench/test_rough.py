"""Sessions on the rough bench, against the truth file. `benchmarks/rough.py` runs thousands of shots."""

from dataclasses import replace

import numpy as np
import pytest

import daq
from benchmarks.rough import CASES, errors_of
from daq.findings.go_no_go.classic import dixon_mood_findings
from daq.findings.go_no_go.levels import go_no_go_findings
from daq.procedures import findings, read_plan
from daq.record.events import Checked, Shot
from daq.record.export import device_rows
from daq.stats.checks import read_shots
from daq.stats.dixon_mood import dixon_mood
from daq.testing.lab import SimulatedLab
from simulators.spec import Roughness

QUICK = {"clock_speed": 1000, "web": None}


def assert_shots_are_true(lab):
    session, stimuli = lab.session(), [line for line in lab.truth() if line["position"]]
    for shot, true in zip(session.facts(Shot), stimuli, strict=True):
        assert shot.outcome == ("fire" if true["fired"] else "no-fire")
        errors = errors_of(shot, true, session.started.level_unit)
        assert abs(errors["level"]) < 0.015
        assert abs(errors.get("energy", 0)) < 0.04


def test_a_low_lot_that_conducts_after_firing_in_a_plan_of_power(tmp_path):
    name, plan, bench = CASES["0.6 ohm, in power"]
    faults = [f"fired-short@{number}" for number in range(1, 7)]
    with SimulatedLab(tmp_path, QUICK | bench, faults=faults, rough=True) as lab:
        assert lab.run(lab.plan(name, plan | {"test.devices": 6})).complete
    assert_shots_are_true(lab)
    rows = device_rows(lab.session())
    assert any(row["reason"] == "reads as a short after firing" for row in rows)
    assert any("bridged" in row["trace_quality"] for row in rows)


def test_a_bruceton_test_with_early_fires_in_long_dwells_keeps_its_ladder(tmp_path):
    name, plan, _ = CASES["bruceton, 5 min"]
    bench = {"simulation.dc_firing_current": "390 mA", "simulation.time_constant": "10 ms"}
    with SimulatedLab(tmp_path, QUICK | bench, rough=True) as lab:
        plan_file = lab.plan(name, plan | {"test.devices": 5})
        assert lab.run(plan_file).complete
    assert_shots_are_true(lab)
    assert min(line["time_to_function_s"] or 300 for line in lab.truth()) < 0.05
    trials = lab.session().trials()
    assert dixon_mood(trials.levels, trials.fired).step == pytest.approx(0.015, rel=0.02)
    # Or else the bound would not be calibrated for the design.
    design = read_plan(plan_file).plan.design_of(lab.session())
    assert design.produced(read_shots(trials.levels, trials.fired))


def test_dixon_mood_puts_measured_levels_back_on_the_rungs_of_their_design():
    rungs, fired = np.array([0, 1, 2, 1, 0, -1, 0, 1, 0, 1, 2, 1]), [0, 0, 1, 1, 1, 0, 0, 1, 0, 0, 1, 1]
    asked_A = 0.4 + 0.015 * rungs
    scatter_A = 0.005 * np.array([0, 0, 1, -1, 1, 0, 0, -1, 0, 0, -1, 1])
    exact, measured = (go_no_go_findings(x, fired, unit="A").data for x in (asked_A, asked_A + scatter_A))
    assert "equally spaced" in dixon_mood_findings(measured).sentence
    on_ladder = replace(measured, design=daq.design("bruceton", start=0.4, step=0.015))
    assert dixon_mood_findings(on_ladder).sentence == dixon_mood_findings(exact).sentence


def test_a_good_lot_passes_acceptance(tmp_path):
    with SimulatedLab(tmp_path, QUICK, seed=3, rough=True) as lab:
        assert lab.run(lab.plan("acceptance", {"test.devices": 3})).complete
    assert len(lab.session().devices) == 3
    assert findings(lab.session()).values["verdict"] == "pass"
    assert_shots_are_true(lab)


def test_a_current_that_sags_in_voltage_mode_is_not_blamed_on_saturation(tmp_path):
    bench = {"amplifier.gain": "5 V/V", "simulation.resistance_rise": "30 %"}
    with SimulatedLab(tmp_path, QUICK | bench, rough=True) as lab:
        assert "sags as a bridge warms" in lab.run(lab.plan("neyer")).message
    assert_shots_are_true(lab)


def check_of(tmp_path, monkeypatch, sizes, bench=None, seed=1):
    monkeypatch.setattr("daq.simulated_bench.Roughness", lambda: replace(Roughness(), **sizes))
    with SimulatedLab(tmp_path, QUICK | (bench or {}), seed=seed, rough=True) as lab:
        lab.run(lab.plan("neyer", {"test.devices": 2}))
    check = lab.session().latest(Checked)
    assert check.passed == any(line["position"] for line in lab.truth())
    return check, {item.name: item for item in check.items}, lab.truth()


def test_the_check_measures_the_overshoot_and_the_gain(tmp_path, monkeypatch):
    sizes = {"overshoot": (0.15, 0.15), "scope_gain_error": 0}
    check, items, truth = check_of(tmp_path, monkeypatch, sizes, {"limits.max_overshoot": "20 %"})
    assert check.passed
    assert float(items["overshoot"].detail.split()[0]) == pytest.approx(15, abs=1.5)
    assert check.gain == pytest.approx(truth[0]["current_A"], abs=0.002)


def test_offsets_of_both_probes_are_not_taken_for_an_idle_current(tmp_path, monkeypatch):
    check, _, truth = check_of(tmp_path, monkeypatch, {}, seed=199)
    assert check.passed
    assert [line["current_A"] < 0.2 for line in truth if not line["position"]] == [False, True]


@pytest.mark.parametrize(
    ("item", "sizes", "bench"),
    [
        ("overshoot", {"overshoot": (0.15, 0.15)}, {}),
        (
            "ringing",
            {"overshoot": (0.45, 0.45)},
            {"limits.min_width": "60 us", "limits.max_rise_time": "15 us"},
        ),
        ("flatness", {"hum_V": (4e-3, 4e-3)}, {"dummy_load.width": "20 ms"}),
        ("idle current", {"amplifier_offset_V": 0.03, "scope_offset": 0}, {}),
        ("sensor", {"sensor_noise": 0.15}, {}),
    ],
)
def test_a_bench_too_rough_fails_its_check_before_any_device(tmp_path, monkeypatch, item, sizes, bench):
    _, items, _ = check_of(tmp_path, monkeypatch, sizes, bench)
    assert not items[item].passed
