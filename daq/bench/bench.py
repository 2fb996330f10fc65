"""The bench's life: safe, armed for one piece of work, and safe again (rules 1, 8 and 9)."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import structlog

from daq.bench.clock import Clock
from daq.bench.instruments import Instruments
from daq.bench.interlock import InterlockWatch
from daq.bench.stop import BenchFault, Stop
from daq.bench_state import BenchState
from daq.config.bench import BenchFile
from daq.errors import DaqError, InputError
from daq.record.events import Instrument
from drivers.errors import InstrumentError

log = structlog.get_logger()
Result = TypeVar("Result")

_CUT_THE_POWER = "Turn the arming key off, and the amplifier off at the mains."


@dataclass(frozen=True)
class Confirmation:
    """An operator's word that the chamber is clear. `typed` is false for --yes."""

    operator: str
    typed: bool


class Bench:
    def __init__(self, file: BenchFile) -> None:
        self.file = file
        self.config = file.config
        self.clock = Clock()
        self.instruments = Instruments(file)
        self.interlock = InterlockWatch(self.instruments.interlock, self.trip)
        self.identities: tuple[Instrument, ...] = ()
        self.unconfirmed = {"bench": "not yet made safe"}
        # A contact that conducts when told to open. The selector's read-back cannot see one.
        self.relay_stuck = False
        # A device has been on the amplifier, and what came of it is not known yet.
        self.outcome_awaited = False
        self.last_current_at = self.armed_at = self.clock.now()
        self._last_misfire_at: float | None = None
        self.retired_by: Stop | None = None
        self._work: asyncio.Task[Any] | None = None
        self._disarmed: asyncio.Future[Stop | None] | None = None

    @asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        """Own the instruments. The first thing that they hear is to make safe, since a kill runs nothing."""
        with self.instruments.claim():
            try:
                await self.make_safe()
                await self._identify_at_start()
                watching = asyncio.create_task(self.interlock.watch())
                try:
                    yield
                finally:
                    watching.cancel()
            finally:
                await self.instruments.close()

    @property
    def simulated(self) -> bool:
        return bool(self.identities) and all(instrument.simulated for instrument in self.identities)

    @property
    def state(self) -> BenchState:
        if self._work is not None:
            return BenchState.ARMED
        if self.unconfirmed or self.relay_stuck:
            return BenchState.UNKNOWN
        return BenchState.MISFIRE_WAIT if self.misfire_wait_left_s else BenchState.SAFE

    @property
    def doubt(self) -> str | None:
        if self.state is not BenchState.UNKNOWN:
            return None
        stuck = ["A fixture relay does not open."] if self.relay_stuck else []
        silent = [f"The {role} is not confirmed off: {why}" for role, why in self.unconfirmed.items()]
        return " ".join([*stuck, *silent, _CUT_THE_POWER])

    @property
    def misfire_wait_left_s(self) -> float:
        """In real seconds."""
        if self._last_misfire_at is None:
            return 0.0
        ends_at = self.clock.after(self.config.misfire_wait_s, since=self._last_misfire_at)
        return max(ends_at - self.clock.now(), 0.0)

    def begin_misfire_wait(self) -> None:
        self._last_misfire_at = self.clock.now()

    async def identify(self) -> None:
        try:
            self.identities = await self.instruments.identify(keep_interlock=self.interlock.link_alive)
        except InstrumentError as error:
            raise Stop(
                "fault",
                f"Not every instrument answers as {self.file.path} says.\n{error}\n"
                "A simulated bench needs daq simulate to be running.",
            ) from error
        await self.interlock.objection()
        simulated = {instrument.role for instrument in self.identities if instrument.simulated}
        if "interlock" in simulated and not simulated & {"generator", "amplifier"}:
            raise InputError(
                f"{self.file.path}: interlock: is simulated, but the generator and amplifier are real. "
                "Real current needs a real interlock."
            )
        if self.config.clock_speed != 1:
            self.require_simulated(f"{self.file.path}: clock_speed")
        self.clock.speed = self.config.clock_speed

    async def _identify_at_start(self) -> None:
        try:
            await self.identify()
        except DaqError as error:
            # This may be the restart after a crash, and the message is all that the operator will see.
            advice = f" {_CUT_THE_POWER}" if self.state is BenchState.UNKNOWN else ""
            error.args = (f"{error}\n[{self.state.words}]{advice}",)
            raise

    def require_simulated(self, convenience: str) -> None:
        if not self.simulated:
            real = ", ".join(instrument.role for instrument in self.identities if not instrument.simulated)
            raise InputError(
                f"{convenience} is only for a bench whose every instrument is simulated, and these are "
                f"not: {real}. Leave it out."
            )

    async def make_safe(self) -> None:
        self.unconfirmed = await self.instruments.make_safe()
        # Until now a stimulus may have been flowing, even one that an earlier process started.
        self.last_current_at = self.clock.now()
        if self.outcome_awaited:
            self.begin_misfire_wait()
            self.outcome_awaited = bool(self.unconfirmed)
        log.info("made safe", unconfirmed=self.unconfirmed)

    async def require_ready(self, confirmation: Confirmation) -> None:
        """Raise the reason why this confirmation cannot arm the bench now, if there is one."""
        if self.retired_by:
            raise self.retired_by
        await self.identify()
        if not confirmation.operator.strip():
            raise InputError("Arming needs the operator's name. Give it with --operator.")
        if not confirmation.typed:
            self.require_simulated("--yes")
        if self.unconfirmed:
            await self.make_safe()
        if self.unconfirmed:
            raise BenchFault(
                f"The bench cannot be made safe: {'; '.join(self.unconfirmed.values())}", "Mend that first"
            )
        if objection := await self.interlock.objection():
            raise objection

    async def while_armed(
        self, confirmation: Confirmation, work: Callable[[], Coroutine[Any, Any, Result]]
    ) -> Result:
        """Arm, and do the work. However that ends, disarm and make safe once, and raise Stop if it failed."""
        self._disarmed = disarmed = asyncio.get_running_loop().create_future()
        try:
            await self.require_ready(confirmation)
        except BaseException:
            self._disarmed = None
            raise
        if disarmed.done() and (stop := disarmed.result()):
            raise stop
        self._work = working = asyncio.create_task(self._start(work))
        working.add_done_callback(lambda _: None if disarmed.done() else disarmed.set_result(None))
        beating = asyncio.create_task(self.interlock.keep_beating())
        try:
            await asyncio.shield(disarmed)
        finally:
            disarmed.cancel()
            beating.cancel()
            working.cancel()
            await self.make_safe()
            await asyncio.wait([working])
            self._work = None
        failure = None if working.cancelled() else working.exception()
        if stop := disarmed.result() or (failure and _as_stop(failure)):
            raise stop
        return working.result()

    async def _start(self, work: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
        await self.interlock.beat()
        self.armed_at = self.clock.now()
        return await work()

    def trip(self, reason: Stop) -> None:
        """Disarm now. The work is cancelled at once, so that it can send nothing more."""
        if self._disarmed is not None and not self._disarmed.done():
            self._disarmed.set_result(reason)
            if self._work:
                self._work.cancel()

    def retire(self, reason: Stop) -> None:
        """Disarm now, and never arm again."""
        self.retired_by = reason
        self.trip(reason)

    async def require_armed(self) -> None:
        """The gate before anything is energised. It reads the interlock afresh."""
        if objection := await self.interlock.objection():
            raise objection
        if self._work is None or self._disarmed is None or self._disarmed.done():
            raise BenchFault("A stimulus was asked of a bench that is not armed", "Report this as a bug")


def _as_stop(error: BaseException) -> Stop:
    if isinstance(error, Stop):
        return error
    if isinstance(error, InstrumentError):
        return BenchFault(str(error), "Once it is mended, prove it with daq check")
    if isinstance(error, DaqError):
        return Stop("fault", str(error))
    log.error("unexpected error", exc_info=error)
    return BenchFault(f"Unexpected error: {error!r}", "Report this as a bug, with the log")
