"""One session, from its record to its report: wait for the operator, run armed, and wind up."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import structlog

from daq import __version__
from daq.bench.bench import Bench, Confirmation
from daq.bench.check import calibration_warnings
from daq.bench.safety import Arming
from daq.bench.stop import Stop
from daq.errors import DaqError
from daq.monitor.board import Phase
from daq.procedures import plan_of
from daq.record import events
from daq.record.correction import vet_correction
from daq.record.journal import JournalError
from daq.record.recorder import Recorder
from daq.service.admission import require_same_kind_of_bench
from daq.service.arming import ArmingDesk, ArmingRequest
from daq.service.fixture_use import FixtureUse
from daq.service.memory import BenchMemory
from daq.service.series import Series

log = structlog.get_logger()

_ASK_AGAIN = Stop("load", "What the operator was asked to confirm has changed.")


class Announce(Protocol):
    def __call__(self, **changes: Any) -> None: ...


@dataclass(frozen=True)
class Ending:
    """`complete` is false for a session that stopped, or whose lot ran out."""

    complete: bool
    message: str


class SessionRunner:
    def __init__(
        self,
        bench: Bench,
        recorder: Recorder,
        desk: ArmingDesk,
        memory: BenchMemory,
        fixture_use: FixtureUse,
        announce: Announce,
    ) -> None:
        self._bench = bench
        self._desk = desk
        self._announce = announce
        self._stop: Stop | None = None
        self._resuming = bool(recorder.session.instruments)
        # Held while the next step is worked out, which a correction would outdate unseen.
        self._deciding = asyncio.Lock()
        # The fault or the open interlock that ended an arming, and with it this run.
        self.mishap: Stop | None = None
        self.recorder = recorder
        self.session = recorder.session
        self.plan = plan_of(self.session).plan
        self._series = Series(bench, self.plan, recorder, fixture_use)

    def stop(self, stop: Stop) -> None:
        """End the session now, whatever it is doing."""
        self._stop = self._stop or stop
        self._bench.trip(stop)
        self._desk.dismiss(stop)

    def pause(self, origin: str) -> None:
        self._series.pause = Stop("pause", f"Paused by {origin}.")

    async def correct(self, correction: events.Corrected) -> None:
        async with self._deciding:
            if self._bench.safety.arming is not Arming.DISARMED:
                raise DaqError("The bench is armed. Use daq pause, and correct the device once it disarms.")
            vet_correction(self.session, correction)
            written = self.recorder.submit(correction)
            # Nothing may be armed on a statement that the correction outdates.
            self._desk.dismiss(_ASK_AGAIN)
        await asyncio.shield(written)

    async def run(self, last_stop: str = "", *, is_queued: bool = False) -> Ending:
        """Return with the bench disarmed, and the record holding all that could be written."""
        if self.session.owes_misfire_wait:
            self._bench.begin_misfire_wait()
        try:
            await self._recover_from_crash()
            phase = Phase.AWAITING_ARM
            while not await self._is_done():
                phase, last_stop = await self._arm_and_test(phase, last_stop), ""
        except DaqError as error:
            if not self.session.finished or not isinstance(error, Stop) or error.cause == "fault":
                cause = error.cause if isinstance(error, Stop) else "fault"
                await self.try_to(self.recorder.record(events.Interrupted(cause=cause, message=str(error))))
                return Ending(False, f"{error} {self._how_to_go_on(is_queued)}".strip())
        finished = self.session.finished
        return Ending(bool(finished and finished.complete), finished.reason if finished else "")

    async def try_to(self, write: Awaitable[object]) -> None:
        """Winding up goes on without a journal."""
        try:
            await write
        except JournalError as error:
            log.error("not journalled", error=str(error))

    async def _recover_from_crash(self) -> None:
        if self._stands_as_armed:
            message = "The program ended while the bench was armed."
            await self.recorder.record(events.Interrupted(cause="crash", message=message))
            await self._record_disarmed()

    async def _is_done(self) -> bool:
        async with self._deciding:
            await self._series.tidy_up()
            is_finished = self.session.finished is not None
            if is_finished and await asyncio.to_thread(self.plan.is_reopened, self.session):
                await self.recorder.record(events.SessionReopened())
            return await self._series.finish_if_done()

    async def _arm_and_test(self, phase: Phase, last_stop: str) -> Phase:
        """One arming. Returns the phase in which to wait for the next, or raises Stop to end the session."""
        request = replace(self._series.request(), follows_stop=phase is Phase.PAUSED or bool(last_stop))
        if self._stop:
            raise self._stop
        if request.load and phase is not Phase.PAUSED:
            phase = Phase.AWAITING_LOAD
        answer = self._desk.post(request)
        first = "When it is safe to open: open the door, load, and close it. " if request.load else ""
        self._announce(
            phase=phase, message=f"{last_stop} {first}To arm, confirm that {request.statement}".strip()
        )
        try:
            confirmation = await answer
        except Stop as stop:
            if stop is not _ASK_AGAIN:
                raise
            return phase if phase is Phase.PAUSED else Phase.AWAITING_ARM
        try:
            await self._bench.while_armed(confirmation, partial(self._armed, confirmation, request))
        except Stop as stop:
            if stop.cause not in ("pause", "load"):
                self.mishap = stop if stop.cause in ("fault", "interlock") else None
                raise
            await self.recorder.record(events.Interrupted(cause=stop.cause, message=str(stop)))
            self._series.pause = None
            return Phase.PAUSED if stop.cause == "pause" else Phase.AWAITING_ARM
        finally:
            self._announce()
            await self.try_to(self._after_arming())
        return Phase.AWAITING_ARM

    async def _armed(self, confirmation: Confirmation, request: ArmingRequest) -> None:
        bench, record = self._bench, self.recorder.record
        # Arming identifies the instruments afresh, and they may have another ledger.
        bench.ledger.require_up_to_date(self.session)
        if self._series.request().statement != request.statement:
            raise Stop("load", str(_ASK_AGAIN))
        self._announce(phase=Phase.CHECKING, message=f"Armed by {confirmation.operator}. Checking the bench.")
        require_same_kind_of_bench(bench, self.session)
        if self._resuming:
            self._resuming = False
            await record(
                events.SessionResumed(
                    operator=confirmation.operator, software=__version__, bench_text=bench.file.text
                )
            )
        if self.session.instruments != bench.identities:
            await record(events.Identified(instruments=bench.identities, clock_speed=bench.clock.speed))
        warnings = [*calibration_warnings(bench.config), *bench.instruments.warnings]
        for warning in [*warnings, *self.plan.cautions(bench.config)]:
            if warning not in self.session.warnings:
                await record(events.Warned(message=warning))
        await record(
            events.Armed(
                operator=confirmation.operator,
                typed=confirmation.typed,
                statement=request.statement,
                temperature_C=request.temperature_C,
            )
        )
        await self._series.begin()
        self._announce(phase=Phase.RUNNING, message="Testing.")
        await self._series.test_devices()

    async def _after_arming(self) -> None:
        await self._series.tidy_up()
        if self._stands_as_armed:
            await self._record_disarmed()

    @property
    def _stands_as_armed(self) -> bool:
        return isinstance(self.session.latest(events.Armed, events.Disarmed), events.Armed)

    async def _record_disarmed(self) -> None:
        unconfirmed = {*self._bench.unconfirmed, *(["selector"] if self._bench.relay_stuck else [])}
        await self.recorder.record(events.Disarmed(unconfirmed=tuple(sorted(unconfirmed))))

    def _how_to_go_on(self, is_queued: bool) -> str:
        if self.session.finished:
            return ""
        unknown = [d.number for d in self.session.devices.values() if d.outcome is events.Outcome.UNKNOWN]
        inspect = (
            f"Set aside as unknown: device {', '.join(map(str, unknown))} (see daq correct). "
            if unknown
            else ""
        )
        if is_queued and self.mishap:
            return f"{inspect}It keeps its place in the queue. After any misfire wait, go on with daq arm."
        return f"{inspect}To resume, run or submit the same plan with --record {self.session.path}."
