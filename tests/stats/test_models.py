"""The joint region, two lots, the distribution-free curve and Langlie's analysis, against other sources."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import daq
from daq.inference.langlie_analysis import langlie_analysis, simulated_bias
from daq.stats.checks import read_shots
from daq.stats.comparison import compare_lots
from daq.stats.distribution_free import free_curve
from daq.stats.links import LINKS, PROBIT
from daq.stats.region import joint_region

FAMILIES = {
    "probit": sm.families.links.Probit,
    "logit": sm.families.links.Logit,
    "weibull": sm.families.links.CLogLog,
}
DISTRIBUTIONS = {"probit": stats.norm, "logit": stats.logistic, "weibull": stats.gumbel_l}


def lot(seed, mu, sigma, devices=60):
    random = np.random.default_rng(seed)
    levels = random.uniform(7, 13, devices)
    return levels, (levels > random.normal(mu, sigma, devices)).astype(float)


def best_fit(fired, columns, link):
    return sm.GLM(fired, np.column_stack(columns), sm.families.Binomial(FAMILIES[link]())).fit().llf


@pytest.mark.parametrize("link", LINKS)
def test_the_comparison_is_that_of_nested_statsmodels_fits(link):
    first, second = lot(1, 9.6, 0.8), lot(2, 10.5, 1.5)
    x, fired = np.concatenate([first, second], axis=1)
    a, b = np.repeat(np.eye(2), 60, axis=1)
    apart = best_fit(fired, [a, b, a * x, b * x], link)
    same_mu = max(best_fit(fired, [a * (x - mu), b * (x - mu)], link) for mu in np.linspace(9.3, 11, 69))

    result = compare_lots(read_shots(*first), read_shots(*second), LINKS[link])

    assert result.both.statistic == pytest.approx(2 * (apart - best_fit(fired, [a + b, x], link)), abs=1e-4)
    assert result.sigma.statistic == pytest.approx(2 * (apart - best_fit(fired, [a, b, x], link)), abs=1e-4)
    assert result.mu.statistic == pytest.approx(2 * (apart - same_mu), abs=0.01)
    assert result.both.p_chi_squared == pytest.approx(stats.chi2.sf(result.both.statistic, 2))
    assert result.mu.p_chi_squared == pytest.approx(stats.chi2.sf(result.mu.statistic, 1))


def test_equal_lots_are_seldom_said_to_differ_though_plain_chi_squared_often_says_so():
    thresholds = np.random.default_rng(4).standard_normal((20, 400))
    shots = daq.design("neyer", low=-4, high=4, sigma_guess=1).run(thresholds)
    lots = [shots.select(slice(test, test + 1)) for test in range(shots.tests)]
    pairs = zip(lots[::2], lots[1::2], strict=True)
    tests = [result.both for pair in pairs if (result := compare_lots(*pair, PROBIT))]
    assert np.mean([test.p < 0.05 for test in tests]) <= 0.08
    assert np.mean([test.p_chi_squared < 0.05 for test in tests]) > 0.1


def test_a_lot_does_not_differ_from_itself_and_one_without_overlap_is_not_compared():
    shots = read_shots(*lot(1, 10, 1))
    same = compare_lots(shots, shots, PROBIT)
    assert (same.mu.p, same.sigma.p, same.both.p) == pytest.approx((1, 1, 1), abs=1e-4)
    assert compare_lots(shots, read_shots([1, 2], [0, 1]), PROBIT) is None


@pytest.mark.parametrize("link", LINKS)
def test_the_regions_edge_lies_where_the_manual_puts_it(link):
    levels, fired = lot(3, 10, 1)
    region = joint_region(read_shots(levels, fired), LINKS[link], 0.9)
    z, thresholds = (levels[:, None] - region.mu) / region.sigma, DISTRIBUTIONS[link]
    heights = np.where(fired[:, None], thresholds.logcdf(z), thresholds.logsf(z)).sum(axis=0)
    drop = 2 * (best_fit(fired, [np.ones(60), levels], link) - heights)
    assert region.closed
    assert drop == pytest.approx(stats.chi2.ppf(0.9, 2) * (1 + 12 / 60), abs=1e-4)


def test_data_that_allow_a_flat_curve_have_an_open_region():
    assert not joint_region(read_shots([1, 2, 3, 4, 5, 6], [0, 1, 0, 1, 0, 1]), PROBIT, 0.95).closed


def test_the_free_curve_pools_a_fall_and_has_exact_bounds():
    curve = free_curve([4, 1, 2, 3], [20, 0, 8, 12], trials=[20, 20, 20, 60], confidence=0.95)
    assert curve.rate == pytest.approx([0, 0.25, 0.25, 1])
    exact = stats.binomtest(12, 60).proportion_ci(0.9)
    assert (curve.lower[2], curve.upper[2]) == pytest.approx((exact.low, exact.high))
    assert curve.level_at(0.5) == pytest.approx(3 + 1 / 3)
    assert curve.demonstrated(0.85) == (1, 4)
    assert curve.demonstrated(0.99) == (None, None)


def test_the_free_curve_never_goes_beyond_the_tested_levels():
    assert free_curve([1, 2], [1, 4], trials=[10, 10]).level_at(0.5) is None


def test_free_bounds_on_single_shots_cover_the_truth_and_say_something():
    levels = np.linspace(-2.5, 2.5, 49)
    truth, random = stats.norm.cdf(levels), np.random.default_rng(0)
    curves = [free_curve(levels, random.random(49) < truth, confidence=0.9) for _ in range(300)]
    assert np.mean([curve.upper >= truth for curve in curves], axis=0).min() >= 0.9
    assert np.mean([curve.lower <= truth for curve in curves], axis=0).min() >= 0.9
    assert np.median([curve.upper[0] for curve in curves]) < 0.3


def test_langlies_published_example():
    result = langlie_analysis(mu=9.2, sigma=0.418, n=20, reliability=0.999, confidence=0.95)
    assert result.sigma == pytest.approx(0.536, abs=5e-4)
    assert (result.no_fire, result.all_fire) == pytest.approx((6.41, 11.99), abs=0.005)
    assert not result.bias_is_simulated


def test_the_simulated_bias_is_near_the_published_one_and_fades_with_more_shots():
    assert simulated_bias(20) == pytest.approx(0.78, abs=0.03)
    result = langlie_analysis(0, 1, 40, 0.999, 0.95)
    assert result.bias_is_simulated
    assert 0.8 < result.bias < 0.9
