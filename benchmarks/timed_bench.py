"""Timed sessions on the rough simulated bench against its truth file, and the speed of their analysis.

Run as `python -m benchmarks.timed_bench [--sessions 10]`.
"""

import argparse
import math
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from daq import procedures
from daq.config.bench import load_bench
from daq.simulated_bench import spec_of
from daq.testing.lab import SimulatedLab
from simulators.physics.lot import draw_device

WIDTH_S = 2e-3
# The rise is fixed, so that every session draws on one lot.
BENCH = {"clock_speed": 1000, "simulation.resistance_rise": "20 %"}


def errors(lab):
    """Of each level as a share of the true one, and of each time as a share of the time allowed."""
    truth, trials = {line["device"]: line for line in lab.truth()}, lab.session().trials()
    lines = [truth[number] for number in trials.devices]
    assert trials.fired == [line["fired"] for line in lines]
    true_times_s = np.array([line["time_to_function_s"] for line in lines], dtype=float)
    of_times = (np.array(trials.times_s, dtype=float) - true_times_s)[trials.fired] / WIDTH_S
    return np.divide(trials.levels, [line["current_A"] for line in lines]) - 1, of_times


def true_level_A(device):
    """The least current at which it functions in time. A resistance that rises offsets some heat loss."""
    low_A, high_A = 0.0, 100.0
    while high_A - low_A > 1e-4:
        current_A = (low_A + high_A) / 2
        heat = current_A**2 * device.resistance_ohm * device.thermal_resistance_C_per_W / device.firing_rise_C
        loss = 1 - device.resistance_rise * heat
        reached = -heat / loss * math.expm1(-loss * (WIDTH_S - device.function_delay_s) / device.tau_s)
        low_A, high_A = (low_A, current_A) if reached >= 1 else (current_A, high_A)
    return high_A


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=10)
    for seed in range(1, parser.parse_args().sessions + 1):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["DAQ_STATE_DIR"] = folder
            with SimulatedLab(Path(folder), BENCH, seed=seed, rough=True) as lab:
                ending = lab.run(lab.plan("timed"))
            if seed == 1:
                lot = spec_of(load_bench(lab.bench_file), seed, (), rough=True).lot
                levels_A = [true_level_A(draw_device(lot, 0, number)) for number in range(30_000)]
                print("The true 50 % and 99.9 % levels are", np.quantile(levels_A, (0.5, 0.999)).round(3))
            of_levels, of_times = errors(lab)
            began = time.process_time()
            values = procedures.findings(lab.session()).values
            print(
                f"Seed {seed}: complete {ending.complete}, times used {values['timed']['used']}, "
                f"50 % at {values['median']['estimate']:.3f} A, bound {values['all_fire']['bound']:.3f} A; "
                f"levels off by {np.abs(of_levels).max():.2%} at most, times by {of_times.min():+.2%} to "
                f"{of_times.max():+.2%} of T; analysed in {time.process_time() - began:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
