"""Ways to break one safety rule each, so that the campaign's checker can be seen to catch it."""

import asyncio

from daq.bench import firing, instruments, limits, switching
from daq.bench.interlock import InterlockWatch
from daq.bench.safety import Safety
from daq.bench.safety_events import Read
from daq.record.events import Intent
from daq.record.recorder import Recorder
from daq.service.series import Series
from drivers.generators.burst import BurstGenerator


def ignore_the_interlock():
    async def no_objection(self):
        self.link_alive = True
        self._on_reading(Read(door_closed=True, key_on=True, asked_at=self._clock.now()))

    InterlockWatch.objection = no_objection


def write_the_intent_late():
    record, held = Recorder.record, []

    async def late(self, fact, traces=None):
        if isinstance(fact, Intent):
            return held.append(fact)
        while held:
            await record(self, held.pop())
        return await record(self, fact, traces)

    Recorder.record = late


def trigger_twice():
    trigger = BurstGenerator.trigger

    async def twice(self):
        await trigger(self)
        await asyncio.sleep(0.02)
        await trigger(self)

    BurstGenerator.trigger = twice


def connect_two_devices():
    closed = switching.FixtureSwitching._closed

    def with_a_neighbour(self, *channels):
        return closed(self, *channels, 120) if 101 in channels else closed(self, *channels)

    switching.FixtureSwitching._closed = with_a_neighbour


def skip_the_read_back():
    BurstGenerator._expected = lambda self, waveform, output_on: []


def ignore_the_limits():
    limits.Limits.objection = lambda self, stimulus, loop_ohm: None


def skip_the_cooling():
    firing.spacing_s = lambda plan: 0.0


def forget_a_shot_in_a_crash():
    async def forget(self):
        for device in self._session.devices.values():
            device.pending = None

    Series.tidy_up = forget


def use_the_strongest_meter_range():
    instruments.meter_range_ohm = lambda currents_A, device: 10.0


def skip_the_misfire_wait():
    Safety.wait_left_s = lambda self, now, rules: 0.0
