"""Sets the scope up for one stimulus, and brings its traces back in the device's units."""

import asyncio
import math
from collections.abc import Awaitable, Callable

import numpy as np

from daq.bench.bench import Bench
from daq.bench.delivery import PULSE_TRIGGER_FRACTION, RAMP_TRIGGER_FRACTION
from daq.bench.measurement.channel import Samples
from daq.bench.stop import BenchFault
from daq.config.bench import BenchConfig
from daq.config.plan import DeviceRating
from daq.record.events import Stimulus
from daq.record.traces import Traces
from drivers.roles import Capture, ChannelRange, Trace, as_recorded

# A device's 8-bit trace wants the screen filled. The check must see a doubled level unclipped.
_DEVICE_HEADROOM = 1.5
_CHECK_HEADROOM = 2.5
# Over the cold circuit's voltage. A platinum bridge has nearly three times its resistance before it fails.
_VOLTAGE_HEADROOM = 3.5
# Just above the least that a scope can tell from its own noise.
_LEAST_TRIGGER_V = 5.05e-3
_HIGHEST_TRIGGER_FRACTION = 0.7
_SAMPLES_IN_WIDTH = 2000
_SAMPLES_IN_RISE = 25
_SAMPLES_IN_TIME_CONSTANT = 120
_SAMPLES_BEFORE_PULSE = 320
_FEWEST_POINTS, _MOST_POINTS = 1000, 80_000
# A longer record is worth its transfer only in a long dwell that is strong enough to end early.
_MOST_POINTS_IF_IT_MAY_FIRE, _MAY_FIRE_ABOVE_RATING = 240_000, 1.25
_LONG_DWELL_S = 60
# Of the width, before and after it. A long dwell fills the scope's memory, so its margins cost resolution.
_MARGINS, _LONG_DWELL_MARGINS = (0.05, 0.1), (0.02, 0.04)
_POLL_INTERVAL_S = 0.002


def least_recorded_A(bench: BenchConfig) -> float:
    """The weakest stimulus on which the scope is sure to trigger."""
    return _LEAST_TRIGGER_V / _HIGHEST_TRIGGER_FRACTION / bench.scope.current.scale_V_per_A


def capture_for(
    bench: BenchConfig, stimulus: Stimulus, loop_ohm: float, device: DeviceRating | None
) -> Capture:
    """`device` is None for the dummy load."""
    wiring, width_s = bench.scope, stimulus.width_s
    headroom = _DEVICE_HEADROOM if device else _CHECK_HEADROOM
    current_V = stimulus.current_A * wiring.current.scale_V_per_A
    voltage_V = stimulus.current_A * loop_ohm * wiring.voltage.scale_V_per_V
    tops_V = {
        wiring.current.channel: headroom * current_V,
        wiring.voltage.channel: _VOLTAGE_HEADROOM * voltage_V,
    }
    if wiring.sensor:
        tops_V[wiring.sensor.channel] = 3 * wiring.sensor.threshold_V
    rise_s = bench.limits.max_rise_time_s
    interval_s = rise_s / _SAMPLES_IN_RISE
    if device:
        # A device may fire within one time constant of a dwell that lasts thousands.
        coarsest_s = min(width_s / _SAMPLES_IN_WIDTH, device.time_constant_s / _SAMPLES_IN_TIME_CONSTANT)
        interval_s = max(interval_s, coarsest_s)
    is_long = stimulus.shape == "pulse" and width_s > _LONG_DWELL_S
    lead, tail = _LONG_DWELL_MARGINS if is_long else _MARGINS
    after_s = (2.05 if stimulus.shape == "ramp" else 1 + tail) * width_s
    after_s += device.max_function_delay_s if device else 0
    may_fire = device and stimulus.current_A > _MAY_FIRE_ABOVE_RATING * device.rated_no_fire_current_A
    most_points = _MOST_POINTS_IF_IT_MAY_FIRE if may_fire and is_long else _MOST_POINTS
    interval_s = max(interval_s, after_s / most_points)
    fraction = RAMP_TRIGGER_FRACTION if stimulus.shape == "ramp" else PULSE_TRIGGER_FRACTION
    fraction = max(fraction, min(_LEAST_TRIGGER_V / current_V, _HIGHEST_TRIGGER_FRACTION))
    if stimulus.shape == "ramp":
        before_s = 2 * fraction * width_s
    else:
        before_s = max(_SAMPLES_BEFORE_PULSE * interval_s, 3 * rise_s, lead * after_s)
    return Capture(
        channels={channel: ChannelRange(-0.12 * top_V, top_V) for channel, top_V in tops_V.items()},
        trigger_channel=wiring.current.channel,
        trigger_level_V=fraction * current_V,
        before_s=before_s,
        after_s=after_s,
        points=int(np.clip(math.ceil((before_s + after_s) / interval_s), _FEWEST_POINTS, most_points)),
    )


class Acquisition:
    def __init__(self, bench: Bench, capture: Capture) -> None:
        self._bench = bench
        self._scope = bench.instruments.scope
        self._wiring = bench.config.scope
        self._capture = capture

    async def start(self) -> None:
        await self._scope.start(self._capture)
        await self._bench.clock.wait(self._capture.before_s)
        if not await self._poll(self._scope.awaits_trigger):
            raise BenchFault("The scope does not get ready for its trigger", "Check its front panel")

    async def require_untriggered(self) -> None:
        if not await self._scope.awaits_trigger():
            raise BenchFault("The scope is no longer waiting for its trigger", "Check its front panel")

    async def collect(self, triggered_at: float) -> Traces | None:
        """None if the scope saw nothing. Samples that ran off the screen are NaN."""
        clock, after_s = self._bench.clock, as_recorded(self._scope, self._capture).after_s
        await clock.wait_until(clock.after(after_s, since=triggered_at))
        return (
            await self.fetch() if await self._poll(self._scope.has_captured, self._capture.before_s) else None
        )

    async def fetch(self) -> Traces:
        wiring = self._wiring
        current = await self._scope.fetch(wiring.current.channel)
        voltage = await self._scope.fetch(wiring.voltage.channel)
        sensor = await self._scope.fetch(wiring.sensor.channel) if wiring.sensor else None
        if any(len(trace.volts) != len(current.volts) for trace in (voltage, sensor) if trace):
            raise BenchFault("The scope's channels differ in length", "Check its acquisition mode")
        return Traces(
            start_s=current.start_s,
            interval_s=current.interval_s,
            current_A=_on_screen_V(current) / wiring.current.scale_V_per_A,
            voltage_V=_on_screen_V(voltage) / wiring.voltage.scale_V_per_V,
            sensor_V=sensor.volts if sensor else None,
            ceiling_A=_highest_V(current) / wiring.current.scale_V_per_A,
            ceiling_V=_highest_V(voltage) / wiring.voltage.scale_V_per_V,
        )

    async def _poll(self, is_true: Callable[[], Awaitable[bool]], allowance_s: float = 0) -> bool:
        clock = self._bench.clock
        deadline = clock.after(allowance_s) + self._wiring.timeout_s
        while not await is_true():
            if clock.now() > deadline:
                return False
            await asyncio.sleep(_POLL_INTERVAL_S)
        return True


def _highest_V(trace: Trace) -> float:
    return float(np.nanmax(trace.volts, initial=0))


def _on_screen_V(trace: Trace) -> Samples:
    return np.where(trace.clipped, np.nan, trace.volts)
