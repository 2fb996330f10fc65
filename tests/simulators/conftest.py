from contextlib import ExitStack
from dataclasses import replace

import pytest

from simulators import SimulatedBench, parse_fault
from simulators.spec import standard_bench
from tests.simulators.console import Console


@pytest.fixture
def start(tmp_path):
    """Starts a bench. Takes faults as they are typed, other models by role, and changes to the spec."""
    with ExitStack() as stack:

        def start(*faults, models=None, **changes):
            changes = {"clock_speed": 1000, "faults": tuple(map(parse_fault, faults))} | changes
            spec = replace(standard_bench(**models or {}), **changes)
            events, truth_path = [], tmp_path / "truth.jsonl"
            bench = stack.enter_context(
                SimulatedBench(spec, truth_path, tmp_path / "witness.jsonl", events.append)
            )
            console = Console(bench, truth_path, events)
            stack.callback(lambda: [line.close() for line in console.lines])
            return console

        yield start


@pytest.fixture
def lab(start):
    return start()
