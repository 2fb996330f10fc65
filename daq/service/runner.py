"""One session, from its record to its report: wait for the operator, run armed, and wind up."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import structlog

from daq import __version__
from daq.bench.bench import Bench, Confirmation
from daq.bench.check import calibration_warnings
from daq.bench.stop import Stop
from daq.errors import DaqError
from daq.monitor.board import Phase
from daq.procedures import plan_of
from daq.record import events
from daq.record.journal import JournalError
from daq.record.recorder import Recorder
from daq.service.admission import require_same_kind_of_bench
from daq.service.arming import ArmingDesk, ArmingRequest
from daq.service.fixture_use import Contents, FixtureUse
from daq.service.memory import BenchMemory
from daq.service.series import DUMMY_ONLY_LOAD, Series

log = structlog.get_logger()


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
        self._memory = memory
        self._announce = announce
        self._stop: Stop | None = None
        self._was_armed = False
        self._resuming = bool(recorder.session.instruments)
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

    async def run(self) -> Ending:
        """Return with the bench disarmed, and the record holding all that could be written."""
        if self.session.owes_misfire_wait:
            self._bench.begin_misfire_wait()
        try:
            await self._recover_from_crash()
            phase = Phase.AWAITING_ARM
            while not await self._series.finish_if_done():
                phase = await self._arm_and_test(phase)
        except DaqError as error:
            if not self.session.finished or not isinstance(error, Stop) or error.cause == "fault":
                cause = error.cause if isinstance(error, Stop) else "fault"
                await self.try_to(self.recorder.record(events.Interrupted(cause=cause, message=str(error))))
                return Ending(False, f"{error} {self._how_to_go_on()}".strip())
        finished = self.session.finished
        return Ending(bool(finished and finished.complete), finished.reason if finished else "")

    async def try_to(self, write: Awaitable[object]) -> None:
        """Winding up goes on without a journal."""
        try:
            await write
        except JournalError as error:
            log.error("not journalled", error=str(error))

    async def _recover_from_crash(self) -> None:
        arming = [e.fact for e in self.session.events if isinstance(e.fact, events.Armed | events.Disarmed)]
        if arming and isinstance(arming[-1], events.Armed):
            message = "The program ended while the bench was armed."
            await self.recorder.record(events.Interrupted(cause="crash", message=message))
            await self._record_disarmed()
        await self._series.tidy_up()

    async def _arm_and_test(self, phase: Phase) -> Phase:
        """One arming. Returns the phase in which to wait for the next, or raises Stop to end the session."""
        request = self._request()
        self._raise_if_stopped()
        if request.load and phase is not Phase.PAUSED:
            phase = Phase.AWAITING_LOAD
        answer = self._desk.post(request)
        first = "When it is safe to open: open the door, load, and close it. " if request.load else ""
        self._announce(phase=phase, message=f"{first}To arm, confirm that {request.statement}")
        confirmation = await answer
        self._raise_if_stopped()
        try:
            await self._bench.while_armed(confirmation, partial(self._armed, confirmation))
        except Stop as stop:
            if stop.cause not in ("pause", "load"):
                raise
            await self.recorder.record(events.Interrupted(cause=stop.cause, message=str(stop)))
            self._series.pause = None
            return Phase.PAUSED if stop.cause == "pause" else Phase.AWAITING_ARM
        finally:
            self._announce()
            await self.try_to(self._after_arming())
        return Phase.AWAITING_ARM

    async def _armed(self, confirmation: Confirmation) -> None:
        bench, record = self._bench, self.recorder.record
        self._announce(phase=Phase.CHECKING, message=f"Armed by {confirmation.operator}. Checking the bench.")
        require_same_kind_of_bench(bench, self.session)
        await asyncio.to_thread(self._memory.set, "armed", True)
        if self._resuming:
            self._resuming = False
            await record(
                events.SessionResumed(
                    operator=confirmation.operator, software=__version__, bench_text=bench.file.text
                )
            )
        if self.session.instruments != bench.identities:
            await record(events.Identified(instruments=bench.identities, clock_speed=bench.clock.speed))
        for warning in calibration_warnings(bench.config):
            if warning not in self.session.warnings:
                await record(events.Warned(message=warning))
        self._was_armed = True
        await record(events.Armed(operator=confirmation.operator, typed=confirmation.typed))
        await self._series.begin()
        self._announce(phase=Phase.RUNNING, message="Testing.")
        await self._series.test_devices()

    async def _after_arming(self) -> None:
        await self._series.tidy_up()
        if self._was_armed:
            self._was_armed = False
            await self._record_disarmed()

    async def _record_disarmed(self) -> None:
        unconfirmed = {*self._bench.unconfirmed, *(["selector"] if self._bench.relay_stuck else [])}
        await self.recorder.record(events.Disarmed(unconfirmed=tuple(sorted(unconfirmed))))

    def _raise_if_stopped(self) -> None:
        if self._stop:
            raise self._stop

    def _request(self) -> ArmingRequest:
        series, lot = self._series, self.plan.lot
        first = series.next_device
        named = f"device {first}" + (f" ({serial})" if (serial := lot.serial_of(first)) else "")
        if series.load_needed == DUMMY_ONLY_LOAD:
            contents = "the dummy load, and no device, is in the chamber"
        elif self._bench.config.selector is None:
            contents = f"{named} of {lot.name} is in the chamber"
        elif series.needs_loading or not self.session.intents:
            position = lot.place_of(first, self._bench.config.positions)[1]
            contents = (
                f"unexposed devices of {lot.name} are in the fixture, from {named} at position {position}"
            )
            if series.contents is not Contents.AS_EXPECTED:
                contents += " (another session has used these positions)"
        else:
            contents = f"the fixture holds the same devices of {lot.name} as before"
        return ArmingRequest(f"{contents}, and that nobody is near it.", series.needs_loading)

    def _how_to_go_on(self) -> str:
        if self.session.finished:
            return ""
        unknown = [d.number for d in self.session.devices.values() if d.outcome is events.Outcome.UNKNOWN]
        inspect = (
            f"Set aside as unknown: device {', '.join(map(str, unknown))} (see daq correct). "
            if unknown
            else ""
        )
        return f"{inspect}To resume, run or submit the same plan with --record {self.session.path}."
