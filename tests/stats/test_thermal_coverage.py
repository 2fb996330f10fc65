"""Over many lots, intervals and limits hold the truth as often as they claim."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from daq.stats.thermal import time_constant
from daq.stats.thresholds import Steps, summarise
from daq.stats.tolerance import one_sided_factor, share_below_bound

LOTS = 1500
# Three standard errors of a coverage of 0.95.
SLACK = 3 * np.sqrt(0.95 * 0.05 / LOTS)
MEAN, SD = 11.7, 2.2


def by_steps(thresholds, ladder):
    """The summary of a lot on which the pulses of `ladder` were tried in turn."""
    rung = np.searchsorted(ladder, thresholds)
    fired = rung[rung < len(ladder)]
    steps = Steps(np.append(np.nan, ladder)[fired], ladder[fired])
    return steps.summarise(0.95, survivors=len(rung) - len(fired))


def lots(n, sd=SD):
    return np.random.default_rng(n).normal(MEAN, sd, (LOTS, n))


@pytest.mark.parametrize(
    ("n", "sd", "ladder", "most"),
    [
        pytest.param(11, SD, np.geomspace(1, 40, 70), 0.95 + SLACK, id="fine steps"),
        pytest.param(40, SD, np.geomspace(1, 40, 25), 0.95 + SLACK, id="steps of 17 %"),
        pytest.param(20, 0.2, np.geomspace(1, 40, 25), 1, id="steps far wider than the lot"),
        pytest.param(30, SD, np.geomspace(8.6, 40, 30), 0.99, id="8 % fire at once"),
        pytest.param(30, SD, np.geomspace(1, 14.8, 50), 0.99, id="8 % survive"),
    ],
)
def test_mean_and_tolerance_limits_from_steps(n, sd, ladder, most):
    summaries = [summary for lot in lots(n, sd) if (summary := by_steps(lot, ladder)).upper is not None]
    assert len(summaries) > 0.98 * LOTS
    assert 0.95 - SLACK <= np.mean([each.lower <= MEAN <= each.upper for each in summaries]) <= most
    means = np.array([each.mean for each in summaries])
    reach = np.array([one_sided_factor(each.effective_n, 0.999, 0.95) * each.sd for each in summaries])
    assert np.mean(means - reach <= MEAN - ndtri(0.999) * sd) >= 0.95 - SLACK
    assert np.mean(means + reach >= MEAN + ndtri(0.999) * sd) >= 0.95 - SLACK


def test_time_constant_interval_and_longest():
    random = np.random.default_rng(1)
    taus = [
        time_constant(summarise(random.normal(1366, 188, 10)), summarise(random.normal(39e-6, 7.4e-6, 11)))
        for _ in range(LOTS)
    ]
    covered = [tau.lower_s <= 1366 * 39e-6 <= tau.upper_s for tau in taus]
    assert np.mean(covered) == pytest.approx(0.95, abs=SLACK)
    devices_s = random.normal(1366, 188, LOTS) * random.normal(39e-6, 7.4e-6, LOTS)
    assert np.mean(devices_s <= [tau.longest_s for tau in taus]) > 0.99


def test_bound_on_the_probability_of_firing():
    bounds = [share_below_bound((5 - lot.mean()) / lot.std(ddof=1), 20, 0.95) for lot in lots(20)]
    assert np.mean(np.array(bounds) >= ndtr((5 - MEAN) / SD)) == pytest.approx(0.95, abs=SLACK)
