"""Watches the door loop and the key, and drives the heartbeat."""

import asyncio
from collections.abc import Callable

from daq.bench.stop import BenchFault, Stop
from drivers.errors import InstrumentError
from drivers.roles import Interlock

POLL_INTERVAL_S = 0.005
HEARTBEAT_INTERVAL_S = 0.1
# No trigger comes sooner after arming, so that the hard-wired watchdog has closed the firing path.
WATCHDOG_PULL_IN_S = 0.5


class InterlockWatch:
    def __init__(self, interlock: Interlock, on_open: Callable[[Stop], None]) -> None:
        self._interlock = interlock
        self._on_open = on_open
        self.link_alive = False
        self.door_closings = 0
        self.door_closed = True

    async def objection(self) -> Stop | None:
        """Read the interlock now. Anything but a closed door and a turned key forbids a stimulus."""
        try:
            state = await self._interlock.read()
        except InstrumentError as error:
            return self._link_failed(error)
        self.link_alive = True
        self.door_closings += state.door_closed and not self.door_closed
        self.door_closed = state.door_closed
        if not state.door_closed:
            return Stop("interlock", "The door loop is open. Clear the chamber, and close the door.")
        if not state.key_on:
            return Stop("interlock", "The arming key is off. Turn it on when the chamber is clear.")
        return None

    async def watch(self) -> None:
        while True:
            # A dead link has tripped the bench already, and is opened again before the next arming.
            if self.link_alive and (objection := await self.objection()):
                self._on_open(objection)
            await asyncio.sleep(POLL_INTERVAL_S)

    async def beat(self) -> None:
        """Toggle the heartbeat. It runs on the event loop, so that a hung process lets the watchdog drop."""
        try:
            await self._interlock.beat()
        except InstrumentError as error:
            raise self._link_failed(error) from error

    async def keep_beating(self) -> None:
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_INTERVAL_S)
                await self.beat()
        except Stop as stop:
            self._on_open(stop)

    def _link_failed(self, error: InstrumentError) -> Stop:
        self.link_alive = False
        return BenchFault(str(error), "Until it can be read, the door counts as open")
