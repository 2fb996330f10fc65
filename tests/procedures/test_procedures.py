"""Each procedure, on the simulated bench, against the truth."""

from collections import Counter
from itertools import pairwise
from statistics import fmean

import pytest

import daq
from daq.designs import DESIGNS
from daq.procedures import findings
from daq.record.correction import correct
from daq.record.events import Corrected
from daq.record.export import device_rows
from tests.truth import BROKEN_WIRING, assert_rows_match, by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s", "clock_speed": 1000}


def run(lab, name, changes=None):
    ending = lab.run(lab.plan(name, changes))
    assert ending.complete, ending.message
    assert_rows_match(device_rows(lab.session()), lab.truth())
    assert not lab.witnessed(*BROKEN_WIRING)
    return findings(lab.session()).values


def true_mean(lab, name):
    return fmean(stimuli[0][name] for stimuli in by_device(lab.truth()).values())


@pytest.fixture
def lab(make_simulated_bench):
    return make_simulated_bench(QUICK)


@pytest.mark.parametrize(
    ("quantity", "unit", "scale", "guesses", "true_level"),
    [
        ("current", "A", "log10", (1.2, 3, 0.04), lambda true: true["current_A"]),
        ("power", "W", "linear", (3, 9, 1), lambda true: true["current_A"] ** 2 * true["resistance_ohm"]),
        (
            "energy",
            "J",
            "linear",
            (0.008, 0.02, 0.002),
            lambda true: true["current_A"] ** 2 * true["resistance_ohm"] * 2e-3,
        ),
    ],
)
def test_the_design_is_fed_the_delivered_level_of_the_whole_pulse(
    lab, quantity, unit, scale, guesses, true_level
):
    low, high, sigma = guesses
    settings = {"low": f"{low} {unit}", "high": f"{high} {unit}"}
    settings["sigma_guess"] = sigma if scale == "log10" else f"{sigma} {unit}"
    design = {"name": "neyer", "scale": scale, **settings}
    run(lab, "neyer", {"test.devices": 6, "test.quantity": quantity, "design": design})

    trials = lab.session().trials()
    assert any(trials.fired)
    assert trials.levels == pytest.approx([true_level(line) for line in lab.truth()[1:]], rel=0.02)
    planner = daq.design("neyer", low=low, high=high, sigma_guess=sigma, scale=scale)
    for count, row in enumerate(device_rows(lab.session())):
        expected = planner.next_level(trials.levels[:count], trials.fired[:count])
        assert row[f"asked_level_{unit}"] == pytest.approx(expected, rel=1e-3)


GUESSES = {"low": "1.2 A", "high": "3 A", "sigma_guess": "0.2 A"}
SETTINGS = {
    "neyer": GUESSES,
    "bayes": GUESSES | {"target": "all-fire"},
    "3pod": GUESSES,
    "probit": GUESSES,
    "bruceton": {"start": "2 A", "step": "0.2 A"},
    "langlie": {"low": "1.2 A", "high": "3 A"},
    "ostr": {"low": "1.2 A", "high": "3 A"},
    "robbins-monro": {"start": "2 A", "step": "0.5 A"},
}


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_runs_from_a_plan(lab, name):
    values = run(lab, "neyer", {"test.devices": 4, "design": {"name": name, **SETTINGS[name]}})
    assert (values["design"], values["n"]) == (name, 4)


def test_a_limit_holds_the_design_back_and_the_findings_say_so(lab):
    changes = {
        "limits.max_current": "1.2 A",
        "design.low": "0.6 A",
        "design.high": "1.1 A",
        "test.devices": 6,
    }
    values = run(lab, "neyer", changes)
    assert max(line["current_A"] for line in lab.truth()) == pytest.approx(1.2, rel=0.002)
    assert values["sigma"] is None
    assert any("maximum" in warning for warning in values["warnings"])


def test_a_plan_stops_early_on_a_tight_bound(lab):
    stop = {"target": "all-fire", "within": "60 %", "min_devices": 14}
    values = run(lab, "neyer", {"test.devices": 40, "stop": stop})
    assert 14 <= values["n"] < 40
    assert values["all_fire"]["bound"] <= 1.6 * values["all_fire"]["estimate"]


