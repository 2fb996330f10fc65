"""The timed test in Python: its fit, its design, its bound, and each reason to fall back on go/no-go."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import daq
from benchmarks.timed_coverage import measure
from benchmarks.timed_lots import FIRST_ORDER
from daq.errors import InputError
from daq.inference.replay import Claim
from daq.stats.timed import TimedShots, fit_times, level_bound

WIDTH_S = 2e-3
GUESSES = {"low": 0.8, "high": 1.4, "sigma_guess": 0.07}
DESIGN = daq.design("timed", width=WIDTH_S, **GUESSES)


def run(lot="Middling", devices=30, seed=1, design=DESIGN, pulse=2.0):
    """As a user's script would, one device at a time."""
    random, wires, levels, times = np.random.default_rng(seed), FIRST_ORDER[lot], [], []
    for _ in range(devices):
        levels.append(design.next_level(levels, [time is not None for time in times], times=times))
        device = wires.draw((1,), random)
        time = float(wires.time(device, levels[-1])[0])
        times.append(time * WIDTH_S if time - device[2][0] <= pulse else None)
    return levels, [time is not None for time in times], times


def lognormal(devices=30, seed=0, scatter=lambda x: 0.15, bend=0.0):
    random = np.random.default_rng(seed)
    x = np.resize([0.2, -0.15, 0.05], devices) + random.normal(0, 0.02, devices)
    times = WIDTH_S * np.exp(-2 * x + bend * x**2 + scatter(x) * random.standard_normal(devices))
    return np.exp(x), times <= 2 * WIDTH_S, [time if time <= 2 * WIDTH_S else None for time in times]


def test_the_plain_fit_agrees_with_lifelines():
    import pandas
    from lifelines import LogNormalAFTFitter

    levels, fired, times = lognormal(60, scatter=lambda x: 0.3 + 0 * x, seed=3)
    ratios = np.array([time / WIDTH_S if time else np.inf for time in times])
    assert 0 < (~fired).sum() < 20
    table = pandas.DataFrame({"t": np.minimum(ratios, 2), "fired": fired, "x": np.log(levels)})
    theirs = LogNormalAFTFitter().fit(table, "t", "fired").params_
    fit = fit_times(TimedShots.of(np.log(levels)[:, None], ratios[:, None], 1e-9, 2.0))
    a, b, c = fit.terms[:, 0]
    assert 1 / c == pytest.approx(math.exp(theirs["sigma_", "Intercept"]), rel=1e-3)
    assert -b / c == pytest.approx(theirs["mu_", "x"], rel=1e-3)
    assert (b * fit.centre[0] - a) / c == pytest.approx(theirs["mu_", "Intercept"], abs=1e-4)


def test_the_bound_stands_where_a_general_optimiser_finds_its_likelihood_ratio():
    levels, _, times = lognormal(scatter=lambda x: 0.35 + 0 * x, seed=3)
    x, ratios = np.log(levels), np.array([time / WIDTH_S if time else np.inf for time in times])
    early, late, u = ratios < 0.5, ratios > 2, np.log(np.clip(ratios, 0.5, 2))
    assert early.any()
    assert late.any()

    def cost(point, log_b, log_c):
        z = 3 + math.exp(log_b) * (x - point) + math.exp(log_c) * u
        sides = [stats.norm.logcdf(z), stats.norm.logsf(z)]
        return -np.select([early, late], sides, log_c - z * z / 2).sum()

    shots = TimedShots.of(x[:, None], ratios[:, None], 0.5, 2.0)
    bound = level_bound(shots, fit_times(shots), 3.0, 1, np.array([2.0]))[0]
    best = optimize.minimize(lambda terms: cost(*terms), [0.5, 1.5, 1]).fun
    held = optimize.minimize(lambda terms: cost(bound, *terms), [1.5, 1]).fun
    assert 2 * (held - best) == pytest.approx(4.0, abs=1e-3)


def test_times_give_a_tighter_bound_than_the_results_alone_and_no_no_fire_level():
    levels, fired, times = run()
    result = daq.analyze(levels, fired, DESIGN, times=times, width=WIDTH_S)
    in_time = [time is not None and time <= WIDTH_S for time in times]
    plain = daq.analyze(levels, in_time, scale="log10").all_fire
    truth = math.exp(np.quantile(FIRST_ORDER["Middling"].log_thresholds, 0.999))
    assert DESIGN.pulse_s == 2 * WIDTH_S
    assert result.timed.go_no_go == plain
    assert truth < result.all_fire.bound < plain.bound
    assert result.all_fire.method.startswith("timed")
    assert (result.no_fire.estimate, result.no_fire.bound) == (None, None)
    curve = result.timed.strength_duration
    assert curve[0].time_s == pytest.approx(min(filter(None, times)))
    assert curve[-1].time_s <= max(filter(None, times)) * 1.000001
    assert all(np.diff([point.all_fire_bound for point in curve]) < 0)
    model = result.timed.model
    assert model.a + model.b * math.log(result.all_fire.estimate) == pytest.approx(stats.norm.ppf(0.999))


