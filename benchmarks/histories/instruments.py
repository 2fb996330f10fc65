"""The driver roles, played on the world.

A command acts as it is sent. Around an act its reply comes a turn later, so that the act can fall between.
"""

import asyncio
from math import inf, nan

import numpy as np

from benchmarks.histories.world import CABLE_OHM, TO_AMPLIFIER, TO_METER
from drivers.errors import LinkError, SettingError
from drivers.roles import Identity, InterlockState, Trace

AMPERES_PER_VOLT = 2.0
CURRENT, VOLTAGE, SENSOR = 1, 2, 3
_EXCHANGE_S = 1e-4
_UNCLIPPED = np.zeros(2, bool)


class Instrument:
    """One that is "dead" fails at once, one that "hangs" after its timeout, and a "mute" one obeys first."""

    has_serial = True

    def __init__(self, program, role, connection):
        self._program, self._world, self._role = program, program.world, role
        self._timeout_s = connection.timeout_s

    async def _ask(self, act=None):
        world = self._world
        if not self._program.is_alive:
            raise LinkError("The program is dead.")
        fault = world.faults.get(self._role)
        reply = act() if act and fault not in ("dead", "hangs") else None
        world.now += _EXCHANGE_S
        if fault or self._program.lab.act_is_near:
            await asyncio.sleep(self._timeout_s if fault == "hangs" else 0)
        if fault in ("dead", "hangs", "mute"):
            world.tally["failed exchanges"] += 1
            raise LinkError(f"The {self._role} does not answer.")
        return reply

    async def connect(self):
        await self._ask()
        serial = f"{self._role}-{self._world.serials[self._role]}" if self.has_serial else "0"
        return Identity("Model", self._role, serial, "1")

    async def close(self):
        pass

    def initialise(self, *settings):
        return self._ask()

    def verify(self, *settings):
        return self._ask()


class Source(Instrument):
    def initialise(self, *settings):
        return self.make_safe()

    def make_safe(self):
        return self._ask(self._cut)

    def _cut(self):
        self._world.cut()
        setattr(self._world, f"{self._role}_on", False)

    def enable(self):
        return self._ask(self._switch_on)

    def _switch_on(self):
        self._world.energise(f"the {self._role} was switched on")
        setattr(self._world, f"{self._role}_on", True)


class Amplifier(Source):
    switchable = True


class Generator(Source):
    def least_peak_V(self, load_ohm):
        return 0.001

    def configure(self, waveform):
        self._waveform = waveform
        return self.enable()

    def trigger(self):
        waveform = self._waveform
        return self._ask(lambda: self._program.trigger(waveform.peak_V * AMPERES_PER_VOLT, waveform.width_s))


class Meter(Instrument):
    has_serial = False

    @property
    def test_currents_A(self):
        return {100.0: 0.001}

    def read_ohm(self):
        return self._ask(self._ohm)

    def _ohm(self):
        siemens = sum(1 / self._world.ohm(place) for place in self._world.connected(TO_METER))
        return CABLE_OHM + 1 / siemens if siemens else inf


class Scope(Instrument):
    """A trace is two numbers, which `edges` reads. A "blind" scope misses its trigger."""

    longest_record_s = 100.0

    def start(self, capture):
        self._before = self._world.last
        return self._ask()

    def awaits_trigger(self):
        return self._ask(lambda: True)

    def has_captured(self):
        world = self._world
        return self._ask(lambda: world.last is not self._before and world.faults.get("scope") != "blind")

    async def fetch(self, channel):
        await self._ask()
        seen = self._world.last
        if seen is self._before:
            raise SettingError("The scope holds no record.")
        numbers = {
            CURRENT: (seen.current_A, seen.lasted_s),
            VOLTAGE: (seen.current_A * (2.0 if seen.device else 1.0), 0.0),
            SENSOR: (seen.goes_s if seen.outcome == "fire" else nan, 0.0),
        }
        return Trace(0.0, 1e-6, np.array(numbers[channel]), _UNCLIPPED)


class Selector(Source):
    def _cut(self):
        self._world.cut()
        self._world.closed.clear()

    def switch(self, channel, closed):
        def move():
            if closed and channel == TO_AMPLIFIER:
                self._world.energise("a load was put on the amplifier")
            self._world.cut()
            (self._world.closed.add if closed else self._world.closed.discard)(channel)

        return self._ask(move)

    def closed_channels(self):
        return self._ask(lambda: frozenset(self._world.closed))


class Interlock(Instrument):
    has_serial = False

    def read(self):
        return self._ask(lambda: InterlockState(*self._world.read_interlock()))

    def beat(self):
        return self._ask(lambda: self._world.energise("the heartbeat was toggled"))


ROLES = {each.__name__.lower(): each for each in (Generator, Amplifier, Meter, Scope, Selector, Interlock)}
