"""How much faster `daq study` runs and fits 30-shot Neyer tests than senpy does, on one core.

Run with `python -m benchmarks.senpy_speed`. senpy needs NumPy 1, so pip installs it into a temporary
environment of its own. Each side is timed in CPU seconds, and the whole command counts for daq.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

TARGET = 1000
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
SENPY = """
import json, sys, time, warnings
import numpy as np
from senpy.neyer import Neyer

warnings.simplefilter("ignore")
np.random.seed(0)
tests, sigmas, start = int(sys.argv[1]), [], time.process_time()
for thresholds in np.random.default_rng(0).normal(0.3, 1, (tests, 30)):
    test = Neyer(t1_min=-4, t1_max=4, t2_guess=1)
    for threshold in thresholds:
        level = test.next_pt()
        test.post_test_outcome(int(level >= threshold), level)
    sigmas.append(float(test.fit(test.X, test.Y).get_estimators()[1]))
print(json.dumps([(time.process_time() - start) / tests, float(np.median(sigmas))]))
"""
DAQ = """
import atexit, sys, time
from daq.cli import main

atexit.register(lambda: print(time.process_time(), file=sys.stderr))
main()
"""


def _run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=ONE_THREAD, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return done


def time_senpy(tests: int) -> tuple[float, float]:
    """Seconds for each test, and the median of the fitted σ, which shows that the work was done."""
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python")
        _run(python, "-m", "pip", "install", "--no-compile", "senpy-sensei==1.3.1", "numpy<2")
        seconds, sigma = json.loads(_run(python, "-c", SENPY, str(tests)).stdout.splitlines()[-1])
    return seconds, sigma


def time_daq(tests: int, *flags: str) -> tuple[float, float]:
    study = (
        f"study --design neyer --devices 30 --true-mu 0.3 --true-sigma 1 --tests {tests} --workers 1 --json"
    )
    done = _run(sys.executable, "-c", DAQ, *study.split(), *flags)
    (row,) = json.loads(done.stdout)["rows"]
    return float(done.stderr.splitlines()[-1]) / tests, 1 + row["sigma_bias"]["value"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--senpy-tests", type=int, default=15)
    parser.add_argument("--tests", type=int, default=40_000)
    options = parser.parse_args()
    results = {
        "senpy, run and fitted": time_senpy(options.senpy_tests),
        "daq study --no-bounds, run and fitted": time_daq(options.tests, "--no-bounds"),
        "daq study, with two bounds as well": time_daq(options.tests),
    }
    slow_s, fitted_s, _ = (seconds for seconds, _ in results.values())
    print("| Program | ms a test | Times as fast | Median σ |\n|---|---|---|---|")
    for name, (seconds, sigma) in results.items():
        print(f"| {name} | {1000 * seconds:.3g} | {slow_s / seconds:,.0f} | {sigma:.2f} |")
    sys.exit(slow_s / fitted_s < TARGET)


if __name__ == "__main__":
    main()