def test_a_long_dwell_measures_a_device_that_fires_in_its_first_moments(lab):
    run(lab, "dwell", {"test.devices": 4})
    widths_s = [line["width_s"] for line in lab.truth()[1:]]
    assert min(widths_s) < 0.5
    assert max(widths_s) == pytest.approx(30, rel=1e-3)


def test_the_survey_exposes_nothing_and_lists_a_bad_device(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["open-bridge@3"])
    run(lab, "resistance", {"test.devices": 8})
    rows = device_rows(lab.session())
    assert not by_device(lab.truth())
    assert (rows[2]["outcome"], rows[2]["resistance_ohm"]) == ("rejected", None)
    for row in rows[3:]:
        assert row["resistance_ohm"] == pytest.approx(
            lab.simulators.device(row["device"]).resistance_ohm, abs=0.01
        )


def test_the_ramp_recovers_the_thermal_resistance(lab):
    values = run(lab, "ramp", {"test.devices": 4})
    true = true_mean(lab, "thermal_resistance_C_per_W")
    assert values["thermal_resistance_C_per_W"]["mean"] == pytest.approx(true, rel=0.02)
    assert all(line["finite"] for line in lab.truth())


@pytest.mark.parametrize("shorter", [1, 10])
def test_a_train_recovers_the_heat_capacity_with_pulses_five_time_constants_apart(
    make_simulated_bench, shorter
):
    lot = {"simulation.heat_capacity": f"{39.1 / shorter} uJ/K"}
    lab = make_simulated_bench(QUICK | lot | {"clock_speed": 10 / shorter})
    steps = {"start": f"{8 / shorter} mJ", "step": f"{1 / shorter} mJ", "ceiling": f"{20 / shorter} mJ"}
    changes = {
        "device.time_constant": f"{120 / shorter} ms",
        "test.width": "200 us",
        "limits.max_current": "11 A",
    }
    values = run(lab, "pulse-train", changes | {"test.devices": 3, "steps": steps})
    true = true_mean(lab, "heat_capacity_J_per_C")
    assert values["heat_capacity_J_per_C"]["mean"] == pytest.approx(true, rel=0.05)
    for stimuli in by_device(lab.truth()).values():
        assert len(stimuli) > 1
        for earlier, later in pairwise(stimuli):
            assert later["start_s"] - earlier["start_s"] - earlier["width_s"] >= 5 * 0.12 / shorter


def test_a_device_that_survives_the_ceiling_is_recorded_as_such(lab):
    values = run(lab, "pulse-train", {"test.devices": 2, "steps.start": "3 mJ", "steps.ceiling": "4 mJ"})
    assert [(row["outcome"], row["stimuli"]) for row in device_rows(lab.session())] == [("no-fire", 2)] * 2
    assert values["survivors"] == [1, 2]


def test_width_power_fills_each_group_in_a_seeded_order_with_spares(make_simulated_bench):
    changes = {
        "test.widths": ["0.8 ms", "2 ms"],
        "test.powers": ["14 W", "38 W"],
        "test.devices_per_group": 2,
    }
    changes |= {"steps.start": "6 mJ", "steps.step": "2 mJ"}
    orders = []
    for seed, faults in ((1, ["dud@2", "short@4"]), (1, []), (2, [])):
        lab = make_simulated_bench(QUICK, faults=faults)
        values = run(lab, "width-power", changes | {"seed": seed})
        fired = [row for row in device_rows(lab.session()) if row["outcome"] == "fire"]
        assert set(Counter(row["step"] for row in fired).values()) == {2}
        assert [each["device"] for each in values["left_out"]] == ([2, 4] if faults else [])
        assert any("no output from device 2" in each for each in values["warnings"]) == bool(faults)
        for row in fired:
            if row["step"] == "power 14 W":
                assert row["power_W"] == pytest.approx(14, rel=0.02)
        assert values["beta_J"] == pytest.approx(true_mean(lab, "firing_energy_J"), rel=0.08)
        orders.append([row["step"] for row in fired])
    assert orders[0] == orders[1] != orders[2]


