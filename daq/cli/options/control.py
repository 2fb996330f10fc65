"""Reaches the service that runs on this computer."""

from pathlib import Path

from daq.service.control import RunningService, find_service
from daq.service.memory import BenchMemory


def service_of(bench: Path | None) -> RunningService:
    if bench is None:
        return find_service()
    from daq.config.bench import load_bench

    return find_service(BenchMemory(load_bench(bench).generator.address).control_file)
