"""Published tests, and one usual setting of every design."""

from pathlib import Path

import numpy as np
from scipy import stats

from daq.designs import design, setting_kinds

DISTRIBUTIONS = {"probit": stats.norm, "logit": stats.logistic, "weibull": stats.gumbel_l}
SETTINGS = {
    "neyer": {"low": 6, "high": 14, "sigma_guess": 1},
    "bayes": {"low": 6, "high": 14, "sigma_guess": 1, "target": "no-fire"},
    "3pod": {"low": 6, "high": 14, "sigma_guess": 1},
    "probit": {"low": 6, "high": 14, "sigma_guess": 1},
    "langlie": {"low": 6, "high": 14},
    "ostr": {"low": 6, "high": 14},
    "bruceton": {"start": 10, "step": 1},
    "robbins-monro": {"start": 10, "step": 2.5},
}


def published(name):
    return np.loadtxt(Path(__file__).parents[1] / "data" / f"{name}.csv", delimiter=",", skiprows=1).T


def usual(name, unit=1.0, **changes):
    """The design for a lot near 10 ± 1, with every level and spread multiplied by `unit`."""
    kinds = setting_kinds(name)
    settings = SETTINGS[name] | changes
    return design(
        name, **{key: v if kinds.get(key, "plain") == "plain" else v * unit for key, v in settings.items()}
    )


def by_hand(one, thresholds, deliver=lambda level: level):
    """A test run as the bench runs it, one call for each device. Also returns the levels asked for."""
    asked, levels, fired = [], [], []
    for threshold in thresholds:
        asked.append(one.next_level(levels, fired))
        levels.append(deliver(asked[-1]))
        fired.append(levels[-1] >= threshold)
    return np.array(levels), np.array(fired), np.array(asked)


def simulated(one, seed, devices=30, mu=10.3, sigma=1.0):
    shots = one.run(np.random.default_rng(seed).normal(mu, sigma, (devices, 1)))
    return shots.x[:, 0], shots.fired[:, 0]
