"""The default bound holds its confidence, and says truly how it was found."""

import numpy as np
import pytest
from scipy import stats

import daq
from daq.errors import InputError
from daq.inference import replay
from daq.inference.default_bound import DefaultBound
from daq.inference.monte_carlo import TrueLot
from daq.inference.replay import Claim, supports_a_bound
from daq.inference.stopping import StopRule
from daq.inference.study import Study, run_study
from daq.stats.bounds import likelihood_ratio
from daq.stats.checks import read_shots
from daq.stats.fit import fit
from daq.stats.links import PROBIT
from tests.designs.cases import published, simulated, usual

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CLAIM = Claim(PROBIT, 0.999, 0.95)


@pytest.mark.parametrize(("name", "devices"), [("neyer", 20), ("bayes", 20), ("langlie", 30)])
def test_the_bound_covers_where_the_likelihood_ratio_bound_does_not(name, devices):
    """2,000 tests at each σ have an error of 0.005, so 0.935 is three errors below the stated 0.95."""
    random, one = np.random.default_rng(20), usual(name)
    sigma, mu = np.repeat([0.4, 1.5], 2000), random.uniform(9, 12, 4000)
    shots = one.run(random.normal(mu, sigma, (devices, 4000)))
    curves, truth = fit(shots), stats.norm.ppf(0.001, mu, sigma)
    bound = DefaultBound(shots, curves, CLAIM, one).on(CLAIM.tail(-1))
    classical = likelihood_ratio(shots, curves, PROBIT, stats.norm.ppf(0.001), -1, 0.95)
    assert (bound <= truth).reshape(2, -1).mean(axis=1).min() > 0.935
    assert (bound <= truth).mean() < 0.97
    assert (classical > truth).mean() > 0.09


def test_coverage_survives_stopping_on_a_tight_bound():
    stop = StopRule("no-fire", within=0.3, min_devices=12)
    study = Study([usual("langlie")], [40], [TrueLot(0.7, (10.0,), 0.5)], tests=2000, stop=stop)
    (row,) = run_study(study, workers=1)
    assert 20 < row.devices_used.value < 39
    assert row.coverage.value > 0.935


def test_one_real_test_gets_the_bound_that_a_simulated_one_does():
    one = usual("langlie")
    shots = one.run(np.random.default_rng(0).normal(10.5, 1, (30, 3)))
    batch = DefaultBound(shots, fit(shots), CLAIM, one).on(CLAIM.tail(1))
    alone = [daq.analyze(x, fired, one).all_fire for x, fired in zip(shots.x.T, shots.fired.T, strict=True)]
    assert [limit.bound for limit in alone] == pytest.approx(batch, rel=2e-3)
    assert alone[0].method.startswith("calibrated by replay of the langlie design")


def test_the_same_data_give_the_same_bound_every_time_and_in_any_unit():
    levels, fired = simulated(usual("neyer"), seed=1, devices=20)
    first = daq.analyze(levels, fired, usual("neyer"))
    for cached in (replay.calibrate, replay._replay, replay.evidence_by_chance):
        cached.cache_clear()
    assert daq.analyze(levels, fired, usual("neyer")) == first
    micro = daq.analyze(levels * 1e-6, fired, usual("neyer", 1e-6))
    assert micro.no_fire.bound * 1e6 == pytest.approx(first.no_fire.bound, rel=1e-6)


def test_a_published_test_far_from_its_guess_is_still_calibrated():
    found = daq.analyze(*published("neyer"), daq.design("neyer", low=0.6, high=1.4, sigma_guess=0.1))
    assert "replay of the neyer design" in found.no_fire.method
    assert found.no_fire.bound < found.no_fire.lr


@pytest.mark.parametrize(
    ("name", "changes", "why"),
    [
        ("neyer", {}, "not those that the neyer design asks for"),
        ("bruceton", {"scale": "log10"}, "another scale"),
        ("bruceton", {"trials": [1] * 30}, "Grouped data"),
    ],
)
def test_no_calibration_is_claimed_for_a_design_that_did_not_make_the_data(name, changes, why):
    levels, fired = simulated(usual("bruceton"), seed=2)
    found = daq.analyze(levels, fired, usual(name), **changes)
    assert found.no_fire.method == "design-free posterior"
    assert found.no_fire.bound == daq.analyze(levels, fired, **changes).no_fire.bound
    assert any(why in warning for warning in found.warnings)


