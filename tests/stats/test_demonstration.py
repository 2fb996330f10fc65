"""The binomial demonstration and the penalty test, against Mirer and Ben-Haim and against SciPy."""

import numpy as np
import pytest
from scipy.special import bdtr

from daq.errors import InputError
from daq.stats.demonstration import demonstrated_reliability, trials_needed
from daq.stats.penalty import penalty_test

PUBLISHED = penalty_test(service=-0.4, applied=1, devices=7, cv=0.3, confidence=0.9)


def test_three_nines_at_90_percent_take_2302_trials():
    assert trials_needed(0.999, 0, 0.9) == 2302


@pytest.mark.parametrize(("trials", "failures"), [(22, 0), (50, 1), (1000, 7)])
def test_the_bound_is_the_reliability_at_which_so_few_failures_are_unlikely(trials, failures):
    reliability = demonstrated_reliability(trials, failures, 0.95)
    assert bdtr(failures, trials, 1 - reliability) == pytest.approx(0.05)
    assert trials_needed(reliability - 1e-9, failures, 0.95) == trials


@pytest.mark.parametrize("trials", [0, 5])
def test_no_success_shows_nothing(trials):
    assert demonstrated_reliability(trials, trials, 0.9) == 0


@pytest.mark.parametrize("case", [(5, 6, 0.9), (-1, 0, 0.9), (5, 0, 95), (5, 0, float("nan"))])
def test_an_impossible_demonstration_is_refused(case):
    with pytest.raises(InputError):
        demonstrated_reliability(*case)


def test_the_published_penalty_test():
    assert (PUBLISHED.q, PUBLISHED.mu, PUBLISHED.sigma) == pytest.approx((0.2803, 1.2115, 0.3634), abs=1e-4)
    assert PUBLISHED.safety == pytest.approx(0.9999954, abs=5e-8)


@pytest.mark.parametrize(
    ("safety", "published", "recomputed"),
    [
        (0.9997, (8.1e-5, 1.50), (8.25e-5, 1.53, 0.00080, 0.0117)),
        (0.999, (2.9e-4, 5.50), (2.94e-4, 5.46, 0.0026, 0.0368)),
        (0.998, (6.1e-4, 11.3), (6.13e-4, 11.4, 0.0051, 0.0697)),
        (0.99, (3.4e-3, 63.9), (3.44e-3, 63.9, 0.0242, 0.282)),
        (0.95, (2.0e-2, 372), (2.01e-2, 373, 0.113, 0.925)),
        (0.90, (4.3e-2, 812), (4.39e-2, 816, 0.219, 1.40)),
    ],
)
def test_the_published_robustness_table(safety, published, recomputed):
    row = PUBLISHED.robustness(safety)
    assert (row.h, row.fat_tail_ratio) == pytest.approx(published, rel=0.025)
    assert (row.h, row.fat_tail_ratio, row.mean_shift, row.sd_shift) == pytest.approx(recomputed, rel=0.012)


def test_a_safety_that_the_normal_model_misses_has_no_robustness():
    assert PUBLISHED.robustness(0.999999).h == 0


def test_the_worst_risk_rises_from_the_normal_risk_to_one():
    risks = [PUBLISHED.worst_risk(h) for h in [0, *np.logspace(-12, 0, 30)]]
    assert risks == sorted(risks)
    assert (risks[0], risks[-1]) == (PUBLISHED.risk, 1)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ((1, 1, 7, 0.3), "above the service"),
        ((0, 1, 0, 0.3), "one device"),
        ((0, 1, 500, 0.5), "below 0.384"),
    ],
)
def test_an_impossible_penalty_test_is_refused(case, message):
    with pytest.raises(InputError, match=message):
        penalty_test(*case, confidence=0.9)
