"""A shot from the traces of an ordinary bench: the right figures, or none."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from daq.bench.observation import Judge
from daq.config.bench import parse_bench
from daq.config.examples import SIMULATED_BENCH, example_plan
from daq.procedures import read_plan
from daq.procedures.evidence import Trial, functioned
from daq.record.events import Intent, Stimulus
from daq.record.traces import Traces
from daq.testing.lab import edited
from tests.bench.waveforms import CABLE_OHM, INTERVAL_S, LEVEL_A, TIME_S, WIDTH_S, Pulse, during

DEVICE = read_plan(example_plan("neyer")).plan.device
INTENT = Intent(
    shot=1,
    device=1,
    position=1,
    stimulus=Stimulus(current_A=LEVEL_A, width_s=WIDTH_S),
    asked_level=None,
    step=None,
)
FIRES_S = 1.2e-3
FIRING = Pulse(ends_s=FIRES_S)


def judge(changes=None):
    bench = parse_bench(edited(SIMULATED_BENCH.read_text(encoding="utf-8"), changes), "bench.toml")
    return Judge(bench, DEVICE, CABLE_OHM, "W")


WITH_SENSOR, WITHOUT_SENSOR = judge(), judge({"scope.sensor": None})


def shot_of(pulse, by=None, **flaws):
    after_ohm = pulse.cold_ohm if pulse.ends_s > WIDTH_S else np.ravel(pulse.after_ohm)[-1]
    by = by or (WITH_SENSOR if "sensor_V" in flaws else WITHOUT_SENSOR)
    return by.completed(INTENT, pulse.traces(**flaws), pulse.cold_ohm, after_ohm)[0]


def assert_true(shot, pulse):
    assert shot.current_A == pytest.approx(LEVEL_A, rel=0.003), shot.reason
    assert shot.level == pytest.approx(pulse.power_W, rel=0.01)
    assert shot.energy_J == pytest.approx(pulse.energy_J, rel=0.015)


def assert_no_figure(shot, words):
    assert (shot.outcome, shot.level, shot.energy_J) == ("unknown", None, None)
    assert shot.trace_quality.startswith("no figure")
    assert words in shot.trace_quality


def spike(at_s, samples, size):
    return size * during(at_s - INTERVAL_S / 2, at_s + (samples - 0.5) * INTERVAL_S)


def test_a_clean_trace_says_so():
    assert_true(shot := shot_of(Pulse()), Pulse())
    assert (shot.outcome, shot.trace_quality) == ("no-fire", "clean")


@pytest.mark.parametrize("pulse", [Pulse(), FIRING], ids=["no-fire", "fire"])
@pytest.mark.parametrize("channel", ["pick_up_A", "pick_up_V"])
@pytest.mark.parametrize(("samples", "size"), [(1, 99), (2, 3), (2, -3), (3, -1.9), (12, 99), (12, -1.9)])
def test_pick_up_anywhere_in_the_pulse_is_bridged_and_noted(pulse, channel, samples, size):
    for at_s in (52e-6, 100e-6, 0.8e-3, min(pulse.ends_s, WIDTH_S) - 70e-6):
        shot = shot_of(pulse, **{channel: spike(at_s, samples, size)})
        assert_true(shot, pulse)
        assert "bridged" in shot.trace_quality


def test_pick_up_that_lasts_to_the_end_of_the_pulse_does_not_cost_a_device_that_survived():
    assert_true(shot_of(Pulse(), pick_up_V=3.0 * during(WIDTH_S - 60e-6, WIDTH_S)), Pulse())


def test_pick_up_after_the_bridge_has_opened_does_not_lengthen_the_pulse():
    assert_true(shot_of(FIRING, pick_up_A=spike(FIRES_S + 30e-6, 6, 2.0)), FIRING)


@pytest.mark.parametrize("channel", ["pick_up_A", "pick_up_V"])
def test_pick_up_that_hides_a_quarter_of_the_pulse_gives_no_figure(channel):
    assert_no_figure(shot_of(Pulse(), **{channel: spike(0.5e-3, 250, 99)}), "off the scope's screen")


def test_pick_up_that_hides_the_edge_of_a_brief_pulse_gives_no_figure():
    assert_no_figure(shot_of(Pulse(ends_s=150e-6), pick_up_A=spike(4e-6, 10, 0.9)), "edge")


@pytest.mark.parametrize("ends_s", [np.inf, FIRES_S])
def test_a_hot_bridge_is_measured_on_the_screen_and_gives_no_figure_off_it(ends_s):
    hot = Pulse(rise=1.5, ends_s=ends_s)
    assert_true(shot_of(hot), hot)
    assert_no_figure(shot_of(hot, screen=1.6), "off the scope's screen")


@pytest.mark.parametrize("ends_s", [np.inf, FIRES_S])
def test_the_kick_of_a_long_cable_on_a_fast_edge_is_harmless(ends_s):
    pulse = Pulse(cold_ohm=0.6, ends_s=ends_s, edge_s=4e-6, cable_H=12e-6)
    assert np.isnan(pulse.traces().voltage_V[during(0, 10e-6)]).any()
    assert_true(shot_of(pulse), pulse)


# For a while it wanders past the bridge's own resistance.
ARC_OHM = np.select(
    [during(FIRES_S + after_s) for after_s in (180e-6, 120e-6, 60e-6)], [1e9, 1.5, 0.63], 0.25
)


@pytest.mark.parametrize("after_ohm", [0.02, 0.14, 8.0, ARC_OHM], ids=["short", "low", "high", "arc"])
@pytest.mark.parametrize("sensor", [{}, {"sensor_V": 4.0 * during(FIRES_S)}], ids=["no sensor", "sensor"])
def test_what_conducts_after_firing_is_not_the_bridge(after_ohm, sensor):
    pulse = Pulse(cold_ohm=0.6, ends_s=FIRES_S, after_ohm=after_ohm)
    assert_true(shot := shot_of(pulse, **sensor), pulse)
    assert shot.outcome == "fire"
    assert shot.time_to_function_s == pytest.approx(FIRES_S, abs=5e-6)


def test_a_contact_that_bounces_is_taken_off_the_width_and_one_that_drops_out_gives_no_figure():
    bouncing = Pulse(contact_open=during(0.3e-3, 0.32e-3) | during(0.5e-3, 0.52e-3))
    assert_true(shot := shot_of(bouncing), bouncing)
    assert shot.width_s == pytest.approx(WIDTH_S - 40e-6, abs=5e-6)
    assert "the contact was open for 40 µs" in shot.trace_quality
    assert_no_figure(shot_of(Pulse(contact_open=during(0.3e-3, 0.6e-3))), "dropped out for 300 µs")


@pytest.mark.parametrize("from_s", [42e-6, 48e-6, 52e-6, 56e-6])
def test_a_bounce_just_as_the_edge_has_settled(from_s):
    bouncing = Pulse(ends_s=FIRES_S, contact_open=during(from_s, from_s + 16e-6))
    # The current takes a sample to come back.
    assert_true(shot_of(bouncing, pick_up_A=spike(from_s + 17e-6, 1, -1.0)), bouncing)


@pytest.mark.parametrize("pulse", [Pulse(), FIRING], ids=["no-fire", "fire"])
@pytest.mark.parametrize("channel", ["contact", "pick_up_A", "pick_up_V"])
def test_a_burst_anywhere_after_the_edge_gives_the_true_figures_or_none(pulse, channel):
    noise_A = np.random.default_rng(2).normal(0, 0.01, TIME_S.size)
    for from_s, size in product(np.arange(30e-6, 160e-6, 6e-6), (-0.2, -1.0, 0.6)):
        burst = during(from_s, from_s + 16e-6)
        flawed = replace(pulse, contact_open=burst) if channel == "contact" else pulse
        flaws = {"pick_up_A": noise_A} | ({} if channel == "contact" else {channel: size * burst})
        shot = shot_of(flawed, **flaws)
        assert shot.current_A in (None, pytest.approx(LEVEL_A, rel=0.015)), (from_s, size)
        assert shot.energy_J in (None, pytest.approx(flawed.energy_J, rel=0.04)), (from_s, size)


def test_a_level_that_only_a_poor_trace_shows_to_be_off_gives_no_figure():
    assert_no_figure(shot_of(FIRING, pick_up_A=spike(86e-6, 8, -0.4)), "too poor to tell")


def test_a_spike_that_hides_the_end_of_a_brief_conduction_leaves_the_level_alone():
    shot = shot_of(Pulse(ends_s=100e-6), pick_up_A=spike(94e-6, 3, 99), sensor_V=4.0 * during(94e-6))
    assert (shot.outcome, shot.energy_J) == ("fire", None)
    assert shot.current_A == pytest.approx(LEVEL_A, rel=0.005)


def test_probes_that_disagree_with_the_meter_give_no_figure():
    shot, fault = WITHOUT_SENSOR.completed(INTENT, Pulse(cold_ohm=1.0).traces(), 1.4, 1.4)
    assert_no_figure(shot, "the meter read 1.4 Ω")
    assert fault


EDGES_V = 4.0 * (during(0, 30e-6) | during(WIDTH_S, WIDTH_S + 30e-6))


@pytest.mark.parametrize("sensor_V", [EDGES_V, 4.0 * during(0, WIDTH_S)], ids=["edges", "crosstalk"])
def test_pick_up_on_the_sensor_leaves_a_no_fire_a_no_fire(sensor_V):
    assert_true(shot := shot_of(Pulse(), sensor_V=sensor_V), Pulse())
    assert (shot.outcome, shot.output_seen) == ("no-fire", False)


@pytest.mark.parametrize(("from_s", "to_s"), [(FIRES_S, FIRES_S + 40e-6), (0, FIRES_S), (FIRES_S, WIDTH_S)])
def test_pick_up_on_the_sensor_does_not_make_a_dud_a_fire(from_s, to_s):
    shot = shot_of(FIRING, sensor_V=4.0 * during(from_s, to_s))
    assert shot.outcome == "dud"
    assert "on the sensor was taken for pick-up" in shot.trace_quality


def flash_V(decay_s):
    return 4.0 * during(FIRES_S) * np.exp(-(TIME_S - FIRES_S).clip(0) / decay_s)


# The second passes the threshold again just as the pulse ends.
@pytest.mark.parametrize("decay_s", [0.3e-3, (WIDTH_S - FIRES_S) / np.log(2), 0.1])
def test_an_output_is_timed_through_pick_up_and_afterglow(decay_s):
    shot = shot_of(FIRING, sensor_V=np.maximum(flash_V(decay_s), 0.8) + EDGES_V)
    assert shot.outcome == "fire"
    assert shot.time_to_function_s == pytest.approx(FIRES_S, abs=5e-6)


def test_a_bench_file_can_admit_a_briefer_output():
    quick = judge({"scope.sensor.min_duration": "20 us"})
    assert shot_of(FIRING, sensor_V=flash_V(70e-6)).outcome == "dud"
    assert shot_of(FIRING, quick, sensor_V=flash_V(70e-6)).outcome == "fire"


def test_a_sensor_that_has_not_recovered_gives_no_sign():
    shot = shot_of(FIRING, sensor_V=1.9 + flash_V(0.1))
    assert_no_figure(shot, "before the stimulus")
    assert shot.output_seen is None


def test_a_shot_with_no_figure_keeps_the_sign_of_its_sensor():
    shot = shot_of(FIRING, pick_up_A=spike(0.3e-3, 250, 99), sensor_V=flash_V(0.1))
    assert_no_figure(shot, "off the scope's screen")
    assert shot.output_seen is True


@pytest.mark.parametrize("share", [0.9, 0.97, 1.04])
def test_an_arc_that_reads_much_as_the_bridge_did_gives_no_energy_unless_a_sensor_times_it(share):
    pulse = Pulse(ends_s=FIRES_S, after_ohm=np.where(during(FIRES_S + 100e-6), 1e9, share * 1.4 * 1.1))
    shot = shot_of(pulse)
    assert (shot.outcome, shot.energy_J, shot.time_to_function_s) == ("fire", None, None)
    assert shot.level == pytest.approx(pulse.power_W, rel=0.01)
    assert FIRES_S < shot.functioned_by_s < FIRES_S + 150e-6
    assert [functioned(Trial(shot), None, limit_s).passed for limit_s in (1.25e-3, 2e-3)] == [False, True]
    assert_true(shot_of(pulse, sensor_V=flash_V(0.1)), pulse)


def test_with_no_sensor_a_bridge_that_has_only_changed_is_unknown_and_keeps_its_figures():
    pulse = Pulse(ends_s=FIRES_S, after_ohm=0.7)
    assert_true(shot := shot_of(pulse), pulse)
    assert shot.outcome == "unknown"
    assert "there is no sensor" in shot.reason


def test_an_output_that_runs_into_the_pick_up_of_the_fall_has_only_a_latest_time():
    width_s, fires_s = 200e-6, 224e-6
    brief = Pulse().traces(sensor_V=4.0 * (during(0, 20e-6) | during(width_s, 220e-6) | during(fires_s)))
    for values in (brief.current_A, brief.voltage_V):
        values[during(width_s)] = 0
    intent = INTENT.model_copy(update={"stimulus": Stimulus(current_A=LEVEL_A, width_s=width_s)})
    shot, _ = WITH_SENSOR.completed(intent, brief, 1.4, np.inf)
    assert (shot.outcome, shot.time_to_function_s) == ("fire", None)
    assert fires_s < shot.functioned_by_s < 1.2 * fires_s


DWELL_INTERVAL_S, DWELL_A = 6e-3, 0.4


def early_fire(samples, **spikes):
    """A dwell whose bridge opens after so many samples. A spike is its first sample, count and value."""
    index = np.arange(-300, 200)
    conducts, is_over = (index >= 0) & (index < samples), index >= samples
    channels = {
        "current_A": DWELL_A * conducts,
        "voltage_V": np.where(is_over, np.nan, DWELL_A * (1.4 + CABLE_OHM) * conducts),
        "sensor_V": 4.0 * is_over,
    }
    for name, (first, count, value) in spikes.items():
        channels[name][(index >= first) & (index < first + count)] = value
    noise = np.random.default_rng(1).normal(0, 1e-3, index.size)
    noisy = {name: values + noise for name, values in channels.items()}
    traces = Traces(-299.5 * DWELL_INTERVAL_S, DWELL_INTERVAL_S, **noisy, ceiling_A=0.6, ceiling_V=2.2)
    intent = INTENT.model_copy(update={"stimulus": Stimulus(current_A=DWELL_A, width_s=1.0)})
    return WITH_SENSOR.completed(intent, traces, 1.4, np.inf)[0]


@pytest.mark.parametrize(
    "spikes",
    [{}, {"voltage_V": (22, 3, 1.8)}, {"current_A": (10, 3, 0.0), "voltage_V": (10, 3, 1.3)}],
    ids=["clean", "one probe at the end", "like a break"],
)
def test_an_early_fire_in_a_dwell_keeps_its_energy_through_spikes(spikes):
    true_J = DWELL_A**2 * 1.4 * 25 * DWELL_INTERVAL_S
    assert early_fire(25, **spikes).energy_J == pytest.approx(true_J, rel=0.01)


@pytest.mark.parametrize(
    ("samples", "spikes"),
    [(16, {}), (25, {"sensor_V": (22, 3, 6.0)}), (25, {"current_A": (22, 3, 0.0)})],
    ids=["too brief", "sensor", "current"],
)
def test_an_early_fire_whose_end_is_not_resolved_keeps_its_level_and_gives_no_energy(samples, spikes):
    shot = early_fire(samples, **spikes)
    assert (shot.outcome, shot.current_A, shot.energy_J) == ("fire", pytest.approx(DWELL_A, rel=0.005), None)
