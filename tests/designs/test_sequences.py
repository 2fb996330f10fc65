"""Each design gives the levels of its paper."""

import numpy as np
import pytest
from scipy import optimize, stats

import daq
from tests.designs.cases import by_hand, published, usual


def replayed(one, levels, fired):
    return np.array([one.next_level(levels[:row], fired[:row]) for row in range(len(levels) + 1)])


def test_neyer_1994():
    levels, fired = published("neyer")
    asked = replayed(daq.design("neyer", low=0.6, high=1.4, sigma_guess=0.1), levels, fired)
    assert asked[:-1] == pytest.approx(levels, abs=0.01)


def test_wu_and_tian_2014():
    levels, fired = published("3pod")
    asked = replayed(daq.design("3pod", low=0, high=22, sigma_guess=3, p=0.9, n1=15), levels, fired)
    assert asked[:15] == pytest.approx(levels[:15], abs=0.051)
    assert asked[15:] == pytest.approx([*levels[15:], 11.1925], abs=0.003)


def test_langlie_newsletter():
    levels, fired = published("langlie")
    assert replayed(daq.design("langlie", low=1, high=15), levels, fired)[:-1] == pytest.approx(
        levels, abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "settings", "results", "expected"),
    [
        ("bruceton", {"start": 2, "step": 0.5}, [1, 1, 0, 1], [2, 1.5, 1, 1.5, 1]),
        ("bruceton", {"start": 100, "step": 1, "scale": "log10"}, [1, 0, 0], [100, 10, 100, 1000]),
        ("robbins-monro", {"start": 5, "step": 2, "p": 0.75}, [1, 0, 1], [5, 4.5, 5.25, 5.25 - 1 / 6]),
        ("ostr", {"low": 0, "high": 16}, [1, 1, 1, 0, 0, 1, 1], [8, 8, 4, 4, 6, 11, 11, 8.5]),
        ("ostr", {"low": 0, "high": 16, "target": "no-fire"}, [0, 0, 0, 1], [8, 8, 12, 12, 10]),
        ("neyer", {"low": 8, "high": 12, "sigma_guess": 0.25}, [1, 1, 1, 0], [10, 9, 8, 6, 7]),
        ("3pod", {"low": 0, "high": 12, "sigma_guess": 2}, [0, 0, 0, 0], [3, 9, 15, 18, 21]),
        ("3pod", {"low": 0, "high": 12, "sigma_guess": 2}, [1, 1, 1], [3, 9, -3, -6]),
        ("3pod", {"low": 0, "high": 12, "sigma_guess": 2}, [1, 0, 0, 1], [3, 9, -6, 18, 6]),
    ],
)
def test_sequences_worked_from_the_rules(name, settings, results, expected):
    asked = replayed(daq.design(name, **settings), expected[:-1], results)
    assert asked == pytest.approx(expected)


def test_the_d_optimal_level_maximises_the_determinant():
    levels, fired = published("neyer")
    mu, sigma = 5.3922, 1.0412

    def determinant(x):
        z = (np.append(levels, x) - mu) / sigma
        w = stats.norm.pdf(z) ** 2 / (stats.norm.cdf(z) * stats.norm.sf(z))
        return w.sum() * (w * z**2).sum() - (w * z).sum() ** 2

    peaks = [optimize.minimize_scalar(lambda x: -determinant(x), bounds=side) for side in ((2, mu), (mu, 9))]
    level = daq.design("neyer", low=0.6, high=1.4, sigma_guess=0.1).next_level(levels, fired)
    assert level == pytest.approx(min(peaks, key=lambda peak: peak.fun).x, abs=0.002)


def test_probit_uses_each_level_once_a_round_in_an_order_set_by_the_seed():
    first, second = (by_hand(usual("probit", seed=seed), np.full(15, 10.2))[0] for seed in (1, 2))
    assert np.sort(first.reshape(3, 5)).tolist() == [[9, 9.5, 10, 10.5, 11]] * 3
    assert first.tolist() != second.tolist()


@pytest.mark.parametrize(
    ("name", "settings", "p"),
    [("ostr", {}, 0.707), ("ostr", {"k": 3, "target": "no-fire"}, 0.206), ("robbins-monro", {"p": 0.7}, 0.7)],
)
def test_designs_settle_on_their_point(name, settings, p):
    shots = usual(name, **settings).run(np.random.default_rng(0).normal(10, 1, (120, 200)))
    assert shots.fired[60:].mean() == pytest.approx(p, abs=0.04)


@pytest.mark.parametrize(
    ("target", "least", "most"), [("no-fire", 0.2, 0.42), ("both", 0.45, 0.55), ("all-fire", 0.58, 0.8)]
)
def test_bayes_spends_its_devices_on_its_tail(target, least, most):
    shots = usual("bayes", target=target).run(np.random.default_rng(0).normal(10, 1, (30, 100)))
    assert least < shots.fired.mean() < most


@pytest.mark.parametrize(("mu", "sigma"), [(60, 1), (-200, 5), (10, 0.02), (10, 30)])
def test_bayes_recovers_from_a_bad_guess(mu, sigma):
    shots = usual("bayes").run(np.random.default_rng(0).normal(mu, sigma, (40, 100)))
    assert shots.overlaps.mean() > 0.75
    assert 0.7 < np.median(np.abs(shots.x[-8:] - mu)) / sigma < 2.5
