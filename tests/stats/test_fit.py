"""The fit and the classical bounds, against the reference figures, statsmodels and SciPy."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from daq.stats import bounds
from daq.stats.checks import read_shots
from daq.stats.fit import fit, log_likelihood
from daq.stats.links import LINKS, PROBIT
from daq.stats.shots import Shots
from tests.designs.cases import DISTRIBUTIONS, published

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
GLM_LINKS = {
    "probit": sm.families.links.Probit,
    "logit": sm.families.links.Logit,
    "weibull": sm.families.links.CLogLog,
}
METHODS = (bounds.wald, bounds.fieller, bounds.likelihood_ratio)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("neyer", [5.3922, 1.0412, 2.1746, 0.0995, -3.1993, -1.4707, 8.6098, 10.8282, 14.3843, 12.7455]),
        ("3pod", [10.1877, 0.9682, 7.1956, 4.7545, 0.8548, 3.4304, 13.1797, 14.6606, 16.8959, 15.6274]),
        ("langlie", [9.2442, 0.4152, 7.9612, 6.9046, 3.5984, 6.0346, 10.5272, 11.5351, 14.6740, 12.4477]),
    ],
)
def test_reference_fits_and_bounds(name, expected):
    shots = read_shots(*published(name))
    curves = fit(shots)
    found = [curves.mu, curves.sigma]
    for side in (-1, 1):
        z = side * stats.norm.ppf(0.999)
        found += [curves.point(z), *(method(shots, curves, PROBIT, z, side, 0.95) for method in METHODS)]
    assert np.concatenate(found) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("seed", range(6))
def test_fit_and_wald_bound_agree_with_statsmodels(name, seed):
    random, link = np.random.default_rng(seed), LINKS[name]
    x = random.normal(4, 3, 40)
    trials = random.integers(1, 2 + 5 * (seed % 2), 40)
    fires = random.binomial(trials, DISTRIBUTIONS[name].cdf(x, 5, 2))
    family = sm.families.Binomial(GLM_LINKS[name]())
    glm = sm.GLM(np.column_stack([fires, trials - fires]), sm.add_constant(x), family).fit(tol=1e-13)
    (alpha, beta), z = glm.params, DISTRIBUTIONS[name].ppf(0.01)
    point = (z - alpha) / beta
    error = np.sqrt([1, point] @ glm.cov_params() @ [1, point]) / beta
    shots = read_shots(x, fires, trials)
    curves = fit(shots, link)
    assert [*curves.mu, *curves.sigma] == pytest.approx([-alpha / beta, 1 / beta], rel=1e-6)
    assert bounds.wald(shots, curves, link, z, -1, 0.9)[0] == pytest.approx(
        point - 1.2815516 * error, abs=1e-4
    )


@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("overlap", [True, False])
def test_the_profile_has_dropped_by_the_critical_value_at_the_lr_bound(name, overlap):
    x, fired = published("langlie") if overlap else (np.arange(10.0), np.arange(10) > 4)
    truth, shots = DISTRIBUTIONS[name], read_shots(x, fired)

    def height(mu, sigma):
        with np.errstate(all="ignore"):
            return np.where(fired, truth.logcdf(x, mu, sigma), truth.logsf(x, mu, sigma)).sum()

    curves = fit(shots, LINKS[name])
    best = height(curves.mu[0], curves.sigma[0]) if overlap else 0.0
    for side, z in ((-1, truth.ppf(0.001)), (1, truth.ppf(0.999)), (1, truth.ppf(0.7))):
        bound = bounds.likelihood_ratio(shots, curves, LINKS[name], z, side, 0.95)[0]
        profile = optimize.minimize_scalar(
            lambda sigma, at=bound, z=z: -height(at - z * sigma, sigma), bounds=(0.05, 10)
        )
        assert 2 * (best + profile.fun) == pytest.approx(stats.norm.ppf(0.95) ** 2, abs=1e-4)


@pytest.mark.parametrize("name", LINKS)
def test_a_batch_gives_what_each_test_gives_alone(name):
    random = np.random.default_rng(0)
    x = random.normal(0, 2, (12, 30))
    batch, link = Shots(x, np.sign(x - random.normal(size=x.shape))), LINKS[name]
    together = bounds.likelihood_ratio(batch, fit(batch, link), link, -3.0, -1, 0.95)
    misses = bounds.likelihood_ratio_misses(batch, fit(batch, link), link, -3.0, -1, 0.95, np.full(30, -6.0))
    assert misses.any()
    assert misses.tolist() == (together > -6).tolist()
    for test in range(30):
        one = batch.select(slice(test, test + 1))
        alone = bounds.likelihood_ratio(one, fit(one, link), link, -3.0, -1, 0.95)
        assert alone[0] == pytest.approx(together[test], rel=1e-6, nan_ok=True)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(-999, 999), st.integers(-4, 2), st.booleans()), min_size=6, max_size=14),
    st.sampled_from(list(LINKS)),
)
def test_no_nearby_curve_fits_better_however_the_levels_are_spread(rows, link):
    shots = read_shots([digits * 10.0**power for digits, power, _ in rows], [fired for *_, fired in rows])
    if not shots.rises[0]:
        shots = Shots(shots.x, -shots.sign)
    assume(shots.overlaps[0] and shots.rises[0])
    curves = fit(shots, LINKS[link])
    mu, sigma = curves.mu + curves.sigma * [0, 0.01, -0.01, 0, 0], curves.sigma * [1, 1, 1, 1.01, 0.99]
    heights = log_likelihood(shots, mu, sigma, LINKS[link])
    assert heights[0] >= heights.max() - 1e-9
