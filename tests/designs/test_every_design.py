"""What all designs promise: purity, any unit, limits, and robustness to the levels really delivered."""

import pickle

import numpy as np
import pytest

import daq
from daq.designs import DESIGNS, setting_kinds
from daq.errors import InputError
from daq.stats.checks import read_shots
from tests.designs.cases import SETTINGS, by_hand, usual

pytestmark = pytest.mark.filterwarnings("error")
every_design = pytest.mark.parametrize("name", DESIGNS)
THRESHOLDS = np.random.default_rng(3).normal(10.4, 1.2, (24, 40))


@every_design
def test_the_bench_and_a_batch_get_the_same_levels(name):
    batch = usual(name).run(THRESHOLDS)
    for test in (0, 39):
        levels, _, _ = by_hand(pickle.loads(pickle.dumps(usual(name))), THRESHOLDS[:, test])
        assert levels == pytest.approx(batch.x[:, test], abs=1e-3)


@every_design
@pytest.mark.parametrize("limits", [{}, {"minimum": 7, "maximum": 13, "resolution": 0.05}])
def test_the_same_sequence_in_any_unit(name, limits):
    expected = usual(name, **limits).run(THRESHOLDS).x
    for unit in (1e-9, 3e6):
        assert usual(name, unit, **limits).run(THRESHOLDS * unit).x / unit == pytest.approx(
            expected, abs=1e-5
        )


@every_design
def test_the_log_scale_is_the_linear_one_in_decades(name):
    kinds = setting_kinds(name)
    settings = {key: 10.0**value if kinds[key] == "level" else value for key, value in SETTINGS[name].items()}
    levels, _, _ = by_hand(daq.design(name, scale="log10", **settings), 10 ** THRESHOLDS[:12, 0])
    assert np.log10(levels) == pytest.approx(usual(name).run(THRESHOLDS[:12]).x[:, 0], abs=1e-3)


@every_design
@pytest.mark.parametrize("mu", [-50, 8, 12, 50])
def test_levels_stay_on_the_resolution_and_inside_the_limits(name, mu):
    x = usual(name, minimum=7.93, maximum=12.17, resolution=0.2).run(THRESHOLDS - 10 + mu).x
    assert x.min() >= 7.93
    assert x.max() <= 12.17
    assert x / 0.2 == pytest.approx(np.rint(x / 0.2))


@every_design
@pytest.mark.parametrize("scale", ["linear", "log10"])
def test_any_history_gives_a_finite_level_within_the_limits(name, scale):
    narrow = {"sigma_guess": 0.05} if name == "3pod" else {}
    one, random = usual(name, scale=scale, minimum=5, maximum=15, **narrow), np.random.default_rng(0)
    histories = [
        ([15.05] * 12, [0] * 12),
        ([4.98] * 12, [1] * 12),
        ([10] * 22, [0, 1] * 11),
        ([9, 10, 11, 12] * 6, [1, 1, 0, 0] * 6),
        ([1e-30, 1e30, 10, 10 + 1e-13] * 5, [0, 1, 1, 0] * 5),
        *((random.uniform(1, 30, 21), random.integers(0, 2, 21)) for _ in range(4)),
    ]
    for levels, fired in histories:
        assert 5 <= one.next_level(levels, fired) <= 15


@pytest.mark.parametrize("name", ["neyer", "bayes"])
@pytest.mark.parametrize("scale", ["linear", "log10"])
def test_a_search_with_no_limits_never_overflows(name, scale):
    one = usual(name, scale=scale)
    for threshold in (-np.inf, np.inf):
        assert np.isfinite(one.axis.level(one.run(np.full((400, 1), threshold)).x)).all()


@every_design
def test_a_history_with_delivery_errors_is_recognised_as_the_designs_own(name):
    random = np.random.default_rng(1)
    levels, fired, _ = by_hand(usual(name), THRESHOLDS[:, 1], lambda x: x * random.normal(1.004, 0.002))
    assert usual(name).produced(read_shots(levels, fired))
    assert not usual(name).produced(read_shots(random.uniform(7, 13, 24), fired))


@pytest.mark.parametrize(
    ("name", "settings"), [("bruceton", {"step": 0.1}), ("robbins-monro", {"step": 0.5})]
)
def test_a_bench_that_delivers_high_does_not_drag_the_design_along(name, settings):
    one, thresholds = usual(name, **settings), np.random.default_rng(0).normal(10, 0.1, 40)
    _, _, asked = by_hand(one, thresholds * 1.007, lambda level: level * 1.007)
    assert asked == pytest.approx(by_hand(one, thresholds)[2])


def test_a_level_that_the_operator_chose_is_followed():
    assert usual("bruceton").next_level([10, 14.1], [0, 1]) == 13
    assert usual("bruceton", step=0.05).next_level([10, 10.15], [0, 1]) == 10.1
    assert usual("robbins-monro").next_level([12], [1]) == 10.75


@pytest.mark.parametrize("name", sorted(set(DESIGNS) - {"probit", "robbins-monro"}))
def test_advice_names_the_limit_that_is_in_the_way(name):
    one = usual(name, minimum=7.5, maximum=12.5)
    for threshold, limit in ((99, "maximum"), (-99, "minimum")):
        levels, fired, _ = by_hand(one, [threshold] * 12, lambda level: level * 0.998)
        assert limit in one.advice(levels, fired)
    assert one.advice([10], [0]) is None


@pytest.mark.parametrize("name", ["neyer", "bayes", "3pod"])
def test_advice_names_a_resolution_that_is_too_coarse(name):
    one = usual(name, resolution=0.5)
    levels, fired, _ = by_hand(one, [10.2] * 20)
    assert "resolution" in one.advice(levels, fired)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("neyer", {"low": 15}, "low must be below high"),
        ("neyer", {"sigma_guess": 0}, "sigma_guess is 0"),
        ("neyer", {"sigma_guess": None}, "needs a value for sigma_guess"),
        ("neyer", {"high": float("nan")}, "high is nan"),
        ("neyer", {"high": "14"}, "Give a finite number"),
        ("neyer", {"step": 1}, "no setting step"),
        ("neyer", {"scale": "ln"}, "not a scale"),
        ("neyer", {"scale": "log10", "low": 0}, "low is 0"),
        ("neyer", {"minimum": 3, "maximum": 2}, "must be below maximum"),
        ("neyer", {"maximum": 2}, "above the maximum"),
        ("neyer", {"minimum": 9.1, "maximum": 9.9, "resolution": 1}, "No multiple"),
        ("bruceton", {"minimum": 11}, "start is below the minimum"),
        ("bruceton", {"resolution": 2}, "finer than the resolution"),
        ("3pod", {"sigma_guess": 2}, "6 × sigma_guess"),
        ("3pod", {"p": 90}, "Write 90 % as 0.9"),
        ("ostr", {"k": 1.5}, "whole number"),
        ("bayes", {"target": "nofire"}, "no-fire, all-fire, both"),
    ],
)
def test_a_bad_setting_is_named(name, changes, message):
    with pytest.raises(InputError, match=message):
        daq.design(name, **(SETTINGS[name] | changes))


def test_an_unknown_design_lists_the_known_ones():
    with pytest.raises(InputError, match="neyer, bruceton"):
        daq.design("neier")
