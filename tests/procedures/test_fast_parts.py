"""An airbag initiator, whose τ of 300 µs makes no pulse of the bench short: from the ramp to every width."""

import math
from statistics import fmean

import numpy as np
import pytest

from benchmarks.thermal_coverage import limit_figures, tau_figures
from daq import procedures
from daq.errors import InputError
from daq.stats.first_order import solve_first_order
from daq.stats.thresholds import summarise
from daq.testing.lab import SimulatedLab, edited
from tests.commands import daq_json
from tests.procedures.lots import true_values

BENCH = {
    "clock_speed": 1000,
    "simulation": {
        "resistance": "2 ohm",
        "thermal_resistance": "306 °C/W",
        "heat_capacity": "0.98 uJ/K",
        "resistance_rise": "15 %",
    },
}
DEVICE = {
    "device.min_resistance": "1.4 ohm",
    "device.max_resistance": "2.6 ohm",
    "device.time_constant": "25 ms",
}
PLANS = {
    "ramp": {"limits.max_current": "1.2 A", "test.peak_current": "1.2 A", "test.rise_time": "2 s"},
    "pulse-train": {"steps": {"start": "0.4 mJ", "step": "0.05 mJ", "ceiling": "1.2 mJ"}},
}


def run(plan, folder, seed):
    with SimulatedLab(folder, BENCH, seed=seed) as lab:
        assert lab.run(lab.plan(plan, DEVICE | PLANS[plan]) if plan in PLANS else plan).complete
    return lab


def test_the_chain_recovers_a_fast_part_and_answers_for_every_width(tmp_path):
    ramp, train = (run(plan, tmp_path / plan, 1) for plan in PLANS)
    alone = procedures.findings(train.session())
    assert "in a pulse of 500 µs" in alone.sentence
    assert "times to function come earlier" in " ".join(alone.warnings)

    plan = tmp_path / "plan.toml"
    proposal = daq_json("propose", ramp.record, train.record, "--out", plan, "--devices-per-group", 1)
    assert proposal["tau_s"] == pytest.approx(fmean(true_values(train, "tau_s")), rel=0.1)
    true_R = fmean(true_values(ramp, "thermal_resistance_C_per_W"))
    assert proposal["thermal_resistance_C_per_W"]["mean"] == pytest.approx(true_R, rel=0.02)
    assert proposal["tau_lower_s"] < 300e-6 < proposal["tau_upper_s"]
    assert proposal["short_pulse_energy_J"]["lower"] < 294e-6 < proposal["short_pulse_energy_J"]["upper"]

    lab = run(plan, tmp_path / "lot", 2)
    assert max(true_values(lab, "tau_s")) < proposal["tau_longest_s"]
    for width_s in (10e-6, 400e-6, 10.0):
        true_W = 300 / 306 / -math.expm1(-width_s / 300e-6)
        answer = daq_json("likelihood", lab.record, "--width", f"{width_s} s", "--power", f"{true_W} W")
        assert 0.1 < answer["probability"] < min(0.9, answer["probability_bound"])
        assert answer["extrapolated"] == (width_s != 400e-6)
        limit = f"{answer['no_fire_power_W']} W"
        at_limit = daq_json("likelihood", lab.record, "--width", f"{width_s} s", "--power", limit)
        assert at_limit["probability_bound"] == pytest.approx(0.001, rel=1e-3)
    for change, said in (({"thermal": None}, "long_pulses"), ({"test.mean_time_constant": "1 s"}, "between")):
        with pytest.raises(InputError, match=said):
            procedures.parse_plan(edited(plan.read_text(encoding="utf-8"), change), "plan")


def alike(mean):
    return summarise(mean * (1 + 1e-4 * np.arange(-5, 6)))


@pytest.mark.parametrize("width_s", [1e-6, 500e-6, 1.2e-3])
def test_the_model_is_solved_exactly_at_any_width(width_s):
    apparent = width_s / 306 / -math.expm1(-width_s / 300e-6)
    tau, capacity = solve_first_order(alike(306), alike(apparent), width_s, 0.95)
    assert (tau.mean_s, capacity.mean) == pytest.approx((300e-6, 300e-6 / 306), rel=1e-4)


def test_pulses_in_which_the_wire_settles_cannot_fix_tau():
    tau, capacity = solve_first_order(alike(306), alike(0.99999 * 5e-3 / 306), 5e-3, 0.95)
    assert (tau.mean_s, tau.lower_s, capacity.mean) == (0, 0, None)
    assert 300e-6 < tau.upper_s < 1e-3
    with pytest.raises(InputError, match="less power than the ramp"):
        solve_first_order(alike(306), alike(0.9 * 5e-3 / 306), 5e-3, 0.95)


@pytest.mark.parametrize(("tau_s", "warns"), [(0.2e-3, 1), (50e-3, 0)])
def test_the_intervals_hold_and_the_train_warns_of_a_fast_wire_only(tau_s, warns):
    figures = tau_figures(tau_s, 500e-6, lots=400)
    assert min(figures["τ"], figures["C"]) >= 0.93
    assert figures["Train warns"] == pytest.approx(warns, abs=0.05)


def test_the_limits_hold_from_the_shortest_pulse_to_dc():
    assert limit_figures(0.3e-3, (2e-4, 6e-4), [1e-6, 4e-4, 1e3], lots=150).min() >= 0.92
