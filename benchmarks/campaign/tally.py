"""Plays one seed, and counts what really happened in it."""

import shutil
from collections import Counter
from pathlib import Path

from benchmarks.campaign.checker import violations
from benchmarks.campaign.scenario import scenario_of
from benchmarks.campaign.session import play


def judge_seed(folder: Path, seed: int) -> tuple[Counter[str], list[tuple[str, str]]]:
    """The session's files are kept only if it broke a rule."""
    evidence = play(scenario_of(seed), folder / str(seed))
    found = violations(evidence)
    tally = Counter(
        sessions=1,
        runs=len(evidence.runs),
        stimuli=sum(bool(stimulus["device"]) for stimulus in evidence.truth),
        violations=len(found),
    )
    tally.update(f"blow: {kind}" for kind in evidence.blows_struck)
    tally.update(f"fault: {seen['fault']}" for seen in evidence.witnessed if seen["kind"] == "fault")
    tally.update(f"outcome: {device.outcome}" for device in evidence.session.devices.values())
    if not found:
        shutil.rmtree(folder / str(seed))
    return tally, found
