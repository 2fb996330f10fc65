"""The service: one bench, its queue of sessions, and what it tells its watchers."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import structlog

from daq.bench.bench import Bench
from daq.bench.stop import Stop
from daq.bench_state import BenchState
from daq.errors import DaqError, InputError
from daq.monitor.board import Action, Board, Phase
from daq.procedures import PlanFile, plan_of
from daq.record import events
from daq.record.correction import vet_correction
from daq.record.journal import Journal
from daq.record.recorder import Recorder
from daq.record.session import read_session
from daq.service.admission import admit, vet, vet_record
from daq.service.analyst import Analyst
from daq.service.arming import ArmingDesk
from daq.service.fixture_use import FixtureUse
from daq.service.memory import BenchMemory
from daq.service.runner import Ending, SessionRunner

log = structlog.get_logger()

_TICK_S = 0.1
_RETRY_SAFE_S = 5.0
# With a longer misfire wait ahead, the report is written before it as well as after.
_REPORT_EARLY_S = 15.0


class Service:
    """With no `analyst` there is no estimate and no report."""

    def __init__(self, bench: Bench, analyst: Analyst | None = None) -> None:
        self.bench = bench
        self.board = Board(bench.config.name, self.request)
        self.desk = ArmingDesk(bench)
        self.memory = BenchMemory(bench.config.generator.address, bench.ledger)
        self.queue: deque[Path] = deque()
        # The queue's first record, from the end of its session until its misfire wait and report are done.
        self._stopped: Path | None = None
        # Why a fault or the door stopped the queue's first session, until it is armed again.
        self._held: str | None = None
        self._analyst = analyst
        self._runner: SessionRunner | None = None
        self._recorder: Recorder | None = None
        self._fixture_use = FixtureUse(self.memory, bench.interlock)
        self._submitted = asyncio.Event()
        self._ending = asyncio.Event()
        self._pace: list[float] = []

    @asynccontextmanager
    async def started(self) -> AsyncIterator[None]:
        async with self.bench.opened(self.memory.legacy()):
            self.memory.forget_legacy()
            self.announce(message="Idle.", simulated=self.bench.simulated)
            ticking = asyncio.create_task(self._tick())
            try:
                yield
            finally:
                ticking.cancel()

    async def submit(self, plan_file: PlanFile, record: Path, operator: str) -> int:
        """Returns its place in the queue."""
        record = await asyncio.to_thread(record.resolve)
        is_held = self._held is not None and record == self.queue[0]
        if record in self.queue and record != self._stopped and not is_held:
            raise InputError(f"{record} is already queued or running. See daq status.")
        await asyncio.to_thread(admit, self.bench, plan_file, record, operator)
        if record == self._stopped:
            # It keeps its place, and so the devices that are loaded.
            self._stopped = None
        elif record not in self.queue:
            self.queue.append(record)
        await self._queue_changed()
        self._submitted.set()
        return self.queue.index(record) + 1 if record in self.queue else 1

    async def serve(self) -> None:
        """Run the queue, that of an earlier process too, until shut down. Each session waits to be armed."""
        self.queue.extend(record for record in self.memory.queue() if record not in self.queue)
        while not self._ending.is_set():
            if not self.queue:
                self._submitted.clear()
                await self._submitted.wait()
                continue
            try:
                await self.run(self.queue[0])
            except DaqError as error:
                log.error("session dropped from the queue", record=str(self.queue[0]), error=str(error))
                self.announce(phase=Phase.STOPPED, message=str(error))
                self._stopped, self._held = self.queue[0], None
            stopped, self._stopped = self._stopped, None
            if stopped and not self._ending.is_set():
                self.queue.popleft()
                await self._queue_changed()

    async def run(self, record: Path, report: Path | None = None) -> Ending:
        """Run an admitted record to its end, and wait until the chamber is safe to open."""
        self._recorder = recorder = await asyncio.to_thread(self._open, record)
        try:
            self._runner = runner = self._runner_for(recorder)
            with structlog.contextvars.bound_contextvars(session=runner.session.id):
                if self.bench.retired_by:
                    runner.stop(self.bench.retired_by)
                ending = await runner.run(self._held or "", is_queued=bool(self.queue))
                self._runner = None
                # A stop that nobody asked for keeps the queue's place, and so the devices that are loaded.
                is_held = bool(self.queue and runner.mishap and not runner.session.finished)
                self._held, self._stopped = (f"Stopped: {runner.mishap}", None) if is_held else (None, record)
                phase = Phase.FINISHED if runner.session.finished else Phase.STOPPED
                self.announce(phase=phase, message=ending.message, time_left_s=None)
                await self._wind_up(runner, report)
        finally:
            self._runner = self._recorder = None
            await recorder.close()
        if self._analyst:
            await self._analyst.write_report(self.board, report)
        return ending

    async def correct(self, record: Path, correction: events.Corrected) -> bool:
        """Returns whether the record is the one that this service has open."""
        recorder = self._recorder
        if recorder is None or not await asyncio.to_thread(record.samefile, recorder.session.path):
            return False
        if self._runner:
            await self._runner.correct(correction)
        else:
            vet_correction(recorder.session, correction)
            await recorder.record(correction)
        return True

    def request(self, action: Action, origin: str) -> str:
        """All that a watcher can ask, and it can only make the bench safer (rule 2)."""
        runner = self._runner
        if runner is None or (action == "pause" and self.bench.state is not BenchState.ARMED):
            raise DaqError(f"No session is running, so there is nothing to {action}.")
        if action == "abort":
            runner.stop(Stop("abort", f"Aborted by {origin}."))
        else:
            runner.pause(origin)
        runner.recorder.submit(events.Commanded(action=action, origin=origin))
        if action == "abort":
            return f"Aborting the session of {runner.session.path.name} now."
        return "Pausing after this device. Arm at the bench to go on."

    def shut_down(self, why: str) -> None:
        """Stop whatever runs. Repeats change nothing."""
        if self._ending.is_set():
            return
        self._ending.set()
        self._submitted.set()
        stop = Stop("signal", f"Stopped by {why}.")
        self.bench.retire(stop)
        if self._runner:
            self._runner.stop(stop)

    async def until_shut_down(self) -> None:
        await self._ending.wait()

    def _open(self, record: Path) -> Recorder:
        # The bench file may have changed since the record was queued.
        session = read_session(record)
        vet(self.bench, plan_of(session))
        vet_record(self.bench, plan_of(session), record)
        return Recorder(Journal(record), self._on_event)

    def _runner_for(self, recorder: Recorder) -> SessionRunner:
        session = recorder.session
        runner = SessionRunner(self.bench, recorder, self.desk, self.memory, self._fixture_use, self.announce)
        self.board.session, self.board.estimate, self.board.report = session, None, None
        self._pace = []
        self.announce(
            phase=Phase.IDLE,
            message="Opening the session.",
            session=session.id,
            lot=session.started.lot,
            procedure=session.started.procedure,
            devices_planned=runner.plan.devices_planned,
            devices_done=len(runner.plan.results(session)),
        )
        return runner

    async def _wind_up(self, runner: SessionRunner, report: Path | None) -> None:
        bench, recorder = self.bench, runner.recorder
        if self._analyst:
            estimate = await self._analyst.estimate(self.board)
            if estimate and runner.session.finished:
                result = events.Analysed(sentence=estimate.sentence, values=estimate.values)
                await runner.try_to(recorder.record(result))
            if bench.misfire_wait_left_s > _REPORT_EARLY_S and not self._ending.is_set():
                await self._analyst.write_report(self.board, report)
        while bench.state is BenchState.MISFIRE_WAIT and not self._ending.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._ending.wait(), bench.misfire_wait_left_s)
        if bench.state is BenchState.SAFE:
            await runner.try_to(recorder.record(events.SafeToOpen()))
        self.announce()

    async def _queue_changed(self) -> None:
        try:
            await asyncio.to_thread(self.memory.keep_queue, list(self.queue))
        except DaqError as error:
            log.warning("the queue will not survive a restart", error=str(error))
        self.announce()

    def _on_event(self, event: events.Event) -> None:
        fields = event.fact.model_dump(mode="json", exclude={"bench_text", "values"}, exclude_none=True)
        log.info(event.fact.kind, seq=event.seq, data=fields)
        if isinstance(event.fact, events.Armed):
            self._pace, self._held = [self.bench.clock.now()], None
        if self._runner and isinstance(
            event.fact, events.DeviceFinished | events.Remeasured | events.Corrected
        ):
            self.announce(**self._progress(self._runner))
        else:
            self.board.post()

    def _warn(self, message: str) -> None:
        if self._recorder:
            self._recorder.submit(events.Warned(message=message))
        else:
            log.warning(message)

    def _progress(self, runner: SessionRunner) -> dict[str, Any]:
        done = len(runner.plan.results(runner.session))
        self._pace = [*self._pace[-9:], self.bench.clock.now()]
        per_device_s = (self._pace[-1] - self._pace[0]) / max(len(self._pace) - 1, 1)
        return {
            "devices_done": done,
            "time_left_s": per_device_s * (runner.plan.devices_planned - done) or None,
        }

    def _bench_status(self) -> dict[str, Any]:
        state = self.bench.state
        waiting_s = math.ceil(self.bench.misfire_wait_left_s) if state is BenchState.MISFIRE_WAIT else None
        return {
            "doubt": self.bench.doubt,
            "state": state,
            "misfire_wait_left_s": waiting_s,
            "queued": max(len(self.queue) - 1, 0),
        }

    def announce(self, **changes: Any) -> None:
        status = self._bench_status()
        self.bench.remember()
        self.board.post(**status | changes)

    async def _tick(self) -> None:
        """Count the misfire wait down, and keep trying to make an unconfirmed bench safe."""
        bench, retry_at, was_open = self.bench, math.inf, False
        while True:
            await asyncio.sleep(_TICK_S)
            is_open = not bench.safety.door_closed
            if is_open and not was_open and bench.state in (BenchState.MISFIRE_WAIT, BenchState.UNKNOWN):
                self._warn("The door was opened before the bench was safe to open.")
            was_open = is_open
            if bench.state is not BenchState.UNKNOWN or not bench.unconfirmed:
                retry_at = bench.clock.now() + _RETRY_SAFE_S
            elif bench.clock.now() >= retry_at:
                await bench.make_safe()
                retry_at = bench.clock.now() + _RETRY_SAFE_S
            if any(getattr(self.board.status, name) != value for name, value in self._bench_status().items()):
                self.announce()
