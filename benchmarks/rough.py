"""Shots on the rough simulated bench, through every procedure, against the truth file."""

import argparse
import itertools
import os
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from daq.procedures import findings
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
LONG_DWELL = {
    "limits.max_width": "5 min",
    "test.width": "5 min",
    "test.devices": 20,
    "design": {"name": "bruceton", "start": "400 mA", "step": "15 mA"},
}
# Each with its example plan, and the changes to that and to the bench.
CASES: dict[str, tuple[str, dict[str, Any], dict[str, Any]]] = {
    "neyer": ("neyer", {}, {}),
    "bruceton": ("bruceton", {}, {}),
    "timed": ("timed", {}, {}),
    "dwell": ("dwell", {"test.devices": 20}, {}),
    "ramp": ("ramp", {}, {}),
    "pulse-train": ("pulse-train", {"test.devices": 4}, {}),
    "width-power": ("width-power", {"test.devices_per_group": 1, "steps.step": "3 mJ"}, {}),
    "acceptance": ("acceptance", {"test.devices": 10}, {}),
    "0.6 ohm, in power": ("neyer", IN_POWER, LOW_LOT),
    "platinum bridge": ("neyer", {"test.devices": 20}, {"simulation.resistance_rise": "117 %"}),
    "no sensor": ("neyer", {}, {"scope.sensor": None}),
    "bruceton, 5 min": ("dwell", LONG_DWELL, {}),
}


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    worst: dict[str, float] = field(default_factory=dict)

    def add(self, verdicts: list[str], errors: dict[str, float]) -> None:
        self.counts.update(verdicts)
        self.worst |= {what: max(abs(error), self.worst.get(what, 0)) for what, error in errors.items()}

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {what}" for what, count in self.counts.items())
        return f"{counts}; at worst: {', '.join(f'{what} {error:.2%}' for what, error in self.worst.items())}"


def errors_of(shot: Shot, true: dict[str, Any], unit: str | None) -> dict[str, float]:
    """Of each figure that the shot gave, as a share of the truth. That of its time is one of the stimulus."""
    # A level in energy is that of the whole pulse, had the bridge lasted.
    unspent_s = max(shot.stimulus.width_s - true["time_to_function_s"], 0) if true["fired"] else 0
    levels = {"W": true["power_W"], "J": true["energy_J"] + true["power_W"] * unspent_s}
    pairs = {
        "level": (shot.level or shot.current_A, levels.get(unit or "", true["current_A"])),
        "energy": (shot.energy_J, true["energy_J"]),
        "width": (None if true["fired"] else shot.width_s, true["width_s"]),
    }
    errors = {what: got / right - 1 for what, (got, right) in pairs.items() if got is not None}
    if shot.time_to_function_s is not None and true["fired"]:
        errors["time"] = (shot.time_to_function_s - true["time_to_function_s"]) / shot.stimulus.width_s
    return errors


def run_session(case: str, seed: int, folder: Path, tallies: list[Tally]) -> None:
    name, plan, bench = CASES[case]
    os.environ["DAQ_STATE_DIR"] = str(folder / "state")
    with SimulatedLab(folder, BENCH | bench, seed=seed, rough=True) as lab:
        ending = lab.run(lab.plan(name, plan))
    session = lab.session()

    def note(what: str, verdicts: dict[str, bool], errors: dict[str, float], detail: object) -> None:
        if wrong := [verdict for verdict, holds in verdicts.items() if holds]:
            print(f"{case}, seed {seed}: {', '.join(wrong)}: {detail}", flush=True)
        for tally in tallies:
            tally.add([what, *wrong], errors)

    failed = name == "acceptance" and findings(session).values["verdict"] != "pass"
    note("sessions", {"stopped": not ending.complete, "good lot not passed": failed}, {}, ending.message)
    stimuli = [line for line in lab.truth() if line["position"]]
    for shot, true in zip(session.facts(Shot), stimuli, strict=True):
        errors = errors_of(shot, true, session.started.level_unit)
        verdicts = {
            "wrong outcome": shot.outcome not in ("fire" if true["fired"] else "no-fire", "unknown"),
            "unknown": shot.outcome == "unknown",
            "no level": "level" not in errors,
            "level but no energy": "level" in errors and "energy" not in errors,
            "off": abs(errors.get("level", 0)) > LEVEL_WITHIN or abs(errors.get("energy", 0)) > ENERGY_WITHIN,
        }
        note("shots", verdicts, errors, f"shot {shot.shot}, {shot.reason or shot.trace_quality}, {errors}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=1, help="of the first session")
    parser.add_argument("--case", action="append", choices=CASES, help="by default, all in turn")
    parser.add_argument("--keep", type=Path, help="a folder for the records")
    options = parser.parse_args()
    total, tallies = Tally(), defaultdict[str, Tally](Tally)
    for seed, case in enumerate(itertools.cycle(options.case or CASES), options.seed):
        with tempfile.TemporaryDirectory() as scratch:
            run_session(case, seed, (options.keep or Path(scratch)) / str(seed), [tallies[case], total])
        if total.counts["shots"] >= options.shots:
            break
    for case, tally in (*tallies.items(), ("all", total)):
        print(f"{case:18} {tally}")
    counts = total.counts
    wrong = counts["wrong outcome"] + counts["off"] + counts["good lot not passed"]
    without_figure = counts["no level"] + counts["level but no energy"]
    return int(bool(wrong) or without_figure > MOST_WITHOUT_FIGURE * counts["shots"])


if __name__ == "__main__":
    raise SystemExit(main())
