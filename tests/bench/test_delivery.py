"""Measurements on traces whose true values are known, with flaws that the simulators do not have."""

from dataclasses import replace

import numpy as np
import pytest

from daq.bench.delivery import UnmeasurableError, measure, output_time_s
from daq.config.bench import BenchLimits
from daq.record.events import Stimulus
from daq.record.traces import Traces

CABLE_OHM, BRIDGE_OHM = 0.2, 1.4
LIMITS = BenchLimits(max_current="9 A", min_width="200 us", max_width="1 min", max_rise_time="50 us")
PULSE = Stimulus(current_A=2, width_s=2e-3)
RAMP = Stimulus(shape="ramp", current_A=0.6, width_s=10)
PULSE_TIME_S = np.arange(-320e-6, 3.2e-3, 2e-6)
RAMP_TIME_S = np.arange(-2, 20.5, 0.002)


def on_scope(time_s, current_A, bridge_ohm=BRIDGE_OHM, noise=0.01):
    chance, voltage_V = np.random.default_rng(1), current_A * (bridge_ohm + CABLE_OHM)
    noisy = [true + noise * true.max() * chance.standard_normal(len(true)) for true in (current_A, voltage_V)]
    return Traces(time_s[0], time_s[1] - time_s[0], *noisy)


def pulse_A(response, until_s=2e-3):
    """`response` is the amplifier's answer to a unit step. Time zero is when it passes 30 %."""
    fine_s = np.arange(0, 1e-3, 1e-8)
    since_s = PULSE_TIME_S + fine_s[np.argmax(response(fine_s) > 0.3)]
    return 2 * (response(since_s.clip(0)) - response((since_s - until_s).clip(0)))


def exponential(since_s):
    return 1 - np.exp(-since_s / 20e-6)


def ringing(since_s):
    return 1 - np.exp(-since_s / 15e-6) * np.cos(since_s / 8e-6)


@pytest.mark.parametrize("response", [exponential, ringing])
@pytest.mark.parametrize("until_s", [2e-3, 0.7e-3])
def test_a_pulse_with_real_edges_into_a_bridge_that_warms(response, until_s):
    current_A = pulse_A(response, until_s)
    bridge_ohm = BRIDGE_OHM * (1 + 0.2 * (PULSE_TIME_S / until_s).clip(0, 1))
    got = measure(on_scope(PULSE_TIME_S, current_A, bridge_ohm), PULSE, CABLE_OHM, LIMITS)
    assert got.current_A == pytest.approx(2, rel=0.005)
    assert got.width_s == pytest.approx(until_s, rel=0.01)
    assert got.energy_J == pytest.approx((current_A**2 * bridge_ohm).sum() * 2e-6, rel=0.01)
    assert got.cut_short == (until_s < 2e-3)


def test_the_rise_time_of_an_exponential_edge():
    got = measure(on_scope(PULSE_TIME_S, pulse_A(exponential), noise=0.003), PULSE, CABLE_OHM, LIMITS)
    assert got.rise_time_s == pytest.approx(20e-6 * np.log(9), rel=0.1)


def test_a_current_that_flows_before_the_trigger_is_not_taken_for_an_offset():
    with pytest.raises(UnmeasurableError, match="before the trigger"):
        measure(on_scope(PULSE_TIME_S, pulse_A(exponential) + 0.3), PULSE, CABLE_OHM, LIMITS)


def ramp_A(opens_at_s):
    return np.where(opens_at_s > RAMP_TIME_S + 1, (0.6 - 0.06 * np.abs(RAMP_TIME_S - 9)).clip(0), 0)


@pytest.mark.parametrize(
    ("opens_at_s", "highest_A"), [(1.6, 0.096), (3, 0.18), (6.5, 0.39), (10.05, 0.6), (99, 0.6)]
)
def test_the_firing_current_of_a_ramp(opens_at_s, highest_A):
    got = measure(on_scope(RAMP_TIME_S, ramp_A(opens_at_s)), RAMP, CABLE_OHM, LIMITS)
    assert got.current_A == pytest.approx(highest_A, rel=0.005)
    assert got.cut_short == (opens_at_s < 20)


@pytest.mark.parametrize(("opens_at_s", "ceiling_A"), [(99, 0.28), (99, 0.55), (7, 0.38)])
def test_a_ramp_that_saturates_gives_no_number(opens_at_s, ceiling_A):
    with pytest.raises(UnmeasurableError, match="not straight"):
        measure(on_scope(RAMP_TIME_S, ramp_A(opens_at_s).clip(0, ceiling_A)), RAMP, CABLE_OHM, LIMITS)


def test_a_device_that_fires_before_its_bridge_opens_is_read_at_its_output():
    got = measure(on_scope(RAMP_TIME_S, ramp_A(7.5)), RAMP, CABLE_OHM, LIMITS, output_at_s=4)
    assert got.current_A == pytest.approx(0.3, rel=0.005)


def test_a_bridge_that_opens_on_the_rising_edge_counts_at_the_asked_level():
    current_A = np.where(PULSE_TIME_S < 30e-6, pulse_A(exponential), 0)
    got = measure(on_scope(PULSE_TIME_S, current_A, noise=0.003), PULSE, CABLE_OHM, LIMITS)
    assert got.current_A == pytest.approx(current_A.max(), rel=0.02)
    assert got.current_A < 1.8
    assert got.offered_current_A == 2


def test_a_reversed_voltage_probe_is_named():
    traces = on_scope(PULSE_TIME_S, pulse_A(exponential))
    with pytest.raises(UnmeasurableError, match="reversed"):
        measure(replace(traces, voltage_V=-traces.voltage_V), PULSE, CABLE_OHM, LIMITS)


def test_a_spike_on_the_sensor_is_no_output():
    traces, spike_V = on_scope(PULSE_TIME_S, pulse_A(exponential)), 4.0 * (np.abs(PULSE_TIME_S - 5e-6) < 2e-6)
    assert output_time_s(replace(traces, sensor_V=spike_V), 2) is None
    both_V = spike_V + 4.0 * (PULSE_TIME_S > 1e-3)
    assert output_time_s(replace(traces, sensor_V=both_V), 2) == pytest.approx(1e-3, abs=2e-6)
