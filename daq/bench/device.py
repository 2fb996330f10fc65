"""A device in the fixture: all that a procedure can do to it, each step journalled (rules 3 and 6)."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from daq.bench.bench import Bench
from daq.bench.firing import Firing
from daq.bench.limits import Limits, spacing_s
from daq.bench.observation import Judge, finite
from daq.bench.outcome import bridge_state
from daq.bench.stop import BenchFault
from daq.bench.switching import switching_for
from daq.config.plan import Plan
from daq.config.units import format_quantity
from daq.record.events import DeviceFinished, DeviceMeasured, Intent, IntentWithdrawn, Outcome, Shot, Stimulus
from daq.record.journal import JournalError
from daq.record.recorder import Recorder
from daq.record.session import DeviceHistory
from daq.record.traces import Traces
from drivers.errors import InstrumentError


class Device:
    def __init__(
        self,
        bench: Bench,
        plan: Plan,
        recorder: Recorder,
        cable_ohm: float,
        number: int,
        note_intent: Callable[[Intent], None],
    ) -> None:
        """`note_intent` is told of each intent once it is on disk, and before anything is set up."""
        self._note_intent = note_intent
        self._bench = bench
        self._plan = plan
        self._recorder = recorder
        self._cable_ohm = cable_ohm
        self._switching = switching_for(bench)
        self._judge = Judge(bench.config, plan.device, cable_ohm, recorder.session.started.level_unit)
        self._firing: Firing | None = None
        self.number = number
        self.load, self.position = plan.lot.place_of(number, bench.config.positions)
        self.resistance_ohm = math.nan

    @property
    def _history(self) -> DeviceHistory:
        return self._recorder.session.devices[self.number]

    @property
    def outcome(self) -> Outcome | None:
        return self._history.outcome

    @property
    def shots(self) -> list[Shot]:
        """Its shots so far, those before a restart too."""
        return self._history.shots

    async def inspect(self) -> str | None:
        """Measure the bridge, and return the reason to reject the device if there is one."""
        self.resistance_ohm = await self._read_ohm()
        await self._switching.prove_isolation()
        if self.number in self._recorder.session.devices and self.shots:
            return self._change_since_last_shot()
        await self._recorder.record(
            DeviceMeasured(
                device=self.number,
                load=self.load,
                position=self.position,
                serial=self._plan.lot.serial_of(self.number),
                resistance_ohm=finite(self.resistance_ohm),
            )
        )
        low_ohm, high_ohm = self._plan.device.window_ohm
        if low_ohm <= self.resistance_ohm <= high_ohm:
            return None
        if self.resistance_ohm == math.inf:
            return "open circuit"
        return f"{format_quantity(self.resistance_ohm, 'ohm', 3)} is outside {low_ohm:g} to {high_ohm:g} Ω"

    def _change_since_last_shot(self) -> str | None:
        before_ohm = self._history.resistance_ohm or math.nan
        state = bridge_state(before_ohm, self.resistance_ohm, self._plan.device.max_resistance_change)
        self.resistance_ohm = before_ohm
        return None if state == "intact" else f"its bridge reads as {state} after the interruption"

    async def apply(self, stimulus: Stimulus, *, level: float | None = None, step: str | None = None) -> Shot:
        """Expose the device once. `level` is the stimulus as the design asked for it."""
        self._require_exposable()
        limits = Limits(self._bench.config, self._plan)
        self._firing = Firing(
            self._bench, limits, self.position, stimulus, self.resistance_ohm + self._cable_ohm
        )
        intent = Intent(
            shot=self._recorder.session.intents + 1,
            device=self.number,
            position=self.position,
            stimulus=stimulus,
            asked_level=level,
            step=step,
        )
        await self._recorder.record(intent)
        await asyncio.to_thread(self._note_intent, intent)
        traces = await self._firing.run()
        after_ohm = await self._read_when_cool()
        shot, doubt = await asyncio.to_thread(
            self._judge.completed, intent, traces, self.resistance_ohm, after_ohm
        )
        self._firing = None
        self._bench.outcome_awaited = False
        if not shot.is_seen_to_fire:
            self._bench.begin_misfire_wait()
        await self._record_shot(shot, traces)
        if doubt:
            raise doubt
        return shot

    async def finish(self, outcome: Outcome, reason: str | None) -> None:
        """Give the device its last word. It is never connected again."""
        await self._recorder.record(
            DeviceFinished(device=self.number, position=self.position, outcome=outcome, reason=reason)
        )

    async def release(self) -> None:
        """Prove that its relay has opened, since a contact welds under current."""
        if self.shots:
            await self._switching.prove_isolation()
        if self.outcome is Outcome.FIRE:
            await self._bench.clock.wait(self._bench.config.vent_time_s)

    async def account_for_interruption(self) -> None:
        """With the bench safe, journal what is known of a shot that was under way."""
        if self._firing is None:
            return
        firing, self._firing = self._firing, None
        await self._recorder.settle()
        if (intent := self._history.pending) is None:
            return
        if not firing.was_connected:
            await self._recorder.record(IntentWithdrawn(shot=intent.shot, device=self.number))
            return
        traces = None
        with suppress(InstrumentError, BenchFault):
            if firing.was_triggered and await self._bench.instruments.scope.has_captured():
                traces = await firing.acquisition.fetch()
        when = "after the trigger" if firing.was_triggered else "with the device on the amplifier"
        await self._recorder.record(
            self._judge.interrupted(intent, traces, f"the bench stopped {when}"), traces
        )

    async def _record_shot(self, shot: Shot, traces: Traces | None) -> None:
        try:
            await self._recorder.record(shot, traces)
        except JournalError as error:
            # The result is small, and may fit where its traces do not.
            with suppress(JournalError):
                await self._recorder.record(shot)
            raise JournalError(
                f"{error} The last result was: device {self.number}, {shot.outcome}, "
                f"at {format_quantity(shot.current_A, 'A')}."
            ) from error

    async def _read_when_cool(self) -> float:
        """A bridge that is still warm reads high. Waiting only then keeps the usual pace."""
        after_ohm = await self._read_ohm()
        if bridge_state(self.resistance_ohm, after_ohm, self._plan.device.max_resistance_change) != "changed":
            return after_ohm
        await self._bench.clock.wait(spacing_s(self._plan))
        return await self._read_ohm()

    def _require_exposable(self) -> None:
        history = self._history
        survived = history.outcome is Outcome.NO_FIRE and self._plan.may_expose_again
        if history.finished or not (history.outcome is None or survived):
            raise BenchFault(f"Device {self.number} may not be exposed again", "Report this as a bug")

    async def _read_ohm(self) -> float:
        return await self._switching.read_ohm(self.position) - self._cable_ohm