def test_a_staircase_that_a_coin_could_have_made_says_what_its_bound_leans_on():
    one = usual("bruceton")
    wandering, steady = (
        daq.analyze(10 - np.cumsum([0, *(2 * np.array(fired[:-1]) - 1)]), fired, one)
        for fired in ([0, 0, 1, 1, 1, 1, 0, 0] * 3, [0, 1, 0, 1, 1, 0, 0, 1] * 3)
    )
    assert "for σ up to 8 times" in wandering.no_fire.method
    assert "for σ up to" not in steady.no_fire.method


def test_the_promised_devices_do_give_a_bound():
    one = usual("neyer")
    shots = one.run(np.random.default_rng(4).normal(10.5, 1, (50, 12)))
    kept = 0
    for x, fired in zip(shots.x.T, shots.fired.T, strict=True):
        early = daq.analyze(x[:4], fired[:4], one).no_fire
        assert early.bound is None
        assert early.more_devices <= 15
        kept += supports_a_bound(
            read_shots(x[: 4 + early.more_devices], fired[: 4 + early.more_devices]), CLAIM
        )[0]
    assert kept >= 8


def test_the_promised_narrowing_is_about_what_happens():
    shots = usual("neyer").run(np.random.default_rng(5).normal(10.5, 1, (45, 15)))
    promised, happened = [], []
    for x, fired in zip(shots.x.T, shots.fired.T, strict=True):
        before, after = daq.analyze(x[:30], fired[:30]).no_fire, daq.analyze(x, fired).no_fire
        assert before.more_devices == 15
        promised.append(before.narrower_by)
        happened.append(1 - (after.estimate - after.bound) / (before.estimate - before.bound))
    assert np.median(promised) == pytest.approx(np.median(happened), abs=0.12)


def test_a_stop_rule_waits_for_its_devices_and_for_its_bounds():
    found = daq.analyze(*published("langlie"))
    no_fire, all_fire = (abs(limit.bound / limit.estimate - 1) for limit in (found.no_fire, found.all_fire))
    between = (no_fire + all_fire) / 2
    assert all_fire < between < no_fire
    assert StopRule("all-fire", between, 20).is_met(found)
    assert not StopRule("all-fire", between, 21).is_met(found)
    assert not StopRule("no-fire", between, 20).is_met(found)
    assert not StopRule("both", between, 20).is_met(found)
    assert not StopRule("both", 0.99, 2).is_met(daq.analyze([2, 3, 5, 6], [0, 0, 1, 1]))


@pytest.mark.parametrize("bad", [{"target": "top"}, {"within": 10}, {"min_devices": 0}, {"max_devices": 3}])
def test_a_bad_stop_rule_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        StopRule(**bad)


@pytest.mark.parametrize("error", [1e-9, 1e-3])
@pytest.mark.parametrize("seed", range(3))
def test_small_errors_of_delivery_hardly_move_the_bound_of_a_staircase(error, seed):
    """They turn overlap at one point into a sliver of overlap."""
    levels, fired = np.array([10, 11, 12, 11] * 7), [0, 0, 1, 1] * 7
    exact = daq.analyze(levels, fired).no_fire.bound
    blurred = levels + np.random.default_rng(seed).normal(0, error, len(levels))
    assert daq.analyze(blurred, fired).no_fire.bound == pytest.approx(exact, rel=0.01)


def test_coverage_holds_where_sigma_is_so_small_that_some_tests_find_no_overlap():
    study = Study([usual("neyer")], [25], [TrueLot(0.095, (10.0,), 3.0)], tests=2000)
    (row,) = run_study(study, workers=1)
    assert row.no_overlap.value > 0.05
    assert row.coverage.value > 0.935