def test_acceptance_gives_each_device_the_greater_of_current_and_power(lab):
    values = run(lab, "acceptance", {"test.devices": 4})
    assert values["verdict"] == "pass"
    assert values["reliability"] == pytest.approx(0.1 ** (1 / 4))
    for dwell, pulse in by_device(lab.truth()).values():
        specified_A = max(0.25, (0.09 / dwell["resistance_ohm"]) ** 0.5)
        assert dwell["current_A"] == pytest.approx(1.01 * specified_A, rel=0.005)
        assert dwell["width_s"] == pytest.approx(300, rel=1e-3)
        assert pulse["fired"]


@pytest.mark.parametrize(
    ("changes", "faults", "why"),
    [
        ({"no_fire.current": "500 mA"}, [], "fired in the no-fire dwell"),
        ({"all_fire.max_time_to_function": "100 us"}, [], "to function"),
        ({"all_fire.current": "1 A"}, [], "no-fire at the all-fire pulse"),
        ({"no_fire.current": "2 A", "no_fire.dwell": "5 min"}, [], "fired in the no-fire dwell"),
    ],
)
def test_a_failed_lot_spends_no_more_devices(make_simulated_bench, changes, faults, why):
    lab = make_simulated_bench(QUICK, faults=faults)
    assert lab.run(lab.plan("acceptance", {"no_fire.dwell": "5 s"} | changes)).complete
    values = findings(lab.session()).values
    assert values["verdict"] == "fail"
    assert why in values["failed"][0]["why"]
    assert list(by_device(lab.truth())) == [1]


def test_a_weak_dwell_is_no_pass(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["amp-saturate@1"])
    plan = lab.plan("acceptance", {"no_fire.dwell": "5 s", "test.devices": 2})
    assert not lab.run(plan).complete
    assert lab.run(plan).complete
    assert findings(lab.session()).values["unobserved"] == [1]
    assert {device: len(stimuli) for device, stimuli in by_device(lab.truth()).items()} == {1: 1, 2: 2, 3: 2}


def test_a_lot_that_runs_out_is_not_complete(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["short@2"])
    ending = lab.run(lab.plan("neyer", {"test.devices": 3, "lot.size": None, "lot.serials": ["A", "B", "C"]}))
    assert not ending.complete
    assert "ran out" in ending.message
    assert [row["serial"] for row in device_rows(lab.session())] == ["A", "B", "C"]


def test_a_dud_fails_the_lot_but_not_on_the_word_of_a_sensor_that_has_seen_nothing(make_simulated_bench):
    changes = {"no_fire.dwell": "5 s", "test.devices": 2}
    proven = make_simulated_bench(QUICK, faults=["dud@2"])
    assert run(proven, "acceptance", changes)["failed"] == [{"device": 2, "why": "dud at the all-fire pulse"}]

    lab = make_simulated_bench(QUICK, faults=["dud@1"])
    plan = lab.plan("acceptance", changes)
    assert "check the output sensor" in lab.run(plan).message
    correct(lab.record, Corrected(device=1, outcome="fire", operator="tester", reason="burst"))
    assert lab.run(plan).complete
    assert findings(lab.session()).values["verdict"] == "pass"


def test_with_no_sensor_a_bridge_that_opens_at_the_very_end_is_late(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"scope.sensor": None})
    device = lab.simulators.device(1)
    width_s = 1.03 * device.firing_energy_J / ((0.99 * 3.5) ** 2 * device.resistance_ohm)
    changes = {
        "no_fire.dwell": "5 s",
        "all_fire.width": f"{width_s} s",
        "all_fire.max_time_to_function": "0.3 ms",
    }
    assert run(lab, "acceptance", changes)["failed"] == [
        {"device": 1, "why": "it was not seen to function in time"}
    ]


@pytest.mark.parametrize(("rating", "warned"), [("250 mA", False), ("500 mA", True)])
def test_a_lot_that_fires_below_its_rating_is_warned_of(make_simulated_bench, rating, warned):
    lab = make_simulated_bench({"vent_time": "0 s"})
    lab.run(lab.plan("ramp", {"test.devices": 2, "device.rated_no_fire_current": rating}))
    assert any("rated no-fire current" in each for each in findings(lab.session()).warnings) == warned
