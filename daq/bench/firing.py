"""The shot sequence: the one place from which a trigger is sent (rules 3, 5 and 6)."""

from daq.bench import safety_events as on
from daq.bench.acquisition import Acquisition, capture_for
from daq.bench.bench import Bench
from daq.bench.interlock import WATCHDOG_PULL_IN_S
from daq.bench.limits import Limits, command_V, spacing_s
from daq.bench.stop import BenchFault
from daq.bench.switching import DUMMY_LOAD, switching_for
from daq.record.events import Stimulus
from daq.record.traces import Traces
from drivers.roles import Waveform

# Set-up happens while the device cools, and this long before the end it is connected and read back.
_CONNECT_AHEAD_S = 0.15
# The generator's time base and the computer's differ a little, and the current takes time to fall.
_DURATION_ALLOWANCE = 1.002


class Firing:
    """One stimulus into one load. It can be run once. `gain` is the amplifier's, as the check found it."""

    def __init__(
        self,
        bench: Bench,
        limits: Limits,
        position: int,
        stimulus: Stimulus,
        loop_ohm: float,
        gain: float = 1.0,
    ) -> None:
        if objection := limits.objection(stimulus, loop_ohm):
            raise BenchFault(
                f"The stimulus for position {position} was refused: {objection}", "Check the plan"
            )
        self._bench = bench
        self._position = position
        plan = None if position == DUMMY_LOAD else limits.plan
        self._spacing_s = spacing_s(plan) if plan else 0.0
        level_V = min(
            command_V(bench.config, stimulus.current_A / gain, loop_ohm), bench.config.max_command_V
        )
        self._waveform = Waveform(stimulus.shape, level_V, stimulus.width_s)
        self.acquisition = Acquisition(
            bench, capture_for(bench.config, stimulus, loop_ohm, plan.device if plan else None)
        )
        self.was_connected = False
        self.was_triggered = False
        self.is_over = False

    async def run(self) -> Traces | None:
        """The traces, or None if the scope saw nothing. Ends with the load disconnected and outputs off."""
        bench, clock = self._bench, self._bench.clock
        generator, amplifier = bench.instruments.generator, bench.instruments.amplifier
        cooled_at = clock.after(self._spacing_s, since=bench.safety.last_current_at)
        ready_at = max(cooled_at, clock.after(WATCHDOG_PULL_IN_S, since=bench.safety.armed_at))

        await bench.require_armed()
        await generator.configure(self._waveform)
        await self.acquisition.start()
        await clock.wait_until(clock.after(-_CONNECT_AHEAD_S, since=ready_at))

        await bench.require_armed(on.Connect(is_device=self._position != DUMMY_LOAD))
        self.was_connected = True
        async with switching_for(bench).on_amplifier(self._position):
            await amplifier.verify()
            await self.acquisition.require_untriggered()
            await generator.verify(self._waveform)
            await clock.wait_until(ready_at)
            await self._trigger_once()
            triggered_at = clock.now()
            duration_s = self._waveform.duration_s * _DURATION_ALLOWANCE + bench.config.limits.max_rise_time_s
            ends_at = clock.after(duration_s, since=triggered_at)
            bench.apply(on.Flowing(ends_at))
            await clock.wait_until(ends_at)
        await generator.make_safe()
        self.is_over = True
        return await self.acquisition.collect(triggered_at)

    async def _trigger_once(self) -> None:
        await self._bench.require_armed(on.Trigger(self._spacing_s / self._bench.clock.speed))
        if self.was_triggered:
            raise BenchFault("A second trigger was asked for one shot", "Report this as a bug")
        self.was_triggered = True
        await self._bench.instruments.generator.trigger()
