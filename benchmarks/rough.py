"""Shots on the rough simulated bench, through every procedure, against the truth file."""

import argparse
import itertools
import os
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from daq.record.events import Shot
from daq.testing.lab import SimulatedLab

LEVEL_WITHIN, ENERGY_WITHIN, MOST_WITHOUT_FIGURE = 0.015, 0.04, 0.01
BENCH = {"clock_speed": 1000, "arming_lease": "5 s", "web": None}
LOW_LOT = {"simulation.resistance": "0.6 ohm", "simulation.resistance_spread": "5 %"}
IN_POWER = {
    "device.min_resistance": "0.45 ohm",
    "device.max_resistance": "0.75 ohm",
    "limits.max_current": "8 A",
    "test.quantity": "power",
    "design.low": "3 W",
    "design.high": "12 W",
    "design.sigma_guess": "1 W",
}
# Each with its example plan, and the changes to that and to the bench.
CASES: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "neyer": ("neyer", {}, {}),
    "bruceton": ("bruceton", {}, {}),
    "dwell": ("dwell", {"test.devices": 20}, {}),
    "ramp": ("ramp", {}, {}),
    "pulse-train": ("pulse-train", {"test.devices": 4}, {}),
    "width-power": ("width-power", {"test.devices_per_group": 1, "steps.step": "3 mJ"}, {}),
    "acceptance": ("acceptance", {"test.devices": 10}, {}),
    "0.6 ohm, in power": ("neyer", IN_POWER, LOW_LOT),
    "platinum bridge": ("neyer", {"test.devices": 20}, {"simulation.resistance_rise": "117 %"}),
}


def errors_of(shot: Shot, true: dict[str, Any], unit: str | None) -> dict[str, float] | None:
    """As shares of the truth, or None if the shot gave no figure."""
    if shot.current_A is None or shot.energy_J is None or shot.width_s is None:
        return None
    # A level in energy is that of the whole pulse, had the bridge lasted.
    unspent_s = shot.stimulus.width_s - true["width_s"] if true["fired"] else 0
    true_levels = {"W": true["power_W"], "J": true["energy_J"] + true["power_W"] * unspent_s}
    errors = {
        "level": (shot.level or shot.current_A) / true_levels.get(unit or "", true["current_A"]) - 1,
        "energy": shot.energy_J / true["energy_J"] - 1,
        "width": shot.width_s / true["width_s"] - 1,
    }
    if shot.time_to_function_s is not None and true["fired"]:
        errors["time"] = (shot.time_to_function_s - true["time_to_function_s"]) / shot.stimulus.width_s
    return errors


def run_session(
    case: str, seed: int, folder: Path, sensor: bool, count: Counter[str]
) -> list[dict[str, float]]:
    name, plan, bench = CASES[case]
    os.environ["DAQ_STATE_DIR"] = str(folder / "state")
    with SimulatedLab(
        folder, BENCH | bench | ({} if sensor else {"scope.sensor": None}), seed=seed, rough=True
    ) as lab:
        lab.run(lab.plan(name, plan))
    session, found = lab.session(), []
    count["stopped"] += not session.finished
    shots = [shot for device in session.devices.values() for shot in device.shots]
    for shot, true in zip(shots, [line for line in lab.truth() if line["position"]], strict=True):
        errors = errors_of(shot, true, session.started.level_unit)
        verdicts = {
            "wrong outcome": shot.outcome not in ("fire" if true["fired"] else "no-fire", "unknown"),
            "unknown": shot.outcome == "unknown",
            "no figure": errors is None,
            "off": bool(
                errors and (abs(errors["level"]) > LEVEL_WITHIN or abs(errors["energy"]) > ENERGY_WITHIN)
            ),
        }
        count.update(["shots", *(what for what, holds in verdicts.items() if holds)])
        if any(verdicts.values()):
            print(
                f"{case}, seed {seed}, shot {shot.shot}: {shot.outcome}, {shot.reason or errors}", flush=True
            )
        found += [errors] if errors else []
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1, help="of the first session")
    parser.add_argument("--no-sensor", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the records")
    options = parser.parse_args()
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    worst: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for seed, case in enumerate(itertools.cycle(CASES), options.seed):
        with tempfile.TemporaryDirectory() as scratch:
            folder = (options.keep or Path(scratch)) / str(seed)
            for errors in run_session(case, seed, folder, not options.no_sensor, counts[case]):
                worst[case] |= {
                    what: max(abs(error), worst[case].get(what, 0)) for what, error in errors.items()
                }
        if (total := sum(counts.values(), Counter()))["shots"] >= options.shots:
            break
    for case, count in counts.items():
        at_worst = ", ".join(f"{what} {error:.2%}" for what, error in worst[case].items())
        print(f"{case:18} {dict(+count)}; at worst: {at_worst}")
    print(f"{'all':18} {dict(total)}")
    return int(
        bool(
            total["wrong outcome"]
            or total["off"]
            or total["no figure"] > MOST_WITHOUT_FIGURE * total["shots"]
        )
    )


if __name__ == "__main__":
    raise SystemExit(main())
