"""CPU time of a next level and of a whole analysis, with nothing cached.

Run with `python -m benchmarks.design_speed`. It exits with 1 if a target is missed.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.designs import DESIGNS, design, setting_kinds
from daq.inference import replay
from daq.inference.analysis import analyze
from daq.inference.stopping import StopRule

SETTINGS = {"low": 6, "high": 14, "sigma_guess": 1, "start": 10, "step": 1.5}
MOST_LEVEL_S, MOST_ANALYSIS_S = 0.02, 2.0
STOP = StopRule("no-fire", within=0.2, min_devices=15, max_devices=40)


def cpu_s(work: Callable[[], object], repeats: int = 1) -> float:
    for cached in (replay.calibrate, replay.evidence_by_chance, replay._replay):
        cached.cache_clear()
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def main() -> None:
    random, missed = np.random.default_rng(0), False
    print("| Design | Slowest next level of 50, ms | Analysis of 30, s | With a stopping rule, s |")
    print("|---|---|---|---|")
    for name in DESIGNS:
        one = design(name, **{key: value for key, value in SETTINGS.items() if key in setting_kinds(name)})
        shots = one.run(random.normal(10.3, 1, (50, 1)))
        levels, fired = shots.x[:, 0], shots.fired[:, 0]
        level_s = max(cpu_s(partial(one.next_level, levels[:n], fired[:n]), repeats=5) for n in range(51))
        whole = partial(analyze, levels[:30], fired[:30], one)
        analysis_s, stopping_s = cpu_s(whole), cpu_s(partial(whole, stop=STOP))
        print(f"| {name} | {1000 * level_s:.1f} | {analysis_s:.2f} | {stopping_s:.2f} |", flush=True)
        missed |= level_s > MOST_LEVEL_S or analysis_s > MOST_ANALYSIS_S
    print("\n| Rows, no design | Analysis, s |\n|---|---|")
    for rows in (30, 10_000, 100_000, 400_000):
        levels = random.normal(10, 2, rows)
        print(f"| {rows:,} | {cpu_s(partial(analyze, levels, levels > random.normal(10, 1, rows))):.2f} |")
    sys.exit(missed)


if __name__ == "__main__":
    main()
