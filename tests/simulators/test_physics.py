"""The devices, against the published lot and against formulas worked out apart from the simulator."""

import math
import statistics
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from simulators.physics.curve import Curve
from simulators.physics.drive import Amplification
from simulators.physics.flow import Flow
from simulators.physics.load import Load
from simulators.physics.lot import draw_device
from simulators.physics.thermal import critical_time_s, rise_after_C
from simulators.spec import AmplifierSpec, LotSpec, Roughness, Spread
from tests.simulators.console import AMPLIFIER, DUMMY, SHORT

DEVICE = draw_device(LotSpec(), seed=0, number=1)


def threshold_A(device, width_s):
    kept = 1 - math.exp(-width_s / device.tau_s)
    return math.sqrt(300 / (device.resistance_ohm * device.thermal_resistance_C_per_W * kept))


@pytest.mark.parametrize(
    ("quantity", "mean", "sd"),
    [
        ("resistance_ohm", 1.42, 0.123),
        ("thermal_resistance_C_per_W", 1365.76, 188.4),
        ("heat_capacity_J_per_C", 39.1e-6, 7.4e-6),
        ("firing_energy_J", 11.8e-3, 2.2e-3),
        ("dc_firing_current_A", 0.39, 0.015),
    ],
)
def test_the_lot_has_the_spreads_of_technical_note_1094(quantity, mean, sd):
    values = [getattr(draw_device(LotSpec(), 1, number), quantity) for number in range(1, 3001)]
    assert statistics.mean(values) == pytest.approx(mean, rel=0.02 if "current" in quantity else 0.01)
    assert statistics.stdev(values) == pytest.approx(sd, rel=0.06)


def test_a_device_depends_only_on_the_seed_and_its_number(start):
    assert start(seed=5, fixture=None).bench.device(7) == draw_device(LotSpec(), 5, 7)
    assert draw_device(LotSpec(), 5, 7).resistance_ohm != draw_device(LotSpec(), 6, 7).resistance_ohm


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (1e-8, 2), (1e-3, 2), (1.0125e-3, 0)],
        [(0, 0), (0.1, 0.5), (0.2, 0)],
        [(0, 0.3), (0.05, -0.4), (0.3, 0.1)],
    ],
)
def test_the_heating_agrees_with_a_numerical_solution(points):
    times, currents = zip(*points, strict=True)

    def warming(time_s, rise_C):
        power_W = np.interp(time_s, times, currents) ** 2 * DEVICE.resistance_ohm
        return (power_W - rise_C / DEVICE.thermal_resistance_C_per_W) / DEVICE.heat_capacity_J_per_C

    solved = solve_ivp(warming, (0, times[-1]), [20.0], rtol=1e-9, atol=1e-9, max_step=times[-1] / 200)
    assert rise_after_C(DEVICE, 20.0, Curve(points)) == pytest.approx(solved.y[0, -1], rel=1e-4)


def test_a_bridge_can_reach_its_firing_temperature_while_the_current_falls():
    current = Curve([(0, 0), (0.1, 0.62), (0.2, 0)])
    assert rise_after_C(DEVICE, 0, current.between(0, 0.1)) < 300 > rise_after_C(DEVICE, 0, current)
    fires_s = critical_time_s(DEVICE, 0, current)
    assert 0.1 < fires_s < 0.2
    assert rise_after_C(DEVICE, 0, current.between(0, fires_s)) == pytest.approx(300)


@pytest.mark.parametrize("width_s", [2e-3, 0.05, 10.0])
@pytest.mark.parametrize(("share", "fires"), [(0.99, False), (1.01, True)])
def test_a_device_fires_at_its_threshold(lab, width_s, share, fires):
    lab.set_pulse(threshold_A(DEVICE, width_s) * share, width_s)
    assert lab.fire(101)["fired"] is fires
    assert (lab.read_ohm(101) > 1e37) is fires


@pytest.mark.parametrize(("spacing_in_tau", "fires"), [(0.5, True), (5, False)])
def test_closer_pulses_stack_and_fire_early(lab, spacing_in_tau, fires):
    width_s, period_s = 2e-3, spacing_in_tau * DEVICE.tau_s
    lab.set_pulse(threshold_A(DEVICE, width_s) * 0.75, width_s)
    lab.generator.do(f"FUNC:PULS:HOLD WIDT;PER {period_s};:BURS:NCYC 10")
    shot = lab.fire(101)
    assert shot["fired"] is fires
    if fires:
        # 0.5625 of the rise a pulse: 0.56, then 0.90, then 1.11.
        assert 2 * period_s < shot["time_to_function_s"] < 2 * period_s + width_s