def test_the_levels_are_the_same_in_any_unit():
    levels, fired, times = run(devices=20)
    in_mA = daq.design("timed", width=2.0, **{name: 1000 * value for name, value in GUESSES.items()})
    asked = in_mA.next_level(np.multiply(levels[:-1], 1000), fired[:-1], [t and 1000 * t for t in times[:-1]])
    assert asked == pytest.approx(1000 * levels[-1], rel=1e-6)


@pytest.mark.parametrize(("lot", "widest"), [("Middling", 1.9), ("Middling, tight C", 2.6), ("Plateau", 3.6)])
def test_the_bound_keeps_its_confidence_with_its_choice_to_fall_back(lot, widest):
    (margins,), _ = measure(FIRST_ORDER[lot], 30, 600, Claim.checked("probit", 0.999, 0.95), seed=7)
    assert np.mean(margins >= 0) >= 0.94
    assert np.median(margins) <= widest


def with_one_slow_device():
    levels, fired, times = lognormal(scatter=lambda x: 0.05)
    times[3] *= 2
    return levels, fired, times


def with_pulses_cut_off_at_the_time_allowed():
    levels, _, times = lognormal(45)
    times = [time if time and time < 1.15 * WIDTH_S else None for time in times]
    assert sum(time > WIDTH_S for time in filter(None, times)) >= 2
    return levels, [time is not None for time in times], times


def rounded_to_a_tenth_of_a_millisecond():
    levels, fired, times = lognormal()
    return levels, fired, [time and round(time, 4) for time in times]


@pytest.mark.parametrize(
    ("make", "options", "why"),
    [
        (lambda: run("Plateau"), {}, "say nothing about it"),
        (lambda: run("Slow", pulse=1.0), {"pulse": WIDTH_S}, "both sides"),
        (lambda: run("Middling, tight C", pulse=1.0), {}, "both sides"),
        (with_pulses_cut_off_at_the_time_allowed, {"pulse": 2 * WIDTH_S}, "both sides"),
        (with_one_slow_device, {}, "one device"),
        (lambda: lognormal(45, scatter=lambda x: 0.05 * np.exp(-6 * x)), {}, "scatter changes"),
        (lambda: lognormal(scatter=lambda x: 0.04, bend=6), {}, "bend"),
        (rounded_to_a_tenth_of_a_millisecond, {}, "not resolved"),
        (lognormal, {"time_resolution": WIDTH_S / 50}, "not resolved"),
    ],
)
def test_it_falls_back_and_says_why(make, options, why):
    levels, fired, times = make()
    result = daq.analyze(levels, fired, times=times, width=WIDTH_S, **options)
    assert why in result.timed.reason
    assert result.timed.reason in result.warnings[0]
    assert result.all_fire.method.startswith("go/no-go")
    assert result.all_fire.bound >= result.timed.go_no_go.bound
    assert not result.timed.strength_duration


def test_a_fast_wire_is_named_early_in_its_test():
    levels, fired, times = run("Plateau", devices=8)
    assert "say nothing" in daq.analyze(levels, fired, DESIGN, times=times).warnings[0]


def test_a_fire_with_no_time_counts_as_late():
    levels, fired, times = lognormal()
    before = daq.analyze(levels, fired, DESIGN, times=times)
    times[2] = None
    after = daq.analyze(levels, fired, DESIGN, times=times)
    assert after.fires == before.fires - 1
    assert "taken to be late" in " ".join(after.warnings)


@pytest.mark.parametrize("devices", range(8))
def test_a_test_that_has_just_begun_is_analysed(devices):
    levels, fired, times = run(devices=devices)
    assert daq.analyze(levels, fired, DESIGN, times=times).n == devices


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: daq.design("timed", **GUESSES), "needs a value for width"),
        (lambda: daq.design("timed", width=0, **GUESSES), "above zero"),
        (lambda: DESIGN.next_level([1.0], [1]), "needs times"),
        (lambda: daq.analyze([1.0], [1], DESIGN), "needs times"),
        (lambda: daq.analyze([1.0], [1], times=[1e-3]), "need a width"),
        (lambda: daq.analyze([1.0], [0], DESIGN, times=[1e-3]), "did not fire has a time"),
        (lambda: daq.analyze([1.0], [1], DESIGN, times=[-1e-3]), "above zero"),
        (lambda: daq.analyze([1.0], [1], DESIGN, times=[]), "times has 0"),
        (lambda: daq.analyze([1.0], [1], DESIGN, times=[1e-3], link="logit"), "lognormal"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
