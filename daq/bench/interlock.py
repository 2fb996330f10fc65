"""Reads the door loop and the key, and drives the heartbeat."""

import asyncio
from collections.abc import Callable

from daq.bench.clock import Clock
from daq.bench.safety import objection
from daq.bench.safety_events import Read
from daq.bench.stop import BenchFault, Stop
from drivers.errors import InstrumentError
from drivers.roles import Interlock

POLL_INTERVAL_S = 0.005
HEARTBEAT_INTERVAL_S = 0.1
# No trigger comes sooner after arming, so that the hard-wired watchdog has closed the firing path.
WATCHDOG_PULL_IN_S = 0.5


class InterlockWatch:
    """Tells `on_reading` of every reading, and `on_open` of whatever forbids a stimulus."""

    def __init__(
        self,
        interlock: Interlock,
        on_open: Callable[[Stop], None],
        on_reading: Callable[[Read], None] = lambda _: None,
    ) -> None:
        self._interlock = interlock
        self._on_open = on_open
        self._on_reading = on_reading
        self._clock = Clock()
        self.link_alive = False

    async def objection(self) -> Stop | None:
        """Read the interlock now. Anything but a closed door and a turned key forbids a stimulus."""
        asked_at = self._clock.now()
        try:
            state = await self._interlock.read()
        except InstrumentError as error:
            return self._link_failed(error)
        self.link_alive = True
        self._on_reading(Read(state.door_closed, state.key_on, asked_at))
        return objection(state.door_closed, state.key_on)

    async def watch(self) -> None:
        while True:
            # A dead link has tripped the bench already, and is opened again before the next arming.
            if self.link_alive and (reason := await self.objection()):
                self._on_open(reason)
            await asyncio.sleep(POLL_INTERVAL_S)

    async def beat(self) -> None:
        """Toggle the heartbeat. It runs on the event loop, so that a hung process lets the watchdog drop."""
        try:
            await self._interlock.beat()
        except InstrumentError as error:
            raise self._link_failed(error) from error

    async def keep_beating(self, require_lease: Callable[[], None] = lambda: None) -> None:
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_INTERVAL_S)
                require_lease()
                await self.beat()
        except Stop as stop:
            self._on_open(stop)

    def _link_failed(self, error: InstrumentError) -> Stop:
        self.link_alive = False
        fault = BenchFault(str(error), "Until it can be read, the door counts as open")
        self._on_open(fault)
        return fault