def test_heat_is_carried_from_one_trigger_to_the_next(start):
    lab = start(clock_speed=1, lot=LotSpec(heat_capacity_J_per_C=Spread(0.1, 0)))
    device = lab.bench.device(1)
    assert device.tau_s > 100
    lab.set_pulse(threshold_A(device, 0.1) * 0.8, 0.1)
    assert [lab.fire(101)["fired"] for _ in range(2)] == [False, True]


def test_a_slow_ramp_fires_at_the_dc_firing_current(lab):
    lab.set_ramp(0.6, 60)
    shot = lab.fire(101)
    assert (shot["shape"], shot["fired"]) == ("ramp", True)
    assert shot["current_A"] == pytest.approx(threshold_A(DEVICE, 1e3), rel=3e-3)
    assert shot["width_s"] == pytest.approx(60 * shot["current_A"] / 0.6, rel=1e-3)


def test_the_truth_line_holds_what_flowed(lab):
    lab.set_pulse(2.0, 1e-3)
    shot = lab.fire(102)
    device = lab.bench.device(2)
    assert shot["current_A"] == pytest.approx(2.0, rel=1e-3)
    assert shot["width_s"] == pytest.approx(1e-3, rel=1e-4)
    assert shot["energy_J"] == pytest.approx(4 * device.resistance_ohm * 1e-3, rel=0.01)
    assert shot["end_monotonic_s"] - shot["monotonic_s"] == pytest.approx(1e-6, rel=0.02)
    assert (shot["position"], shot["device"], shot["connected"]) == (2, 2, [2])
    assert (shot["resistance_ohm"], shot["tau_s"]) == (device.resistance_ohm, device.tau_s)
    assert shot["finite"] is shot["door_closed"] is shot["key_on"] is True
    assert shot["fired"] is shot["dud"] is shot["cut_short"] is False


def test_the_current_stops_when_the_device_functions_and_a_second_exposure_shows(lab):
    lab.set_pulse(6.0, 2e-3)
    first, second = lab.fire(101), lab.fire(101)
    critical_s = DEVICE.firing_energy_J / (36 * DEVICE.resistance_ohm)
    assert 15e-6 < first["time_to_function_s"] - critical_s < 80e-6
    assert first["width_s"] == pytest.approx(first["time_to_function_s"], abs=10e-6)
    assert (second["current_A"], second["energy_J"], second["fired"]) == (0, 0, False)
    assert len(lab.truth()) == 2


def test_the_dummy_load_is_position_0_and_the_short_gets_no_line(lab):
    lab.set_pulse(1.0, 1e-3)
    assert lab.fire(DUMMY)["position"] == 0
    lab.fire(SHORT)
    assert len(lab.truth()) == 1


def test_the_voltage_limit_saturates_the_current(lab):
    lab.set_pulse(10.0, 1e-3)
    lab.switch_amplifier_on(limit_V=5)
    lab.connect(DUMMY, AMPLIFIER)
    lab.generator.ask("*TRG;*OPC?")
    assert lab.truth()[0]["current_A"] == pytest.approx(5 / 1.18)


def test_in_voltage_mode_the_cable_takes_its_share(start):
    lab = start(amplifier=AmplifierSpec(mode="voltage", gain=5, max_current_A=20))
    lab.set_pulse(2.0, 1e-3)
    lab.amplifier.do("CURR 20;:OUTP ON")
    lab.connect(DUMMY, AMPLIFIER)
    lab.generator.ask("*TRG;*OPC?")
    assert lab.truth()[0]["current_A"] == pytest.approx(5 / 1.18, rel=1e-3)


def test_the_meter_reads_bridge_and_cable(lab):
    readings = [lab.read_ohm(101) for _ in range(40)]
    assert statistics.mean(readings) == pytest.approx(DEVICE.resistance_ohm + 0.18, abs=1e-3)
    assert statistics.stdev(readings) == pytest.approx(1e-3, rel=0.4)
    assert lab.read_ohm(SHORT) == pytest.approx(0.18, abs=5e-3)
    assert lab.read_ohm(320) == 9.9e37
    assert lab.truth() == []


