"""How well the two analyses that rest on χ² keep their word: the joint region, and the comparison of lots.

Run with `python -m benchmarks.lot_comparison`. All lots are standard normal, in Neyer tests.
"""

import numpy as np

import daq
from daq.stats.comparison import compare_lots
from daq.stats.fit import best_log_likelihood, fit, log_likelihood
from daq.stats.links import PROBIT

PAIRS = 1000
RISK = 0.05


def main() -> None:
    print("devices   region holds the truth   false difference in μ, σ, both")
    for devices in (20, 30, 100):
        thresholds = np.random.default_rng(devices).standard_normal((devices, 2 * PAIRS))
        shots = daq.design("neyer", low=-4, high=4, sigma_guess=1).run(thresholds)
        curves = fit(shots)
        drop = best_log_likelihood(shots, curves) - log_likelihood(shots, 0.0, 1.0)
        coverage = np.mean(drop[np.isfinite(curves.sigma)] < -np.log(RISK))
        lots = [shots.select(slice(test, test + 1)) for test in range(2 * PAIRS)]
        results = filter(None, map(compare_lots, lots[::2], lots[1::2], [PROBIT] * PAIRS))
        false_alarms = np.mean([[test.p < RISK for test in (r.mu, r.sigma, r.both)] for r in results], axis=0)
        print(
            f"{devices:>7}{coverage:>25.3f}   {', '.join(f'{rate:.3f}' for rate in false_alarms)}", flush=True
        )


if __name__ == "__main__":
    main()
