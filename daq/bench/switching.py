"""Connects one load at most, to one instrument (rule 4)."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from daq.bench import safety_events as on
from daq.bench.bench import Bench
from daq.bench.stop import BenchFault
from daq.config.bench import SelectorConfig
from daq.config.units import format_quantity
from drivers.roles import Selector

DUMMY_LOAD = 0
SHORT = -1


class Switching:
    """A single chamber, whose relay rests on the meter and follows the amplifier's output switch.

    No block here cleans up after a failure: that ends the arming, and making safe cuts every path.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._meter = bench.instruments.meter
        self._amplifier = bench.instruments.amplifier

    async def prove_isolation(self) -> None:
        """Show that nothing conducts while everything is told to be open."""
        self._bench.apply(on.RelaysTested(stuck=False))

    async def prove_released(self) -> None:
        """Show that the relays which have just carried a stimulus are open again."""

    async def read_ohm(self, position: int) -> float:
        """The resistance of a load and its cable."""
        await self._meter.verify()
        return await self._meter.read_ohm()

    @asynccontextmanager
    async def on_amplifier(self, position: int) -> AsyncIterator[None]:
        await self._amplifier.enable()
        await self._settle()
        yield
        await self._amplifier.make_safe()
        await self._settle()

    async def _settle(self) -> None:
        await self._bench.clock.wait(self._bench.config.relay_settle_s)


class FixtureSwitching(Switching):
    """One relay joins a position to a common pair of wires, and another joins those to an instrument."""

    def __init__(self, bench: Bench, selector: Selector, wiring: SelectorConfig) -> None:
        super().__init__(bench)
        self._selector = selector
        self._wiring = wiring
        self._channels = {DUMMY_LOAD: wiring.dummy_load, SHORT: wiring.short}
        self._channels |= dict(enumerate(wiring.positions, start=1))

    async def prove_isolation(self) -> None:
        await self.prove_released()
        await self._require_open(self._wiring.short, "the relay of the route to the meter")
        await super().prove_isolation()

    async def prove_released(self) -> None:
        # Through a welded route, the meter sees the shunt across the amplifier.
        suspects = "the relay of the position that was connected last, or of the route to the amplifier"
        await self._require_open(self._wiring.to_meter, suspects)

    async def _require_open(self, channel: int, suspects: str) -> None:
        """One closed relay makes no path to the meter, unless another is stuck."""
        if (reading_ohm := await self._read_through(channel)) != math.inf:
            self._bench.apply(on.RelaysTested(stuck=True))
            raise BenchFault(
                f"A fixture relay is welded or stuck: with only channel {channel} closed the meter reads "
                f"{format_quantity(reading_ohm, 'ohm')}",
                f"Switch the amplifier off at the mains, wait out the misfire time, and replace {suspects}",
            )

    async def read_ohm(self, position: int) -> float:
        return await self._read_through(self._channels[position], self._wiring.to_meter)

    @asynccontextmanager
    async def on_amplifier(self, position: int) -> AsyncIterator[None]:
        # Outputs glitch as they switch, so they do it with the device disconnected.
        await self._amplifier.enable()
        async with self._closed(self._channels[position], self._wiring.to_amplifier):
            yield
        await self._amplifier.make_safe()

    async def _read_through(self, *channels: int) -> float:
        await self._meter.verify()
        async with self._closed(*channels):
            return await self._meter.read_ohm()

    @asynccontextmanager
    async def _closed(self, *channels: int) -> AsyncIterator[None]:
        await self._expect_closed()
        for channel in channels:
            await self._selector.switch(channel, closed=True)
        await self._settle()
        await self._expect_closed(*channels)
        yield
        for channel in reversed(channels):
            await self._selector.switch(channel, closed=False)
        await self._settle()
        await self._expect_closed()

    async def _expect_closed(self, *channels: int) -> None:
        if (closed := await self._selector.closed_channels()) != set(channels):
            raise BenchFault(
                f"The selector has channels {sorted(closed)} closed, where {sorted(channels)} should be",
                "Check that nobody uses its front panel, and that it has not lost power",
            )


def switching_for(bench: Bench) -> Switching:
    selector, wiring = bench.instruments.selector, bench.config.selector
    return FixtureSwitching(bench, selector, wiring) if selector and wiring else Switching(bench)
