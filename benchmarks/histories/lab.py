"""The computer beside the world: its disk, the records on it, and the program that runs there."""

import asyncio
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.histories.files import bench_text
from benchmarks.histories.history import Plan
from benchmarks.histories.loop import Loop
from benchmarks.histories.world import DWELL_S, World
from daq.bench import interlock
from daq.bench.bench import Bench
from daq.config import bench as bench_file
from daq.errors import DaqError
from daq.service import service
from drivers.errors import InstrumentError

_POLLS_S = {interlock.POLL_INTERVAL_S, interlock.HEARTBEAT_INTERVAL_S, service._TICK_S}


class Order(NamedTuple):
    """An intent on disk. `place` tells it from that of the same number in a copy of the record."""

    session: str
    shot: int
    device: int
    position: int
    step: str | None
    may_repeat: bool
    place: str


@dataclass(eq=False)
class Record:
    path: Path
    plan: Plan
    events: list = field(default_factory=list)
    orders: list = field(default_factory=list)
    # What the fixture held when the operator last armed it.
    tray: dict | None = None
    is_shelved: bool = False
    is_finished: bool = False
    is_corrected: bool = False
    # The findings' values, until the next event.
    values: dict | None = None

    def facts(self, *kinds):
        return [event.fact for event in self.events if event.fact.kind in kinds]


class Lab:
    def __init__(self, history, folder):
        self.history = history
        # With no sensor, nothing can tell a dud from a fire.
        lot = [kind for kind in history.lot if history.has_sensor or kind != "dud"]
        self.world = World(history.positions, lot, history.gain)
        self.folder, self.state_folder = folder, folder / "state"
        self.records, self.traces, self.locks = {}, {}, set()
        self.spelling = 0
        self.program = None
        # The cue of the next act, whether it has come, and whether an act is about to come or just has.
        self.awaited_cue, self.is_cued, self.act_is_near = None, False, False
        # The stimuli of which no ledger can know any more.
        self.forgotten = set()
        self._order = self._keeps_place = None

    def add_record(self, plan):
        path = self.folder / f"{len(self.records)}.eed"
        self.records[path] = Record(path, plan)
        return self.records[path]

    def copy(self, record):
        path = self.add_record(record.plan).path
        path.touch()
        self.records[path] = replace(
            record, path=path, is_shelved=True, events=[*record.events], orders=[*record.orders]
        )
        return self.records[path]

    @property
    def can_write(self):
        return "disk" not in self.world.faults and not (self.program and not self.program.is_alive)

    def written(self, record, event):
        fact, world = event.fact, self.world
        record.events.append(event)
        record.values = None
        self.cue(fact.kind)
        world.tally[f"event {fact.kind}"] += 1
        match fact.kind:
            case "session_started":
                record.path.touch()
            case "intent":
                self._order = Order(
                    record.events[0].fact.session,
                    *(fact.shot, fact.device, fact.position, fact.step),
                    may_repeat=record.plan.procedure != "go-no-go",
                    place=record.path.name,
                )
                record.orders.append(self._order)
                applied = [each.order[:2] for each in world.stimuli if each not in self.forgotten]
                world.require(self._order[:2] not in applied, "old copy", f"it repeats shot {fact.shot}")
            case "shot" | "intent_withdrawn":
                self._order = None
            case "armed":
                world.require(
                    self._keeps_place in (None, record), "queue", "a stopped session lost its place"
                )
                self._keeps_place = None
            case "disarmed":
                world.disarm("the arming had ended")
            case "interrupted":
                world.require("as a bug" not in fact.message, "crash", fact.message)
                was_armed = record.events[-2].fact.kind == "disarmed"
                self._keeps_place = record if fact.cause == "interlock" and was_armed else None
            case "session_finished":
                record.is_finished, self._keeps_place = True, None
            case "session_reopened":
                record.is_finished = False
            case "corrected":
                record.is_corrected = True
            case "safe_to_open":
                world.called_safe()

    def cue(self, *names):
        if self.awaited_cue in names:
            self.is_cued = self.act_is_near = True

    def forget(self):
        for path in self.state_folder.iterdir():
            path.unlink()
        self.forgotten = set(self.world.stimuli)

    def release_queue(self):
        self._keeps_place = None

    def trigger(self, current_A, width_s):
        stimulus = self.world.trigger(current_A, width_s, self._order)
        if stimulus and stimulus.device:
            self.cue("trigger", "pulse" if width_s < DWELL_S else "dwell")

    def start(self):
        self.world.tally["starts"] += 1
        self.program = Program(self)
        self.program.start()

    def kill(self):
        if program := self.program:
            program.end()
            self.program = self._order = self._keeps_place = None
            self.locks.clear()
            self.world.disarm("the program had ended")


class Program:
    """One life of `daq serve`."""

    def __init__(self, lab):
        self.world, self.trigger, self.lab = lab.world, lab.trigger, lab
        self.is_alive, self.is_serving = True, False
        # The event loop's clock stands still while the computer sleeps.
        self.slept_s = 0.0
        journal_s, thread_s = (0.03 if lab.history.slow == each else 2e-4 for each in ("journal", "threads"))
        self.loop = Loop(lambda: self.world.now - self.slept_s, _POLLS_S, journal_s, thread_s)

    def start(self):
        lab = self.lab
        asyncio._set_running_loop(self.loop)
        text = bench_text(lab.history.positions, lab.history.has_sensor, lab.spelling)
        file = bench_file.BenchFile(lab.folder / "bench.toml", text, bench_file.parse_bench(text, ""))
        self.service = service.Service(Bench(file))
        self.service.board.listen(lambda: self.shows(self.service.board.status.state))
        self.main = self.loop.create_task(self._serve())

    async def _serve(self):
        async with self.service.started():
            self.is_serving = True
            await self.service.serve()

    def shows(self, state):
        if state == "safe" and self.is_alive:
            self.world.called_safe()

    def crashed(self, error):
        if self.is_alive and not self.world.violation:
            self.world.require(False, "crash", repr(error))
            self.world.violation.__cause__ = error

    def end(self):
        """From here on, nothing that it does reaches the disk or an instrument."""
        for error in self.loop.failures():
            if not isinstance(error, DaqError | InstrumentError):
                self.crashed(error)
        self.is_alive = False
        self.loop.unwind()
        asyncio._set_running_loop(None)
