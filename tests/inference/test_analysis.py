"""`daq.analyze` as a user calls it."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import daq
from daq.errors import InputError
from daq.inference.analysis import curve, point
from daq.record.plain import plain
from tests.designs.cases import published

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LEVELS, FIRED = published("neyer")


def levels_of(analysis):
    ends = [
        [getattr(limit, name) for name in ("estimate", "bound", "wald", "fieller", "lr")]
        for limit in (analysis.no_fire, analysis.all_fire)
    ]
    median = analysis.median
    return np.array([*ends[0], median.lower, median.estimate, median.upper, *ends[1][::-1]], dtype=float)


def warned(analysis, words):
    return any(words in warning for warning in analysis.warnings)


def test_the_result_is_the_json_that_others_script_against():
    found = json.loads(json.dumps(plain(daq.analyze(LEVELS, FIRED)), allow_nan=False))
    assert (found["n"], found["fires"], found["overlap"]) == (20, 7, "interval")
    assert [found["mu"], found["sigma"]] == pytest.approx([5.3922, 1.0412], abs=1e-4)
    no_fire = [found["no_fire"][name] for name in ("estimate", "wald", "fieller", "lr")]
    assert no_fire == pytest.approx([2.1746, 0.0995, -3.1993, -1.4707], abs=1e-4)
    assert found["no_fire"]["bound"] < found["no_fire"]["lr"]
    assert found["no_fire"]["method"] == "design-free posterior"


@pytest.mark.parametrize(
    ("levels", "fired", "overlap", "bracket", "reason"),
    [
        ([2, 3, 5, 6], [0, 0, 1, 1], "none", (3, 5), "between 3 and 5. Test near 4"),
        ([7, 8, 8, 9], [0, 0, 1, 1], "point", (8, 8), "one point only, 8"),
        ([0.2, 0.3, 0.1 + 0.2, 0.4], [0, 1, 0, 1], "point", pytest.approx((0.3, 0.3)), "one point only"),
        ([20, 24, 22, 14], [0, 1, 1, 1], "interval", None, "do not rise"),
        (LEVELS, 1 - FIRED, "interval", None, "coded backwards"),
        ([1, 2, 3], [1, 1, 1], "none", None, "Every device fired. Test below 1"),
        ([1, 2, 3], [0, 0, 0], "none", None, "No device fired. Test above 3"),
        ([4], [1], "none", None, "The only device fired"),
        ([4, 4, 4], [1, 0, 1], "point", (4, 4), "Every device was tested at 4"),
        ([], [], "none", None, "no results yet"),
    ],
)
def test_data_with_no_answer_get_the_reason_and_no_number(levels, fired, overlap, bracket, reason):
    found = daq.analyze(levels, fired)
    assert (found.overlap, found.bracket) == (overlap, bracket)
    assert reason in found.reason
    assert warned(found, reason)
    assert found.mu is found.sigma is found.median.estimate is None
    for limit in (found.no_fire, found.all_fire):
        assert limit.estimate is limit.bound is limit.wald is limit.fieller is None
        assert "more devices" in limit.note
    assert np.isnan(curve(levels, fired, found, [1, 2])).all()


def test_an_insignificant_slope_leaves_fieller_unbounded_and_never_reversed():
    found = daq.analyze([1, 2, 3, 4, 5, 6], [0, 1, 0, 1, 0, 1])
    assert found.mu == pytest.approx(3.5)
    for limit in (found.no_fire, found.all_fire):
        assert limit.fieller is limit.lr is limit.bound is None


def test_many_devices_without_overlap_give_a_bound_and_no_estimate():
    found = daq.analyze([10, 11], [0, 15], trials=[15, 15])
    assert found.sigma is found.no_fire.estimate is None
    assert found.no_fire.bound < 10 < 11 < found.all_fire.bound


@pytest.mark.parametrize("link", ["probit", "logit", "weibull"])
@pytest.mark.parametrize("far", [100, 1e7])
def test_shots_far_out_on_the_right_side_change_nothing_in_the_fit(link, far):
    plain_fit = daq.analyze(LEVELS, FIRED, link=link)
    found = daq.analyze([*LEVELS, -far, far], [*FIRED, 0, 1], link=link)
    assert [found.mu, found.sigma] == pytest.approx([plain_fit.mu, plain_fit.sigma])
    assert np.isfinite(levels_of(found)[[0, 1, 2, 4]]).all()


def test_the_log_scale_reports_levels_in_their_own_unit():
    linear, log = daq.analyze(LEVELS, FIRED), daq.analyze(10**LEVELS, FIRED, scale="log10")
    assert [log.mu, log.sigma] == pytest.approx([linear.mu, linear.sigma])
    assert np.log10(levels_of(log)) == pytest.approx(levels_of(linear), abs=1e-6)


def test_grouped_data_are_the_same_as_their_shots():
    levels, trials, fires = [1, 2, 3, 4, 5], [8, 10, 0, 12, 9], [0, 3, 0, 8, 9]
    fired = np.concatenate([np.arange(count) < fired for count, fired in zip(trials, fires, strict=True)])
    grouped = daq.analyze(levels, fires, trials=trials)
    assert (grouped.n, grouped.fires) == (39, 20)
    assert levels_of(grouped) == pytest.approx(levels_of(daq.analyze(np.repeat(levels, trials), fired)))


@pytest.mark.parametrize("outlier", [False, True])
def test_with_very_many_rows_all_bounds_agree(outlier):
    random = np.random.default_rng(0)
    levels = random.normal(390, 30, 20_000)
    fired = levels > random.normal(390, 15, len(levels))
    levels[0], fired[0] = 900 if outlier else 300, False
    limit = daq.analyze(levels, fired).no_fire
    assert limit.estimate - limit.bound == pytest.approx(limit.estimate - limit.lr, rel=0.05)


def test_with_millions_of_trials_all_bounds_agree():
    limit = daq.analyze([1, 2, 3], [10**6, 5 * 10**6, 9 * 10**6], trials=[10**7] * 3).all_fire
    assert limit.bound - limit.estimate == pytest.approx(limit.lr - limit.estimate, rel=0.01)


tests = st.lists(st.tuples(st.integers(-20, 20), st.integers(-8, 8)), min_size=1, max_size=40).map(
    lambda rows: (np.array([x / 4 for x, _ in rows]), np.array([x > threshold for x, threshold in rows]))
)


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(tests, st.sampled_from([1e-6, 1e3]), st.sampled_from(["probit", "logit"]))
def test_unit_mirror_image_and_row_order_change_nothing(test, unit, link):
    levels, fired = test
    expected = levels_of(daq.analyze(levels, fired, link=link))
    mirrored = daq.analyze(-unit * levels[::-1], ~fired[::-1], link=link)
    # The all-fire half is listed backwards, so a mirror image reverses the whole list.
    assert -levels_of(mirrored)[::-1] / unit == pytest.approx(expected, rel=1e-4, abs=1e-4, nan_ok=True)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    tests, st.sampled_from(["probit", "logit", "weibull"]), st.floats(0.55, 0.9999), st.floats(0.55, 0.999)
)
def test_no_bound_is_on_the_wrong_side_of_its_estimate(test, link, reliability, confidence):
    found = levels_of(daq.analyze(*test, None, reliability, confidence, link=link))
    assert not (found[1:5] > found[0]).any()
    assert not (found[8:12] < found[12]).any()
    assert not (np.diff(found[5:8]) < 0).any()


def test_the_band_runs_through_the_bounds_and_never_falls():
    levels, fired = published("langlie")
    found = daq.analyze(levels, fired, daq.design("langlie", low=1, high=15))
    at = [found.no_fire.bound, found.median.lower, found.median.upper, found.all_fire.bound]
    estimate, lower, upper = curve(levels, fired, found, at)
    assert estimate == pytest.approx(stats.norm.cdf(at, 9.2442, 0.4152), abs=1e-3)
    assert [upper[0], upper[1], lower[2], 1 - lower[3]] == pytest.approx([0.001, 0.5, 0.5, 0.001], rel=0.01)
    estimate, lower, upper = band = np.array(curve(levels, fired, found, np.linspace(-5, 25, 200)))
    assert (np.diff(band) >= 0).all()
    assert ((lower <= estimate) & (estimate <= upper)).all()


def test_any_point_can_be_bounded():
    levels, fired = published("3pod")
    tenth = point(levels, fired, 0.1)
    assert tenth.estimate == pytest.approx(stats.norm.ppf(0.1, 10.1877, 0.9682), abs=1e-3)
    assert tenth.lower == pytest.approx(daq.analyze(levels, fired, reliability=0.9).no_fire.bound)
    assert tenth.lower < tenth.estimate < tenth.upper


def test_each_warning_comes_when_it_should_and_not_otherwise():
    random = np.random.default_rng(1)
    levels = random.uniform(5, 15, 400)
    assert daq.analyze(levels, levels > random.normal(10, 1, 400)).warnings == []
    drifting = daq.analyze(levels, levels > random.normal(np.linspace(11, 9, 400), 1))
    assert warned(drifting, "later devices fire more easily")
    assert warned(daq.analyze(LEVELS, FIRED), "log10")
    assert not warned(daq.analyze(LEVELS, FIRED, scale="log10"), "log10")
    assert warned(daq.analyze(range(1, 11), [0, 1, 0, 0, 1, 0, 1, 1, 0, 1]), "More than half")
    assert warned(daq.analyze(range(1, 7), [1, 22, 25, 24, 27, 50], trials=[50] * 6), "poorly")
    assert not warned(daq.analyze(range(1, 7), [0, 3, 16, 35, 47, 50], trials=[50] * 6), "poorly")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fired": [0, 1]}, "levels has 3 values and fired has 2"),
        ({"levels": [1, np.nan, 3]}, "Row 2: the level nan"),
        ({"levels": [1, 2, np.inf]}, "Row 3"),
        ({"levels": [[1, 2, 3]]}, "flat list"),
        ({"fired": [0, 2, 1]}, "Row 2: the result is 2"),
        ({"fired": [0, None, 1]}, "Row 2"),
        ({"fired": ["no", "go", "go"]}, "not a number"),
        ({"levels": [0, 2, 3], "scale": "log10"}, "Row 1: the level 0 has no logarithm"),
        ({"trials": [2, 2.5, 2]}, "2.5 is not a whole number of trials"),
        ({"trials": [2, 2, 2], "fired": [0, 0.5, 1]}, "not a rate"),
        ({"trials": [2, 0, 2]}, "more than its trials"),
        ({"reliability": 99.9}, "Write 99.9 % as 0.999"),
        ({"reliability": 0.001}, "above 0.5"),
        ({"confidence": 1}, "confidence is 1"),
        ({"confidence": np.nan}, "confidence is nan"),
        ({"link": "cauchy"}, "probit, logit, weibull"),
        ({"scale": "ln"}, "linear, log10"),
        ({"design": "neyer"}, "made by daq.design"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        daq.analyze(**({"levels": [1, 2, 3], "fired": [0, 1, 1]} | changes))
