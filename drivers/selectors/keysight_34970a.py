"""Keysight 34970A, 34972A or DAQ970A switch unit. Its relays latch, so losing power opens nothing."""

import asyncio
import re
from collections.abc import Iterable

from drivers.errors import SettingError
from drivers.link import SerialDefaults
from drivers.replies import Expect, flag, parse_flag
from drivers.roles import Connection, Identity, SerialFormat
from drivers.scpi import ScpiInstrument, join

SLOTS = (100, 200, 300)
# Cards whose channels can each be opened and closed alone.
CARD_CHANNELS = {"34901A": 20, "34902A": 16, "34903A": 20, "DAQM901A": 20, "DAQM902A": 16, "DAQM903A": 20}


class Keysight34970A(ScpiInstrument):
    MODEL = r"^(3497[02]A|DAQ97[03]A)$"
    NAME = "Keysight 34970A switch unit"
    SERIAL = SerialDefaults(SerialFormat(57600, 8, "none", 1), "xon_xoff")

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._fitted: list[int] = []
        self._maybe_closed: set[int] = set()

    async def connect(self) -> Identity:
        identity = await super().connect()
        # A DAQ970A has the same channel numbers, but calls its slots 1 to 3.
        names = [slot // 100 if identity.model.upper().startswith("DAQ") else slot for slot in SLOTS]
        cards = [await self.transport.ask(join([f"SYST:CTYP? {name}"]), _parse_card) for name in names]
        self._fitted = [
            slot + number
            for slot, card in zip(SLOTS, cards, strict=True)
            for number in range(1, CARD_CHANNELS.get(card, 0) + 1)
        ]
        if not self._fitted:
            raise SettingError(f"{self.label}: it holds no switch card. Fit a 34903A.")
        return identity

    async def initialise(self, channels: frozenset[int]) -> None:
        await self.make_safe()
        self._require_fitted(channels)
        await self.reset()
        # As shipped, it closes again after a power cut whatever was closed before.
        await self.exchange(["MEM:STAT:REC:AUTO OFF"], [flag("MEM:STAT:REC:AUTO", False), self._all_open()])

    async def switch(self, channel: int, closed: bool) -> None:
        self._require_fitted([channel])
        moved = [flag("*OPC", True), flag(f"ROUT:CLOS? (@{channel})", closed)]
        if closed:
            self._maybe_closed.add(channel)
            await self.energise(f"ROUT:CLOS (@{channel})", moved, self.transport.safe_requests)
        else:
            await self.exchange([f"ROUT:OPEN (@{channel})"], moved)
            self._maybe_closed.discard(channel)
        await self.poll_until(":ROUT:DONE?", parse_flag, "its relays are still moving")

    async def closed_channels(self) -> frozenset[int]:
        self._require_fitted([])
        (closed,) = await self.exchange(queries=[(f"ROUT:CLOS? {_listed(self._fitted)}", self._parse_closed)])
        return frozenset(closed)

    async def make_safe(self) -> None:
        await (self._open_all() if self._fitted else asyncio.shield(self._find_cards_and_open_all()))

    async def _find_cards_and_open_all(self) -> None:
        await self.connect()
        await self._open_all()

    async def _open_all(self) -> None:
        # Relays move one after another, so those that may carry the current go first.
        lists = [channels for channels in (self._maybe_closed, self._fitted) if channels]
        await self.cut(
            [f"ROUT:OPEN {_listed(each)}" for each in lists], [flag("*OPC", True), self._all_open()]
        )
        self._maybe_closed.clear()

    def _all_open(self) -> Expect:
        return Expect(
            f"ROUT:CLOS? {_listed(self._fitted)}", "all 0", lambda text: not self._parse_closed(text)
        )

    def _parse_closed(self, text: str) -> list[int]:
        states = [parse_flag(field) for field in text.split(",")]
        if len(states) != len(self._fitted):
            raise ValueError(f"expected the states of {len(self._fitted)} channels")
        return [channel for channel, closed in zip(self._fitted, states, strict=True) if closed]

    def _require_fitted(self, channels: Iterable[int]) -> None:
        if not self._fitted:
            raise SettingError(f"{self.label}: it has not been connected")
        if missing := set(channels).difference(self._fitted):
            raise SettingError(
                f"{self.label}: it has no channel {_listed(missing)}; it has {_listed(self._fitted)}"
            )


def _listed(channels: Iterable[int]) -> str:
    """A channel list with runs shortened, such as (@101:120,203)."""
    runs: list[list[int]] = []
    for channel in sorted(channels):
        if runs and runs[-1][-1] == channel - 1:
            runs[-1][1:] = [channel]
        else:
            runs.append([channel])
    return f"(@{','.join(':'.join(map(str, run)) for run in runs)})"


def _parse_card(text: str) -> str:
    if not (match := re.fullmatch(r'"?[\w -]+,(\w+),[\w -]+,[\w. -]+"?', text)):
        raise ValueError("expected the name of a card")
    return match[1]