def test_the_scope_shows_the_edge_the_plateau_the_opening_and_the_output(lab):
    lab.set_pulse(6.0, 2e-3)
    lab.arm_scope(1e-3, points=10_000)
    shot = lab.fire(101)
    times, current_V, _ = map(np.array, lab.trace(1))
    voltage_V, sensor_V = np.array(lab.trace(2)[1]), np.array(lab.trace(3)[1])
    functions_s = shot["time_to_function_s"]
    plateau, after = (times > 20e-6) & (times < functions_s - 5e-6), times > functions_s + 5e-6
    assert times[np.argmax(current_V > 0.54)] - times[np.argmax(current_V > 0.06)] == pytest.approx(
        10e-6, rel=0.1
    )
    # One code is 3.2 mV, so only dither can bring the mean this close.
    assert current_V[plateau].mean() == pytest.approx(0.6, abs=2e-4)
    assert voltage_V[plateau].mean() == pytest.approx(0.6 * (DEVICE.resistance_ohm + 0.18), rel=3e-3)
    assert current_V[after].mean() == pytest.approx(0, abs=2e-4)
    assert (sensor_V[plateau].max() < 0.2) & (sensor_V[after].min() > 3.8)


@pytest.mark.parametrize("mode", ["current", "voltage"])
@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (1e-5, 1.5), (2e-3, 1.5), (2.01e-3, 0)],
        [(0, 0), (1e-5, 0.45), (9, 0.45), (9.00001, 0)],
        [(0, 0), (6, 0.7), (12, 0)],
    ],
)
def test_a_bridge_that_warms_agrees_with_a_numerical_solution(mode, points):
    device = replace(DEVICE, resistance_rise=1.17 if mode == "current" else 0.3)
    gain = 1.0 if mode == "current" else 2.0
    command = Curve(points).scaled(gain)

    def warming(time_s, state):
        ohm = DEVICE.resistance_ohm * (1 + device.resistance_rise * state[0] / 300)
        power_W = (command.at(time_s) / (1 if mode == "current" else ohm + 0.18)) ** 2 * ohm
        return (
            power_W - state[0] / DEVICE.thermal_resistance_C_per_W
        ) / DEVICE.heat_capacity_J_per_C, power_W

    def fires(_, state):
        return state[0] - 300

    fires.terminal, end_s = True, points[-1][0]
    solved = solve_ivp(warming, (0, end_s), [0, 0], events=fires, rtol=1e-8, atol=1e-9, max_step=end_s / 300)
    load = Load(1, device.resistance_ohm, device)
    (exposure,) = Flow(0, command, Amplification(mode, 1, 0, 20, 50, 1e-5), [load], 0.18).exposures
    assert (exposure.critical_s is not None) == (solved.status == 1)
    assert (exposure.critical_s or end_s) == pytest.approx(solved.t[-1], rel=5e-3)
    heating = exposure.heating(exposure.current.between(0, solved.t[-1]))
    assert heating.integral_of_square() * DEVICE.resistance_ohm == pytest.approx(solved.y[1, -1], rel=5e-3)


@pytest.mark.parametrize(("share", "fires"), [(0.985, False), (1.015, True)])
def test_on_a_rough_bench_the_truth_file_keeps_its_meaning(start, share, fires):
    lab = start(roughness=Roughness(overshoot=(0.2, 0.2), amplifier_gain_error=0))
    device = lab.bench.device(1)
    assert device.dc_firing_current_A < 0.99 * DEVICE.dc_firing_current_A
    lab.set_pulse(device.dc_firing_current_A * share, 10.0)
    shot = lab.fire(101)
    assert shot["fired"] is fires
    assert shot["current_A"] == pytest.approx(device.dc_firing_current_A * share, rel=3e-3)
    assert shot["resistance_ohm"] == DEVICE.resistance_ohm
    assert shot["energy_J"] == pytest.approx(shot["power_W"] * shot["width_s"], rel=1e-3)
    assert shot["power_W"] > 1.02 * shot["current_A"] ** 2 * shot["resistance_ohm"]
