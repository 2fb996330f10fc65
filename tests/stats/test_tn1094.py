"""Every figure of NBS Technical Note 1094: as published, or as statsmodels and SciPy recompute it."""

import numpy as np
import pytest

from daq.findings.resistance import resistance_findings
from daq.findings.thermal import ramp_findings, train_findings
from daq.findings.width_power import width_power_findings
from daq.stats.thermal import time_constant
from daq.stats.thresholds import summarise
from daq.stats.tolerance import one_sided_factor, two_sided_factor
from tests.stats.tn1094 import firings, sample_with

EDGE_GROUPS = [*range(9, 16), *range(53, 69)]


def test_electrical_resistance():
    ohms = resistance_findings(range(10), sample_with(1.42, 0.123, 10), window_ohm=(1, 2)).values
    assert (ohms["resistance_ohm"]["mean"], ohms["resistance_ohm"]["sd"]) == pytest.approx((1.42, 0.123))


def test_firing_current_gives_about_the_published_thermal_resistance():
    values = ramp_findings(range(10), sample_with(0.39, 0.015, 10), [1.42] * 10, firing_rise_C=300).values
    assert (values["firing_current_A"]["mean"], values["firing_current_A"]["sd"]) == pytest.approx(
        (0.39, 0.015)
    )
    # The note gives the current to two figures, and the rise as about 300 °C.
    assert values["thermal_resistance_C_per_W"]["mean"] == pytest.approx(1365.76, rel=0.03)


def test_thermal_resistance_interval():
    currents_A = np.sqrt(300 / sample_with(1365.76, 188.4, 10) / 1.42)
    values = ramp_findings(range(10), currents_A, [1.42] * 10, firing_rise_C=300).values
    thermal = values["thermal_resistance_C_per_W"]
    assert (thermal["mean"], thermal["lower"], thermal["upper"]) == pytest.approx(
        (1365.76, 1230.9, 1500.5), abs=0.1
    )


@pytest.mark.parametrize(("n", "interval"), [(10, (33.8, 44.4)), (11, (34.1, 44.1))])
def test_heat_capacity_interval(n, interval):
    """The published interval is that of n = 10, though 11 devices were fired."""
    energies_J = sample_with(39.1e-6, 7.4e-6, n) * 300
    values = train_findings(
        range(n), energies_J - 1e-4, energies_J + 1e-4, [1.42] * n, firing_rise_C=300
    ).values
    capacity, energy = values["heat_capacity_J_per_C"], values["firing_energy_J"]
    assert (capacity["lower"] * 1e6, capacity["upper"] * 1e6) == pytest.approx(interval, abs=0.05)
    assert (energy["mean"] * 1e3, energy["sd"] * 1e3) == pytest.approx((11.8, 2.2), abs=0.08)


def test_time_constant():
    tau = time_constant(
        summarise(sample_with(1365.76, 188.4, 10)), summarise(sample_with(39.1e-6, 7.4e-6, 11))
    )
    assert tau.mean_s == pytest.approx(0.0534, abs=5e-5)
    assert 5 * tau.mean_s == pytest.approx(0.267, abs=5e-4)


@pytest.mark.parametrize(
    ("exclude", "n", "recomputed", "published"),
    [
        ([], 82, (11.6035, 0.1705), (11.60, 0.17)),
        ([15, 67], 80, (11.4560, 0.1388), (11.45, 0.14)),
        (EDGE_GROUPS, 59, (11.6171, 0.1594), (11.61, 0.159)),
    ],
)
def test_beta(exclude, n, recomputed, published):
    values = width_power_findings(firings(), exclude=exclude).values
    found = (values["beta_J"] * 1e3, values["beta_se_J"] * 1e3)
    assert values["n"] == n
    assert found == pytest.approx(recomputed, abs=5e-5)
    assert found == pytest.approx(published, abs=0.008)


def test_spread_outliers_and_sums_of_squares():
    values = width_power_findings(firings()).values
    assert values["s_J"] * 1e3 == pytest.approx(1.5437, abs=5e-5)
    assert values["outliers"] == [15, 67]
    sums = [value * 1e6 for value in values["sums_of_squares"].values()]
    assert sums == pytest.approx([11233.50, 11040.49, 193.02], abs=0.006)
    assert sums == pytest.approx([11234.64, 11041.05, 193.59], rel=0.003)


def test_three_term_model():
    intercept, experiment, _ = width_power_findings(firings()).values["three_term"]["terms"]
    assert (intercept["p"], experiment["p"]) == pytest.approx((0.49, 0.63), abs=0.005)


@pytest.mark.parametrize(
    ("proportion", "one_sided", "two_sided"),
    [(0.95, 1.9600, 2.2688), (0.999, 3.5938, 3.8079), (0.99999, 4.9340, 5.1100)],
)
def test_tolerance_factors_and_limits(proportion, one_sided, two_sided):
    assert one_sided_factor(82, proportion, 0.95) == pytest.approx(one_sided, abs=6e-5)
    assert two_sided_factor(82, proportion, 0.95) == pytest.approx(two_sided, abs=6e-5)
    for sides, factor in ((1, one_sided), (2, two_sided)):
        limits = width_power_findings(firings(), proportion=proportion, sides=sides).values["limits"]
        expected_mJ = (11.6035 - factor * 1.5437, 11.6035 + factor * 1.5437)
        assert (limits["lower_J"] * 1e3, limits["upper_J"] * 1e3) == pytest.approx(expected_mJ, abs=1e-3)


def test_the_2_W_group_lies_outside_the_feasible_region_and_is_kept():
    values = width_power_findings(firings(), time_constant_s=0.0534).values
    assert values["outside_feasible_region"] == list(range(9, 16))
    assert values["n"] == 82
