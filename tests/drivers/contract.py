"""A bench for the contract suites: real or simulated, seen only through its drivers, on its dummy load."""

import asyncio
import math
import time
from dataclasses import dataclass

import numpy as np
import pytest

from daq.bench.instruments import Instruments
from daq.bench.limits import command_V, meter_range_ohm
from drivers.errors import InstrumentError
from drivers.roles import Capture, ChannelRange, InterlockState, Waveform, objection_to

READY = InterlockState(door_closed=True, key_on=True)
PATIENCE_S = 20


@dataclass
class Record:
    time_s: np.ndarray
    current_A: np.ndarray
    voltage_V: np.ndarray

    def mean_A(self, start_s, end_s):
        return self.current_A[(self.time_s > start_s) & (self.time_s < end_s)].mean()

    def time_above_s(self, level_A):
        return (self.current_A > level_A).sum() * (self.time_s[1] - self.time_s[0])


class Rig:
    """Every relay that a test closes goes through `close_relays`, which refuses a device's position."""

    def __init__(self, file):
        self.file = file
        self.config = config = file.config
        self.instruments = instruments = Instruments(file)
        self.generator, self.amplifier = instruments.generator, instruments.amplifier
        self.meter, self.scope = instruments.meter, instruments.scope
        self.selector, self.interlock = instruments.selector, instruments.interlock
        self.current_A, self.width_s = config.dummy_load.current_A, config.dummy_load.width_s
        self.tolerance = config.limits.tolerance
        self.range_ohm = meter_range_ohm(self.meter.test_currents_A, None)
        self._watching = None
        self._tripped = False

    async def open(self):
        assert await self.instruments.make_safe() == {}
        await self.instruments.identify()
        await self._require_ready()
        self._watching = asyncio.create_task(self._watch_interlock())
        await self.instruments.initialise(None)
        await self._require_only_the_dummy_load()

    async def close(self):
        if self._watching:
            self._watching.cancel()
        unconfirmed = await self.instruments.make_safe()
        await self.instruments.close()
        if unconfirmed:
            pytest.exit(f"State unknown, do not approach: {unconfirmed}", 1)

    async def close_relays(self, *names):
        """Opens every relay, then closes those named as in the bench file."""
        assert set(names) <= {"dummy_load", "short", "to_meter", "to_amplifier"}
        if self.selector:
            await self.selector.make_safe()
            for name in names:
                await self.selector.switch(getattr(self.config.selector, name), closed=True)
        await self.wait(self.config.relay_settle_s)

    async def read_ohm(self, *names):
        await self.close_relays(*names, "to_meter")
        return await self.meter.read_ohm()

    def waveform(self, shape="pulse", share=1.0, width_s=None):
        peak_V = command_V(self.config, self.current_A * share, self.loop_ohm)
        return Waveform(shape, peak_V, width_s or self.width_s)

    def can_give(self, waveform):
        return objection_to(self.generator, waveform) is None

    def capture(self, record_s, top_A=None):
        """The screen holds twice the check's current, so that a doubled voltage shows."""
        wiring, top_A = self.config.scope, top_A or 2.5 * self.current_A
        tops_V = {
            wiring.current.channel: top_A * wiring.current.scale_V_per_A,
            wiring.voltage.channel: 2.5 * self.current_A * self.loop_ohm * wiring.voltage.scale_V_per_V,
        }
        screens = {channel: ChannelRange(-0.15 * top_V, top_V) for channel, top_V in tops_V.items()}
        level_V = 0.15 * self.current_A * wiring.current.scale_V_per_A
        return Capture(screens, wiring.current.channel, level_V, record_s / 4, record_s, points=2000)

    async def get_ready(self, waveform, capture):
        """Everything but the trigger."""
        await self._require_ready()
        await self.amplifier.make_safe()
        await self.close_relays()
        await self.generator.configure(waveform)
        await self.scope.start(capture)
        await self.amplifier.enable()
        await self.close_relays("dummy_load", "to_amplifier")
        await until(self.scope.awaits_trigger)
        await self.amplifier.verify()
        await self.generator.verify(waveform)

    async def record(self):
        await until(self.scope.has_captured)
        wiring = self.config.scope
        current = await self.scope.fetch(wiring.current.channel)
        voltage = await self.scope.fetch(wiring.voltage.channel)
        return Record(
            current.start_s + current.interval_s * np.arange(len(current.volts)),
            current.volts / wiring.current.scale_V_per_A,
            voltage.volts / wiring.voltage.scale_V_per_V,
        )

    async def shoot(self, waveform):
        await self.get_ready(waveform, self.capture(3 * waveform.duration_s))
        await self.generator.trigger()
        return await self.record()

    def long_pulse(self):
        """Half the check's current for two real seconds, or as long as the bench allows above one."""
        second_s = self.config.clock_speed
        width_s = min(2 * second_s, self.config.limits.max_width_s)
        if width_s < 1.5 * second_s or 1.25 * second_s > self.scope.longest_record_s:
            pytest.skip("the bench allows no pulse long enough to cut")
        return self.waveform(share=0.5, width_s=width_s)

    async def assert_cuts_the_current(self, source):
        second_s = self.config.clock_speed
        await self.get_ready(self.long_pulse(), self.capture(second_s))
        await self.generator.trigger()
        await self.wait(0.02 * second_s)
        await source.make_safe()
        record = await self.record()
        assert record.mean_A(0.002 * second_s, 0.018 * second_s) > 0.4 * self.current_A
        assert abs(record.mean_A(0.9 * second_s, second_s)) < 0.02 * self.current_A

    async def wait(self, bench_s):
        await asyncio.sleep(bench_s / self.config.clock_speed)

    async def _require_ready(self):
        if self._tripped or await self.interlock.read() != READY:
            pytest.exit("Close the door and turn the key on, then run the suite again.", 1)

    async def _require_only_the_dummy_load(self):
        cable_ohm = self.config.cable_resistance_ohm
        if self.selector:
            if await self.read_ohm() != math.inf:
                pytest.exit("Something conducts with every position open. A relay may be welded.", 1)
            cable_ohm = await self.read_ohm("short")
        self.loop_ohm = await self.read_ohm("dummy_load")
        await self.close_relays()
        if not abs((self.loop_ohm - cable_ohm) / self.config.dummy_load.resistance_ohm - 1) < 0.05:
            pytest.exit("The meter does not read the dummy load. Put it, and no device, in its place.", 1)

    async def _watch_interlock(self):
        """A hard-wired watchdog needs the heartbeat, and an opened door ends the stimulus."""
        try:
            while await self.interlock.read() == READY:
                await self.interlock.beat()
                await asyncio.sleep(0.05)
        except InstrumentError:
            pass
        self._tripped = True
        await self.instruments.make_safe()


async def until(is_true):
    give_up_at = time.monotonic() + PATIENCE_S
    while not await is_true():
        assert time.monotonic() < give_up_at, f"{is_true.__name__} never came true"
        await asyncio.sleep(0.005)
