"""How well the joint region and the comparison of lots keep their word: python -m benchmarks.lot_comparison

Each pair of tests is of one normal lot from the standard cases. Tests without an estimate are left out.
"""

import numpy as np

from benchmarks.coverage import BAYES, BRUCETON, LANGLIE, NEYER, THREE_POD
from daq.designs import Design
from daq.stats.comparison import compare_lots
from daq.stats.fit import best_log_likelihood, fit, log_likelihood
from daq.stats.links import PROBIT
from daq.stats.region import region_depth

PAIRS = 2000
RISK = 0.05


def measure(design: Design, devices: int, random: np.random.Generator) -> list[float]:
    sigma = np.repeat(random.choice([0.25, 0.5, 1, 2], PAIRS), 2)
    mu = np.repeat(random.choice([0, 2], PAIRS) + random.uniform(-0.5, 0.5, PAIRS), 2)
    shots = design.run(mu + sigma * random.standard_normal((devices, 2 * PAIRS)))
    curves = fit(shots)
    drop = best_log_likelihood(shots, curves) - log_likelihood(shots, mu, sigma)
    coverage = np.mean(drop[np.isfinite(curves.sigma)] < region_depth(devices, 1 - RISK))
    lots = [shots.select(slice(test, test + 1)) for test in range(2 * PAIRS)]
    results = filter(None, map(compare_lots, lots[::2], lots[1::2], [PROBIT] * PAIRS))
    p = np.array([[each.mu.p, each.sigma.p, each.both.p, each.both.p_chi_squared] for each in results])
    return [coverage, *np.mean(p < RISK, axis=0)]


def main() -> None:
    random = np.random.default_rng(2718)
    print("| Design | n | Region holds | False difference in μ | in σ | in both | in both, plain χ² |")
    print("|---" * 7 + "|")
    others = [(design, 30) for design in (BAYES, BRUCETON, LANGLIE, THREE_POD)]
    for design, devices in [(NEYER, 20), (NEYER, 30), (NEYER, 100), *others]:
        shares = " | ".join(f"{share:.3f}" for share in measure(design, devices, random))
        print(f"| {design.name} | {devices} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
