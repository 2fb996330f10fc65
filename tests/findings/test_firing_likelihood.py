"""The firing likelihood plot and its query, on the table of NBS Technical Note 1094."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from daq.errors import InputError
from daq.findings.width_power import width_power_findings
from daq.plots.firing_likelihood import FieldScale
from tests.commands import daq, daq_json
from tests.stats.tn1094 import TABLE, firings

BETA_MJ, S_MJ, K = 11.6035, 1.5437, 3.5938
NO_FIRE_MJ = BETA_MJ - K * S_MJ


def ask(*options):
    return daq_json("likelihood", TABLE, *options)


def test_at_the_no_fire_limit_the_bound_is_one_in_a_thousand():
    answer = ask("--width", "1 ms", "--power", f"{NO_FIRE_MJ} W")
    assert answer["probability"] == pytest.approx(stats.norm.cdf(-K), rel=1e-3)
    assert answer["probability_bound"] == pytest.approx(0.001, rel=1e-3)
    assert (answer["valid"], answer["extrapolated"], answer["plots"]) == (True, False, [])


def test_a_train_stacks_and_a_shorter_pulse_is_an_extrapolation():
    train = ["--width", "2 us", "--power", "100 W", "--period", "1 ms", "--time-constant", "53.4 ms"]
    answer = ask(*train, "--field", "100 V/m", "--coupled-power", "0.5 W")
    stacking = 1 / (1 - math.exp(-1 / 53.4))
    no_fire_W = NO_FIRE_MJ / 0.002 / stacking
    assert answer["probability"] == pytest.approx(stats.norm.cdf(0.2 * stacking, BETA_MJ, S_MJ), rel=1e-3)
    assert answer["no_fire_power_W"] == pytest.approx(no_fire_W, rel=1e-4)
    assert answer["no_fire_field_V_per_m"] == pytest.approx(100 * math.sqrt(no_fire_W / 0.5), rel=1e-4)
    assert answer["extrapolated"]
    assert ask(*train, "--pulses", "2")["stacking_factor"] == pytest.approx(1 + math.exp(-1 / 53.4))


@pytest.mark.parametrize("options", [["--width", "9 ms"], ["--width", "3 ms", "--time-constant", "53.4 ms"]])
def test_outside_the_valid_region_there_is_no_figure(options):
    answer = ask(*options, "--power", "1 W")
    assert (answer["valid"], answer["probability"], answer["probability_bound"]) == (False, None, None)
    assert "outside the valid region" in daq("likelihood", TABLE, *options, "--power", "1 W")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--width 1ms", "both --width and --power"),
        ("--width 1 --power 1W", "--width: 1 has no unit"),
        ("--width 1ms --power 0W", "above zero"),
        ("--width 1ms --power 1W --period 10ms", "--time-constant"),
        ("--width 1ms --power 1W --period 0.5ms", "shorter than the pulse"),
        ("--width 1ms --power 1W --pulses 3", "needs their period"),
        ("--field 10V/m", "--coupled-power"),
        ("--sides 3", "1 or 2 sides"),
        ("--reliability 99.9", "as 0.999"),
    ],
)
def test_bad_options(options, said):
    with pytest.raises(InputError, match=said):
        ask(*options.split())


def test_a_go_no_go_table_is_refused():
    with pytest.raises(InputError, match="does not hold a width/power test"):
        daq("likelihood", TABLE.with_name("neyer.csv"))


def test_the_plots_are_written(tmp_path):
    assert ask("--out", tmp_path, "--sides", "2")["limits"]["factor"] == pytest.approx(3.8079, abs=1e-4)
    expected = {f"likelihood-{axes}.{kind}" for axes in ("log", "linear") for kind in ("png", "svg", "pdf")}
    assert {path.name for path in tmp_path.iterdir()} == expected


def test_the_curves_are_the_hyperbolas_and_end_at_a_twentieth_of_tau():
    picture = width_power_findings(firings(), time_constant_s=0.0534).picture
    figure = replace(picture, field=FieldScale(100, 0.5)).plots()[0].draw()
    axes = figure.axes[0]
    curves = {line.get_label().partition(",")[0]: line.get_data() for line in axes.lines}
    for name, energy_mJ in (("No-fire limit", NO_FIRE_MJ), ("All-fire limit", BETA_MJ + K * S_MJ)):
        widths_ms, powers_W = curves[name]
        assert widths_ms * powers_W == pytest.approx(energy_mJ, abs=1e-3)
        assert (widths_ms[0], widths_ms[-1]) == pytest.approx((0.196, 2.67))
        assert np.ptp(np.diff(np.log(widths_ms))) < 1e-9
    figure.draw_without_rendering()
    (field_axis,) = axes.child_axes
    assert "(kV/m)²" in field_axis.get_ylabel()
    assert field_axis.get_ylim() == pytest.approx(np.array(axes.get_ylim()) * 0.1**2 / 0.5)
