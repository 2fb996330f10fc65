"""A device in the fixture: all that a procedure can do to it, each step journalled (rules 3 and 6)."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from daq.bench import safety_events as on
from daq.bench.bench import Bench
from daq.bench.firing import Firing
from daq.bench.limits import Limits, spacing_s
from daq.bench.observation import Judge, finite
from daq.bench.outcome import bridge_state
from daq.bench.stop import BenchFault
from daq.bench.switching import switching_for
from daq.config.plan import Plan
from daq.config.units import format_quantity
from daq.record.events import (
    Bridge,
    Checked,
    DeviceFinished,
    DeviceMeasured,
    Intent,
    IntentWithdrawn,
    Outcome,
    Remeasured,
    Shot,
    Stimulus,
    Traced,
)
from daq.record.journal import JournalError, read_traces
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
        note_intent: Callable[[Intent], None] | None = None,
    ) -> None:
        """`note_intent` is told of each intent once it is on disk, and before anything is set up."""
        self._note_intent = note_intent
        self._bench = bench
        self._plan = plan
        self._recorder = recorder
        self._cable_ohm = cable_ohm
        self._limits = Limits(bench.config, plan)
        self._switching = switching_for(bench)
        self._judge = Judge(bench.config, plan.device, cable_ohm, recorder.session.started.level_unit)
        self._firing: Firing | None = None
        self._after_ohm: float | None = None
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
            return await self._change_since_last_shot()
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

    async def _change_since_last_shot(self) -> str | None:
        now_ohm, self.resistance_ohm = self.resistance_ohm, self._history.resistance_ohm or math.nan
        if (bridge := self._bridge_at(now_ohm)) == "intact":
            return None
        reason = f"its bridge reads as {bridge} after the interruption"
        signs = {"bridge": bridge, "resistance_after_ohm": finite(now_ohm)}
        shot = self.shots[-1].model_copy(update=signs | {"outcome": Outcome.UNKNOWN, "reason": reason})
        await self._recorder.record(Remeasured(device=self.number, result=shot))
        return reason

    async def remeasure(self) -> None:
        """Take the reading that an interruption prevented, and judge its last shot again."""
        shot, self.resistance_ohm = self.shots[-1], self._history.resistance_ohm or math.nan
        after_ohm = await self._read_when_cool()
        intent = Intent(**shot.model_dump(include=set(Intent.model_fields)))
        traces = await self._stored_traces(shot.traces_sha256)
        judged, _ = await asyncio.to_thread(
            self._judge.completed, intent, traces, self.resistance_ohm, after_ohm
        )
        kept = shot.model_dump(include={"traces_sha256", "untriggered"})
        if traces is None:
            kept["reason"] = f"{shot.reason}; the bridge then read as {judged.bridge}"
        await self._recorder.record(Remeasured(device=self.number, result=judged.model_copy(update=kept)))
        await self._switching.prove_released()

    def at_least(self, stimulus: Stimulus) -> Stimulus:
        """Stronger by the measurement's uncertainty, as far as the limits allow."""
        ceiling_A = min(self._limits.current_ceilings_A(self.resistance_ohm + self._cable_ohm).values())
        aim_A = min(stimulus.current_A * (1 + self._bench.config.limits.uncertainty), ceiling_A)
        return stimulus.model_copy(update={"current_A": max(aim_A, stimulus.current_A)})

    def at_most(self, stimulus: Stimulus) -> Stimulus:
        """Weaker by the measurement's uncertainty, as far as the limits allow."""
        limits = self._bench.config.limits
        aim_A = max(stimulus.current_A * (1 - limits.uncertainty), limits.min_current_A)
        return stimulus.model_copy(update={"current_A": min(aim_A, stimulus.current_A)})

    async def apply(self, stimulus: Stimulus, *, level: float | None = None, step: str | None = None) -> Shot:
        """Expose the device once. `level` is the stimulus as the design asked for it."""
        self._require_exposable()
        self._after_ohm = None
        session, loop_ohm = self._recorder.session, self.resistance_ohm + self._cable_ohm
        gain = check.gain if isinstance(check := session.latest(Checked), Checked) else 1.0
        self._firing = Firing(self._bench, self._limits, self.position, stimulus, loop_ohm, gain)
        intent = Intent(
            shot=session.intents + 1,
            device=self.number,
            position=self.position,
            stimulus=stimulus,
            asked_level=level,
            step=step,
        )
        await self._declare(intent)
        # Kept until the shot is on disk, so that a stop meanwhile does not lose the reading.
        traces, self._after_ohm = await self._fire_and_look(self._firing, intent)
        shot, doubt = await asyncio.to_thread(
            self._judge.completed, intent, traces, self.resistance_ohm, self._after_ohm
        )
        self._bench.apply(on.Observed(shot.is_seen_to_fire))
        await self._record_shot(shot, traces)
        self._firing = None
        if doubt:
            raise doubt
        return shot

    async def _declare(self, intent: Intent) -> None:
        # The record first, or a crash between the two would make it look like an old copy.
        ledger = self._bench.ledger
        event = await self._recorder.record(intent)
        ledger.note(self._recorder.session.id, intent, event.hash)
        await asyncio.to_thread(ledger.save)
        if self._note_intent:
            await asyncio.to_thread(self._note_intent, intent)

    async def _fire_and_look(self, firing: Firing, intent: Intent) -> tuple[Traces | None, float]:
        """The scope's signs and the meter's. Each is kept if the other is lost."""
        try:
            traces = await firing.run()
        except (InstrumentError, BenchFault):
            if firing.is_over:
                self._after_ohm = await self._read_when_cool()
            raise
        if traces is not None:
            output_seen = await asyncio.to_thread(self._judge.output_seen, traces)
            self._recorder.submit(
                Traced(shot=intent.shot, device=self.number, output_seen=output_seen), traces
            )
        return traces, await self._read_when_cool()

    async def finish(self, outcome: Outcome, reason: str | None) -> None:
        """Give the device its last word. It is never connected again."""
        await self._recorder.record(
            DeviceFinished(device=self.number, position=self.position, outcome=outcome, reason=reason)
        )

    async def release(self) -> None:
        """Prove that its relay has opened, since a contact welds under current."""
        if self.shots:
            await self._switching.prove_released()
        if self.outcome is Outcome.FIRE:
            await self._bench.clock.wait(self._bench.config.vent_time_s)

    async def account_for_interruption(self) -> None:
        """With the bench safe, journal what is known of a shot that was under way, here or before a crash."""
        firing, self._firing = self._firing, None
        await self._recorder.settle()
        history = self._recorder.session.devices.get(self.number)
        if history is None or (intent := history.pending) is None:
            return
        if firing and not firing.was_connected:
            await self._recorder.record(IntentWithdrawn(shot=intent.shot, device=self.number))
            return
        traces = await self._stored_traces(history.traced.traces_sha256 if history.traced else None)
        reason, untriggered = "the program ended in mid-shot", False
        if firing:
            untriggered = not firing.was_triggered
            when = "with the device on the amplifier" if untriggered else "after the trigger"
            reason = f"the bench stopped {when}"
            with suppress(InstrumentError, BenchFault):
                if traces is None and not untriggered and await self._bench.instruments.scope.has_captured():
                    traces = await firing.acquisition.fetch()
        if self._after_ohm is None:
            shot = self._judge.interrupted(intent, traces, reason, history.resistance_ohm)
        else:
            shot, _ = self._judge.completed(intent, traces, self.resistance_ohm, self._after_ohm)
        await self._recorder.record(shot.model_copy(update={"untriggered": untriggered}), traces)

    async def _stored_traces(self, sha256: str | None) -> Traces | None:
        return await asyncio.to_thread(read_traces, self._recorder.session.path, sha256) if sha256 else None

    async def _record_shot(self, shot: Shot, traces: Traces | None) -> None:
        await self._recorder.settle()
        if traced := self._history.traced:
            shot, traces = shot.model_copy(update={"traces_sha256": traced.traces_sha256}), None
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
        bridge = self._bridge_at(after_ohm := await self._read_ohm())
        if bridge in ("short", "changed"):
            # Through a welded relay, the reading is not the bridge's alone.
            await self._switching.prove_released()
        if bridge != "changed":
            return after_ohm
        await self._bench.clock.wait(spacing_s(self._plan))
        return await self._read_ohm()

    def _bridge_at(self, after_ohm: float) -> Bridge:
        return bridge_state(self.resistance_ohm, after_ohm, self._plan.device.max_resistance_change)

    def _require_exposable(self) -> None:
        history = self._history
        survived = history.outcome is Outcome.NO_FIRE and self._plan.may_expose_again
        if history.finished or history.correction or not (history.outcome is None or survived):
            raise BenchFault(f"Device {self.number} may not be exposed again", "Report this as a bug")
        self._bench.ledger.require_free(self._recorder.session, self.number, self.position)

    async def _read_ohm(self) -> float:
        return await self._switching.read_ohm(self.position) - self._cable_ohm
