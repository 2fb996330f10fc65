"""The statistics against SciPy, statsmodels, and a bridgewire integrated step by step."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from daq.stats.outliers import correlation_p, find_outliers, normality_p
from daq.stats.thermal import heat_kept, ramp_lag_factor, stacking_factor
from daq.stats.thresholds import summarise
from daq.stats.tolerance import one_sided_factor, share_below_bound, two_sided_factor
from daq.stats.width_power import fit_width_power
from tests.stats.tn1094 import firings, sample_with


def test_three_term_model_is_statsmodels_weighted_fit():
    data = firings()
    width_fixed = np.array(data.fixed) == "width"
    fixed = np.where(width_fixed, data.width_s * 1e3, data.power_W)
    measured = np.where(width_fixed, data.power_W, data.width_s * 1e3)
    expected = sm.WLS(measured, np.c_[np.ones(82), width_fixed, 1 / fixed], weights=fixed**2).fit()
    model = fit_width_power(data).three_term
    assert [term.estimate for term in model.terms] == pytest.approx(expected.params)
    assert [term.se for term in model.terms] == pytest.approx(expected.bse)
    assert model.p == pytest.approx(float(expected.f_test(np.eye(3)[:2]).pvalue))


def test_censored_fit_is_scipys():
    values = sample_with(10, 2, 12)
    ceiling = values[-1] + np.diff(values)[-1]
    mean, sd = stats.norm.fit(stats.CensoredData(values, left=[7.5], right=[ceiling] * 2))
    summary = summarise(values, at_most=[7.5], above_all=2)
    assert (summary.mean, summary.sd) == pytest.approx((mean, sd * np.sqrt(12 / 11)), rel=1e-4)


@pytest.mark.parametrize("n", [3, 10, 200])
def test_two_sided_factor_holds_its_share_at_its_confidence(n):
    random = np.random.default_rng(n)
    mean, sd = random.normal(size=200_000) / np.sqrt(n), np.sqrt(random.chisquare(n - 1, 200_000) / (n - 1))
    reach = two_sided_factor(n, 0.99, 0.9) * sd
    held = stats.norm.cdf(mean + reach) - stats.norm.cdf(mean - reach)
    assert np.mean(held >= 0.99) == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize("n", [3, 10, 82, 5000])
def test_the_bound_on_a_probability_agrees_with_the_tolerance_limit_and_rises(n):
    assert share_below_bound(-one_sided_factor(n, 0.999, 0.95), n, 0.95) == pytest.approx(0.001, rel=1e-6)
    zs = [-1e6, *np.linspace(-40, 40, 81), 1e6]
    bounds = np.array([share_below_bound(z, n, 0.95) for z in zs])
    assert np.all(np.diff(bounds) >= 0)
    assert np.all(bounds >= stats.norm.cdf(zs))


def test_two_outliers_do_not_mask_each_other():
    assert find_outliers([*sample_with(10, 1, 12), 17, 17.1]) == [12, 13]


def test_one_step_of_difference_is_no_outlier():
    assert find_outliers([10.0] * 9 + [10.5], resolution=0.5) == []


@pytest.mark.parametrize("n", [10, 40])
def test_checks_cry_wolf_at_their_stated_rate(n):
    samples = np.random.default_rng(n).normal(10, 1, (1500, n))
    assert 0.03 < np.mean([bool(find_outliers(sample)) for sample in samples]) < 0.08
    assert 0.03 < np.mean([normality_p(sample) < 0.05 for sample in samples]) < 0.07


def test_correlation_is_scipys():
    x, y = np.random.default_rng(0).normal(size=(2, 20))
    assert correlation_p(x, y) == pytest.approx(stats.pearsonr(x, y).pvalue)


def rise(power, until):
    """The temperature rise, for R = τ = 1, under a power that varies with time."""
    return integrate.solve_ivp(lambda t, y: power(t) - y, (0, until), [0.0], rtol=1e-9, atol=1e-12).y[0, -1]


def test_heat_loss_and_ramp_lag_follow_the_differential_equation():
    assert heat_kept(0.05, 1) == pytest.approx(rise(lambda t: 1, 0.05) / 0.05)
    assert heat_kept(0.05, 1) == pytest.approx(0.975, abs=0.001)
    assert ramp_lag_factor(8, 1) == pytest.approx(rise(lambda t: t**2, 8) / 8**2)


@pytest.mark.parametrize(("pulses", "summed"), [(1, 1), (7, 7), (None, 5000)])
def test_stacking_is_the_sum_of_what_each_pulse_leaves(pulses, summed):
    assert stacking_factor(0.01, 0.05, pulses) == pytest.approx(np.exp(-0.2 * np.arange(summed)).sum())
