"""What the findings say of few devices, odd devices and a model that does not hold."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from daq.errors import InputError
from daq.findings.acceptance import AcceptanceResult, acceptance_findings
from daq.findings.resistance import resistance_findings
from daq.findings.thermal import ramp_findings, train_findings
from daq.findings.width_power import width_power_findings
from daq.plots.style import render
from daq.record.plain import plain
from daq.stats.width_power import FeasibleRegion, Firings
from tests.stats.tn1094 import firings, sample_with

BUILDERS = {
    "resistance": lambda devices, x: resistance_findings(devices, x, window_ohm=(1, 2)),
    "ramp": lambda devices, x: ramp_findings(devices, x, x, firing_rise_C=300),
    "train": lambda devices, x: train_findings(devices, x, x, x, firing_rise_C=300),
    "width/power": lambda devices, x: width_power_findings(Firings(devices, ["width"] * len(x), x, x)),
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
@pytest.mark.parametrize("values", [[], [1.4], [1.4, 1.5], [1.4] * 6], ids=["0", "1", "2", "alike"])
def test_too_little_gives_a_reason(build, values):
    findings = build(list(range(1, len(values) + 1)), np.array(values))
    assert findings.values["reason"] in findings.sentence
    assert json.loads(json.dumps(plain(findings.values)))["n"] == len(values)
    assert all(plot.draw().axes for plot in findings.plots)


def test_resistance_lists_what_stands_apart():
    ohms = [*sample_with(1.4, 0.05, 10), np.inf, 2.5]
    findings = resistance_findings(range(1, 13), ohms, window_ohm=(1, 2))
    values = findings.values
    assert (values["outside_window"], values["open_circuit"], values["outliers"]) == ([11, 12], [11], [12])
    assert values["resistance_ohm"]["mean"] == pytest.approx(1.5)
    assert values["inside_window_ohm"]["mean"] == pytest.approx(1.4)
    assert b"Open circuit" in render(findings.plots[0], "svg")


def test_a_ramp_survivor_raises_the_current_and_lowers_the_thermal_resistance():
    arguments = (range(1, 11), sample_with(0.39, 0.02, 10), [1.42] * 10)
    without = ramp_findings(*arguments, firing_rise_C=300).values
    findings = ramp_findings(*arguments, firing_rise_C=300, survivors=[11])
    assert findings.values["firing_current_A"]["mean"] > without["firing_current_A"]["mean"]
    assert (
        findings.values["thermal_resistance_C_per_W"]["mean"] < without["thermal_resistance_C_per_W"]["mean"]
    )
    assert "device 11" in findings.warnings[0]


def test_a_train_that_starts_too_high_gives_no_estimate():
    findings = train_findings(
        [1, 2, 3, 4], [np.nan, np.nan, 1, 1.1], [1, 1, 1.1, 1.2], [1] * 4, firing_rise_C=300
    )
    assert findings.values["heat_capacity_J_per_C"]["mean"] is None
    assert findings.values["first_pulse_fires"] == [1, 2]
    assert "Start lower" in findings.warnings[0]


def test_width_power_takes_the_middle_of_the_last_step():
    data = firings()
    stepped = replace(data, survived_energy_J=data.width_s * data.power_W * 0.9)
    assert width_power_findings(stepped).values["beta_J"] == pytest.approx(0.95 * 11.6035e-3, rel=1e-5)


def test_heat_loss_in_long_pulses_puts_the_simple_model_in_doubt():
    widths_s = np.repeat([0.001, 0.01, 0.02, 0.04], 6)
    energies_J = (
        np.tile(sample_with(0.0117, 0.001, 6), 4) * (widths_s / 0.05) / (1 - np.exp(-widths_s / 0.05))
    )
    findings = width_power_findings(Firings(range(24), ["width"] * 24, widths_s, energies_J / widths_s))
    assert any("depends on the pulse's width" in warning for warning in findings.warnings)


def test_firings_outside_the_region_are_flagged_and_kept():
    values = width_power_findings(firings(), feasible=FeasibleRegion(1e-4, 8e-3, 58)).values
    assert (values["outside_feasible_region"], values["n"]) == ([15, 66, 67], 82)


def test_a_limit_below_zero_is_withheld():
    findings = width_power_findings(Firings(["a", "b", "c"], ["width"] * 3, [1e-3] * 3, [8, 12, 16]))
    assert findings.values["limits"]["lower_J"] is None
    assert "no no-fire limit" in findings.sentence
    assert b"No-fire limit" not in render(findings.plots[0], "svg")


def test_excluding_a_device_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="Device 99"):
        width_power_findings(firings(), exclude=[99])


def lot(passed, failed=0, unobserved=0):
    results = [(None, True, True, 1e-3)] * passed + [("fired in the dwell", False, None, None)] * failed
    results += [(None, True, None, None)] * unobserved
    return [AcceptanceResult(number, *result) for number, result in enumerate(results, 1)]


@pytest.mark.parametrize(
    ("results", "verdict"),
    [
        (lot(0), "incomplete"),
        (lot(10), "pass"),
        (lot(9, failed=1), "pass"),
        (lot(1, failed=2), "fail"),
        (lot(9, unobserved=1), "incomplete"),
    ],
)
def test_verdict(results, verdict):
    assert acceptance_findings(results, required=10, allowed_failures=1).values["verdict"] == verdict


def test_reliability_is_clopper_pearson_and_never_rounded_up():
    findings = acceptance_findings(
        lot(29, failed=1, unobserved=1), required=30, allowed_failures=1, confidence=0.9
    )
    assert findings.values["reliability"] == pytest.approx(stats.beta.ppf(0.1, 29, 2))
    assert "of 87 %" in findings.sentence
    assert (findings.values["no_fire"]["trials"], findings.values["all_fire"]["trials"]) == (31, 29)
    assert "device 31" in findings.warnings[0]
    # 2,302 trials show 0.999 at 90 %, and one fewer falls just short.
    for passed, shown in ((2302, "99.9 %"), (2301, "99.89 %")):
        assert (
            shown in acceptance_findings(lot(passed), required=1, allowed_failures=0, confidence=0.9).sentence
        )
