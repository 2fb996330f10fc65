"""The bench's life: it tells the safety state what happens, and does what that state demands."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import structlog

from daq.bench import safety_events as on
from daq.bench.clock import Clock
from daq.bench.instruments import Instruments
from daq.bench.interlock import InterlockWatch
from daq.bench.ledger import Entry, Ledger
from daq.bench.safety import Arming, Door, Rules, Safety, step
from daq.bench.stop import BenchFault, Stop
from daq.bench_state import BenchState
from daq.config.bench import BenchFile
from daq.errors import DaqError, InputError
from daq.record.events import Instrument
from drivers.errors import InstrumentError, LinkError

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
        self.interlock = InterlockWatch(self.instruments.interlock, self.trip, self.apply)
        self.identities: tuple[Instrument, ...] = ()
        self.safety = Safety()
        self.ledger = Ledger()
        self._claims = ExitStack()
        self._cut_off: Callable[[], None] | None = None

    def apply(self, event: on.Event) -> None:
        """The only place where the safety state changes. Raises Stop if the event is refused."""
        before = self.safety
        self.safety, refusal = step(before, event, self.clock.now(), self._rules)
        if (before.load, self.safety.load) == (Door.ASKED, Door.OPENED):
            # The operator may load now, and never come to say so.
            self.ledger.forget_owners()
            self._save_ledger()
        if self._cut_off and not self.safety.is_live:
            cut_off, self._cut_off = self._cut_off, None
            cut_off()
        if refusal:
            raise refusal

    @property
    def _rules(self) -> Rules:
        return Rules(self.config.arming_lease_s, self.config.misfire_wait_s / self.clock.speed)

    @asynccontextmanager
    async def opened(self, inherited: Entry | None = None) -> AsyncIterator[None]:
        """Own the instruments. The first thing that they hear is to make safe, since a kill runs nothing."""
        with self.instruments.claim() as self._claims:
            try:
                await self.make_safe()
                await self._identify_at_start(inherited)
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
        return self.safety.shown(self.clock.now(), self._rules)

    @property
    def unconfirmed(self) -> dict[str, str]:
        return dict(self.safety.unconfirmed)

    @property
    def relay_stuck(self) -> bool:
        return self.safety.relay_stuck

    @property
    def retired_by(self) -> Stop | None:
        return self.safety.retired_by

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
        return self.safety.wait_left_s(self.clock.now(), self._rules)

    def begin_misfire_wait(self) -> None:
        self.apply(on.Recalled(wait_owed=True))

    def remember(self) -> None:
        """Bring the ledger up to date. Never while armed, when a slow disk could delay an abort."""
        if (state := self.state) is BenchState.ARMED:
            return
        wait_owed = self.ledger.entry.wait_owed and state is not BenchState.SAFE
        if self.ledger.change(wait_owed=wait_owed, relay_stuck=self.relay_stuck):
            self._save_ledger()

    def _save_ledger(self) -> None:
        try:
            self.ledger.save()
        except DaqError as error:
            log.warning("the bench's state will not survive a restart", error=str(error))

    async def identify(self, inherited: Entry | None = None) -> None:
        before = self.identities
        try:
            identities = await self.instruments.identify(keep_interlock=self.interlock.link_alive)
        except InstrumentError as error:
            message = f"Not every instrument answers as {self.file.path} says.\n{error}"
            if isinstance(error, LinkError):
                message += "\nA simulated bench needs daq simulate to be running."
            raise Stop("fault", message) from error
        if identities != before:
            self.instruments.claim_serials(self._claims)
            channels = self.config.selector.positions if self.config.selector else ()
            await asyncio.to_thread(self.ledger.open, self.instruments.badges, channels, inherited)
            self.apply(on.Recalled(self.ledger.entry.wait_owed, self.ledger.entry.relay_stuck))
        self.identities = identities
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

    async def _identify_at_start(self, inherited: Entry | None) -> None:
        try:
            await self.identify(inherited)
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
        unconfirmed = await self.instruments.make_safe()
        self.apply(on.MadeSafe(tuple(unconfirmed.items())))
        log.info("made safe", unconfirmed=unconfirmed)

    async def require_ready(self, confirmation: Confirmation) -> None:
        """Raise the reason why this confirmation cannot arm the bench now, if there is one."""
        await self.confirm(confirmation)
        self.apply(on.Released())

    async def confirm(self, confirmation: Confirmation) -> None:
        """Take the operator's word, which lapses like an arming. `while_armed` or `Released` must follow."""
        if not (confirmation.typed or self.interlock.link_alive) and self.safety.arming is Arming.DISARMED:
            # Connecting may outlast the lease. A person can confirm again, and --yes can wait.
            await self.identify()
        self.apply(on.Confirm())
        try:
            await self.identify()
            if not confirmation.operator.strip():
                raise InputError("Arming needs the operator's name. Give it with --operator.")
            if not confirmation.typed:
                self.require_simulated("--yes")
            if self.unconfirmed:
                await self.make_safe()
            await self.interlock.objection()
            if refusal := step(self.safety, on.Arm(), self.clock.now(), self._rules)[1]:
                raise refusal
        except BaseException:
            self.apply(on.Released())
            raise

    async def while_armed(
        self, confirmation: Confirmation, work: Callable[[], Coroutine[Any, Any, Result]]
    ) -> Result:
        """Arm, and do the work. However that ends, disarm and make safe once, and raise Stop if it failed."""
        if self.safety.arming is not Arming.CONFIRMED:
            await self.confirm(confirmation)
        done = Stop("abort", "The armed work is over.")
        try:
            self.apply(on.Arm())
            working = await self._work_until_stopped(work, done)
            stop = self.safety.stopped_by
        finally:
            self.apply(on.Released())
            self.remember()
        if stop and stop is not done:
            raise stop
        if failure := working.exception():
            raise _as_stop(failure)
        return working.result()

    async def _work_until_stopped(
        self, work: Callable[[], Coroutine[Any, Any, Result]], done: Stop
    ) -> asyncio.Task[Result]:
        async def beat_and_work() -> Result:
            self.apply(on.Energise())
            await self.interlock.beat()
            return await work()

        def cut_off() -> None:
            # At once, so that the work can send nothing more.
            working.cancel()
            stopped.set_result(None)

        stopped: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        working = asyncio.create_task(beat_and_work())
        working.add_done_callback(lambda _: self.trip(done))
        beating = asyncio.create_task(self.interlock.keep_beating(lambda: self.apply(on.Energise())))
        self._cut_off = cut_off
        try:
            # The lease must lapse on time even while every call to the interlock hangs.
            while not stopped.done():
                await asyncio.wait([stopped], timeout=max(self.safety.lease_until - self.clock.now(), 0.001))
                self.apply(on.Event())
        finally:
            self.trip(done)
            beating.cancel()
            await self.make_safe()
            await asyncio.wait([working])
        if not working.cancelled():
            working.exception()  # Marks it as seen, for when an earlier stop is the one to report.
        return working

    def trip(self, reason: Stop) -> None:
        """Disarm now."""
        self.apply(on.Trip(reason))

    def retire(self, reason: Stop) -> None:
        """Disarm now, and never arm again."""
        self.apply(on.Trip(reason, for_good=True))

    async def require_armed(self, request: on.Event | None = None) -> None:
        """The gate before anything is energised. It reads the interlock afresh."""
        await self.interlock.objection()
        self.apply(request or on.Energise())


def _as_stop(error: BaseException) -> Stop:
    if isinstance(error, Stop):
        return error
    if isinstance(error, InstrumentError):
        return BenchFault(str(error), "Once it is mended, prove it with daq check")
    if isinstance(error, DaqError):
        return Stop("fault", str(error))
    log.error("unexpected error", exc_info=error)
    return BenchFault(f"Unexpected error: {error!r}", "Report this as a bug, with the log")
