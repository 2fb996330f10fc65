"""Coverage and margin of the timed test's all-fire bound, beside Neyer's: docs/figures-statistics.md.

Run as `python -m benchmarks.timed_coverage [--devices 30] [--tests 2000]`.
"""

import argparse
import itertools
import math

import numpy as np

import daq
from benchmarks.timed_lots import FIRST_ORDER, OTHERS
from daq.inference.default_bound import DefaultBound
from daq.inference.replay import Claim
from daq.inference.timed.bound import TimedBound
from daq.stats.fit import fit

# The middle of the guesses is off by this many σ, and the guess of σ is this many times the true one.
GUESSES = list(itertools.product((-1.5, 1.5), (0.5, 1.5)))
# Every test is planned in units of its own guess, so that one design serves them all.
SETTINGS = {"scale": "log10", "low": 10**-0.04, "high": 10**0.04, "sigma_guess": 0.01}


def measure(lot, devices, tests, claim, seed, with_neyer=False):
    """The margins of the timed test and of Neyer's, in σ of the log threshold, and where times were used."""
    random, thresholds = np.random.default_rng(seed), lot.log_thresholds
    sigma, truth = thresholds.std(), np.quantile(thresholds, claim.reliability)
    offset, ratio = np.resize(GUESSES, (tests, 2)).T
    middle, unit = np.median(thresholds) + offset * sigma, ratio * sigma / SETTINGS["sigma_guess"]

    def time_of(row, x):
        return lot.measured(lot.time(lot.draw((tests,), random), np.exp(middle + unit * x)), random)

    timed = TimedBound(daq.design("timed", width=1, **SETTINGS).run_timed(time_of, devices, tests), claim)
    bounds = [timed.all_fire()]
    if with_neyer:
        neyer = daq.design("neyer", **SETTINGS)
        shots = neyer.run((random.choice(thresholds, (devices, tests)) - middle) / unit)
        bounds.append(DefaultBound(shots, fit(shots), claim, neyer).on(claim.tail(1)))
    return [(middle + unit * bound - truth) / sigma for bound in bounds], timed.used


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in {"devices": 30, "tests": 2000, "seed": 2718, "reliability": 0.999}.items():
        parser.add_argument(f"--{name}", type=type(usual), default=usual)
    parser.add_argument("--confidence", type=float, default=0.95)
    given = parser.parse_args()
    claim = Claim.checked("probit", given.reliability, given.confidence)
    print("| Lot | Coverage | Margin | Times used | Neyer: coverage | Margin |\n|---|---|---|---|---|---|")
    for index, (name, lot) in enumerate((FIRST_ORDER | OTHERS).items()):
        margins, used = measure(lot, given.devices, given.tests, claim, (given.seed, index), with_neyer=True)
        timed, neyer = (f"{np.mean(margin >= 0):.3f} | {np.median(margin):.2f}" for margin in margins)
        print(f"| {name} | {timed} | {used.mean():.2f} | {neyer} |", flush=True)
    print(f"The Monte Carlo error of a coverage is {math.sqrt(0.05 * 0.95 / given.tests):.3f}.")


if __name__ == "__main__":
    main()
