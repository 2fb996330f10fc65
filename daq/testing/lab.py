"""A folder with a bench file whose simulated instruments are running, and ways to run plans on them."""

import asyncio
import json
import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

import tomlkit

from daq.bench.bench import Bench, Confirmation
from daq.config.bench import parse_bench, read_bench
from daq.config.examples import SIMULATED_BENCH, example_plan
from daq.monitor.event_loop import run_loop
from daq.procedures import read_plan
from daq.record.session import Session, read_session
from daq.service.admission import admit
from daq.service.attendance import attend, say_yes
from daq.service.hands import Hands
from daq.service.logs import logging_to
from daq.service.runner import Ending
from daq.service.service import Service
from daq.simulated_bench import at_addresses, on_free_ports, spec_of
from simulators import SimulatedBench
from simulators.witness import Listener

Changes = Mapping[str, Any]


def edited(toml: str, changes: Changes | None) -> str:
    """Set keys by their dotted names, such as {"test.devices": 5}. None removes a key."""
    document = tomlkit.parse(toml)
    for dotted, value in (changes or {}).items():
        *tables, key = dotted.split(".")
        table: Any = document
        for name in tables:
            table = table.setdefault(name, {})
        # Older tomlkit would put a value that replaces a table into the table before it.
        if value is None or isinstance(table.get(key), dict):
            table.pop(key, None)
        if value is not None:
            table[key] = value
    return tomlkit.dumps(document)


class SimulatedLab:
    """Serves while it is entered. `bench` holds changes to the example bench file."""

    # That of the latest `run`.
    service: Service

    def __init__(
        self,
        folder: Path,
        bench: Changes | None = None,
        *,
        seed: int = 1,
        faults: Sequence[str] = (),
        on_witness: Listener | None = None,
        rough: bool = False,
        example: Path = SIMULATED_BENCH,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.bench_file = folder / "bench.toml"
        self.record = folder / "session.daq"
        self._seed = seed
        self._bench_text = edited(on_free_ports(example.read_text(encoding="utf-8")), bench)
        spec = spec_of(parse_bench(self._bench_text, self.bench_file), seed, faults, rough=rough)
        self.simulators = SimulatedBench(spec, folder / "truth.jsonl", folder / "witness.jsonl", on_witness)
        self._hands = Hands(self.simulators.operate, loads=int(spec.fixture is not None))

    def __enter__(self) -> Self:
        self.simulators.__enter__()
        self.bench_file.write_text(
            at_addresses(self._bench_text, self.simulators.addresses), encoding="utf-8"
        )
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.simulators.__exit__(kind)

    def plan(self, name: str = "neyer", changes: Changes | None = None) -> Path:
        """Write an example plan into the folder, with changes."""
        path = self.folder / f"{name}.toml"
        path.write_text(edited(example_plan(name).read_text(encoding="utf-8"), changes), encoding="utf-8")
        return path

    def run(self, plan: Path, record: Path | None = None, *, attended: bool = False) -> Ending:
        """Run or resume a session in this process, with no monitors and no report.

        If it is `attended`, a simulated operator sets the temperature and reloads when the session asks.
        """
        hands = self._hands if attended else None
        self.service = Service(Bench(read_bench(self.bench_file)))
        with logging_to(self.folder / "log.jsonl", print, logging.WARNING):
            return run_loop(run_armed(self.service, plan, record or self.record, self._seed, hands))

    def session(self) -> Session:
        return read_session(self.record)

    def truth(self) -> list[dict[str, Any]]:
        """Every stimulus that really reached a device or the dummy load."""
        return self._lines("truth.jsonl")

    def witnessed(self, *kinds: str) -> list[dict[str, Any]]:
        return [line for line in self._lines("witness.jsonl") if not kinds or line["kind"] in kinds]

    def _lines(self, name: str) -> list[dict[str, Any]]:
        *whole_lines, _ = (self.folder / name).read_text(encoding="utf-8").split("\n")
        return [json.loads(line) for line in whole_lines]


async def run_armed(
    service: Service, plan: Path, record: Path, seed: int, hands: Hands | None = None
) -> Ending:
    """As `daq run --yes` does it, and so only on a fully simulated bench."""
    async with service.started():
        admit(service.bench, read_plan(plan), record, "test", seed)
        yes = partial(say_yes, service, Confirmation("test", typed=False), print, hands=hands)
        arming = asyncio.create_task(attend(service, yes))
        try:
            return await service.run(record)
        finally:
            arming.cancel()
