"""How long a pulse train takes in real time, and each demo plan: python -m benchmarks.pace"""

import json
import os
import tempfile
import time
from pathlib import Path

from daq.config.examples import example_plans
from daq.testing.lab import SimulatedLab
from tests.rig import daq, run_arguments
from tests.truth import by_device

TAU_S = 0.0534
WIDTH_S = 500e-6
# Every device has the published mean τ, so that the plan can state it exactly.
REAL_TIME = {
    "clock_speed": 1,
    "vent_time": "0 s",
    "misfire_wait": "1 s",
    "simulation.thermal_resistance": "1365.7 K/W",
    "simulation.thermal_resistance_spread": "0 %",
    "simulation.heat_capacity_spread": "0 %",
}
TRAIN = {"device.time_constant": f"{TAU_S} s", "test.devices": 4, "steps.step": "0.25 mJ"}


def time_trains(folder: Path) -> None:
    with SimulatedLab(folder, REAL_TIME) as lab:
        daq(*run_arguments(lab, lab.plan("pulse-train", TRAIN)))
    for device, pulses in by_device(lab.truth()).items():
        least_s = (len(pulses) - 1) * (5 * TAU_S + WIDTH_S)
        ratio = (pulses[-1]["start_s"] - pulses[0]["start_s"]) / least_s
        print(f"train {device}: {len(pulses)} pulses in {ratio:.3f} times the physical minimum")


def time_demo(folder: Path, plan: str) -> None:
    began_s = time.monotonic()
    daq("demo", "--exit", "--plan", plan, "--out", folder)
    whole_s = time.monotonic() - began_s
    truth = [json.loads(line) for line in (folder / "truth.jsonl").read_text().splitlines()]
    firing_s = truth[-1]["end_monotonic_s"] - truth[0]["monotonic_s"]
    print(
        f"demo {plan:12} {whole_s:5.1f} s in all, {firing_s:5.1f} s from first stimulus to last", flush=True
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        os.environ["DAQ_STATE_DIR"] = f"{name}/state"
        time_trains(Path(name, "trains"))
        for plan in example_plans():
            time_demo(Path(name, plan), plan)


if __name__ == "__main__":
    main()
