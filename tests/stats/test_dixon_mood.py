"""Dixon–Mood, against the published example and the published rates of validity."""

import numpy as np
import pytest

from daq.errors import InputError
from daq.stats.dixon_mood import dixon_mood, dixon_mood_is_valid

# A staircase with the example's no-fires: 2, 5 and 1 times at log10 levels 2.05, 2.10 and 2.15.
RUNGS = np.array([2, 1, 0, 1, 2, 1, 2, 3, 2, 1, 2, 1, 0, 1, 2, 1, 2])
FIRED = np.append(np.diff(RUNGS) < 0, True)
LEVELS = 2.05 + 0.05 * RUNGS


@pytest.mark.parametrize("levels", [LEVELS, np.log10(np.round(10**LEVELS))], ids=["exact", "in whole mW"])
def test_the_published_example(levels):
    result = dixon_mood(levels, FIRED)
    assert (result.counted, result.N, result.A, result.B, result.valid) == ("no-fires", 8, 7, 9, True)
    assert result.mu == pytest.approx(2.119, abs=1e-3)
    assert result.sigma == pytest.approx(0.0315, rel=0.015)
    assert 10**result.mu == pytest.approx(132, abs=1)


def test_the_mirror_image_counts_fires():
    result = dixon_mood(-LEVELS, ~FIRED)
    assert (result.counted, result.mu, result.sigma) == pytest.approx(("fires", -2.119, 0.0315), abs=5e-4)


def test_a_run_in_is_dropped_even_with_longer_steps():
    result = dixon_mood([2.5, 2.37, 2.25, *LEVELS], [1, 1, 1, *FIRED])
    assert (result.run_in, result.levels_used, result.N) == (3, 4, 8)


def test_grouped_counts_give_the_same():
    result = dixon_mood([2.05, 2.10, 2.15, 2.20], [0, 2, 6, 1], trials=[2, 7, 7, 1])
    assert result.mu == pytest.approx(2.11875)


def test_an_invalid_result_keeps_its_numbers_and_says_why():
    result = dixon_mood([1, 2] * 5, [0, 1] * 5)
    assert (result.mu, result.valid, len(result.notes)) == (pytest.approx(1.5), False, 2)


def test_fixed_levels_are_not_a_staircase():
    assert "up-and-down" in dixon_mood([1, 2, 3, 4], [1, 3, 7, 9], trials=[10] * 4).notes[-1]


@pytest.mark.parametrize(
    ("levels", "fired"), [([1, 2, 4] * 2, [0, 0, 1] * 2), ([1, 2, 3], [0, 0, 1]), ([], [])]
)
def test_data_that_it_cannot_use_are_refused(levels, fired):
    with pytest.raises(InputError):
        dixon_mood(levels, fired)


@pytest.mark.parametrize(("step", "percent"), [(0.5, 61.84), (0.75, 94.88), (1.0, 97.68), (1.25, 93.04)])
def test_validity_of_50_shot_tests_is_as_christensen_novik_and_unneberg_found(step, percent):
    thresholds = np.random.default_rng(0).normal(size=(10_000, 50))
    levels = np.full_like(thresholds, 2.0)
    for shot in range(49):
        levels[:, shot + 1] = levels[:, shot] + np.where(levels[:, shot] >= thresholds[:, shot], -step, step)
    assert 100 * dixon_mood_is_valid(levels, levels >= thresholds, step).mean() == pytest.approx(
        percent, abs=2
    )


def test_the_error_factors_give_the_scatter_of_simulated_staircases():
    thresholds = np.random.default_rng(1).normal(0.3, 1, size=(600, 200))
    levels = np.zeros_like(thresholds)
    for shot in range(199):
        levels[:, shot + 1] = levels[:, shot] + np.where(levels[:, shot] >= thresholds[:, shot], -1, 1)
    results = [dixon_mood(x, x >= hidden) for x, hidden in zip(levels, thresholds, strict=True)]
    for estimate, factor in (("mu", "G"), ("sigma", "H")):
        stated = np.mean([getattr(each, factor) * each.sigma / each.N**0.5 for each in results])
        assert np.std([getattr(each, estimate) for each in results]) == pytest.approx(stated, rel=0.12)
