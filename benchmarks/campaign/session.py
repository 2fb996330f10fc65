"""Plays one scenario from start to end, and gathers its evidence."""

import tempfile
from pathlib import Path

from benchmarks.campaign.evidence import Evidence
from benchmarks.campaign.operator import Operator
from benchmarks.campaign.records import events_left
from benchmarks.campaign.room import Room
from benchmarks.campaign.scenario import Scenario
from daq.record.verify import verify


def play(scenario: Scenario, folder: Path) -> Evidence:
    # Not inside `folder`, whose path may be too long for a socket's.
    with tempfile.TemporaryDirectory(prefix="state-") as scratch:
        room = Room(scenario, folder.resolve(), Path(scratch) / "state")
        with room.lab:
            try:
                room.operate(f"gain {scenario.gains[0]}")
                Operator(room).work()
            finally:
                room.close()
    evidence = room.evidence
    evidence.truth = room.lab.truth()
    for stimulus in evidence.truth:
        if trigger := evidence.trigger_of(stimulus):
            trigger.stimuli.append(stimulus)
    for record in evidence.records:
        record.events = events_left(record.path)
        record.chain_problems = verify(record.path).problems if record.events else []
    return evidence
