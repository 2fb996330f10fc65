"""Keysight InfiniiVision oscilloscope. Never sends DIGitize, which blocks the link until a trigger."""

from typing import NamedTuple

import numpy as np

from drivers.errors import LinkError, SettingError
from drivers.replies import Expect, flag, number, parse_flag, parse_integer, parse_number, word
from drivers.roles import Capture, ChannelRange, Connection, Trace
from drivers.scpi import ScpiInstrument

RUNNING_BIT = 8
HOLE, CLIPPED_LOW, CLIPPED_HIGH = 0, 1, 255
MIN_SPAN_V = 8e-3
MIN_POINTS = 100
SLOWEST_BYTES_PER_S = 100e3
# The scope rounds its scales; the preamble gives the true ones.
SCALE_TOLERANCE = 0.02


class Preamble(NamedTuple):
    format: float
    type: float
    points: float
    averages: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float


class KeysightInfiniiVision(ScpiInstrument):
    MODEL = r"^(DSO|MSO|EDU)[- ]?X ?[1-6]\d{3}"
    NAME = "Keysight InfiniiVision oscilloscope"

    longest_record_s = 500.0

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._capture: Capture | None = None
        self._armed = self._triggered = self._running = False

    async def initialise(self) -> None:
        self._capture = None
        await self.reset()
        await self.exchange(["STOP"], queries=[("*OPC?", parse_flag)])

    async def start(self, capture: Capture) -> None:
        record_s = capture.before_s + capture.after_s
        if not 0 < record_s <= self.longest_record_s:
            raise SettingError(
                f"{self.label}: it cannot record for {record_s:g} s, only up to {self.longest_record_s:g} s"
            )
        self._capture = None
        self._armed = self._triggered = False
        settings = _settings(capture)
        # Reading an event register clears it, which discards what the last acquisition left there.
        stale = [("*OPC?", parse_flag), ("AER?", parse_flag), ("TER?", parse_flag)]
        await self.exchange(["STOP", *(f"{each.header} {each.wanted}" for each in settings)], settings, stale)
        await self.exchange(["SING"])
        self._capture = capture

    async def awaits_trigger(self) -> bool:
        await self._poll()
        if self._triggered:
            raise SettingError(f"{self.label}: it triggered before the stimulus; look for noise or a current")
        if self._armed and not self._running:
            raise SettingError(f"{self.label}: it was stopped while it waited for the trigger")
        return self._armed

    async def has_captured(self) -> bool:
        await self._poll()
        return self._triggered and not self._running

    async def fetch(self, channel: int) -> Trace:
        capture = self._started()
        if channel not in capture.channels or not self._triggered or self._running:
            raise SettingError(f"{self.label}: it holds no finished record of channel {channel}")
        commands = [
            f"WAV:SOUR CHAN{channel}",
            "WAV:POIN:MODE RAW",
            f"WAV:POIN {max(capture.points, MIN_POINTS)}",
        ]
        expected = [word("WAV:SOUR", f"CHAN{channel}"), word("WAV:FORM", "BYTE"), flag("WAV:UNS", True)]
        (preamble,) = await self.exchange(commands, expected, [("WAV:PRE?", _parse_preamble)])
        block = await self.transport.ask_block(":WAV:DATA?", preamble.points / SLOWEST_BYTES_PER_S)
        if len(block) != preamble.points:
            raise LinkError(f"{self.label}: it sent {len(block)} points, not {preamble.points:g}")
        return _trace(preamble, block)

    async def _poll(self) -> None:
        self._started()
        armed, condition, triggered = await self.exchange(
            queries=[("AER?", parse_flag), ("OPER:COND?", parse_integer), ("TER?", parse_flag)]
        )
        # Each event is reported only once.
        self._armed |= armed
        self._triggered |= triggered
        self._running = bool(condition & RUNNING_BIT)

    def _started(self) -> Capture:
        if self._capture is None:
            raise SettingError(f"{self.label}: no acquisition has been started")
        return self._capture


def _settings(capture: Capture) -> list[Expect]:
    """In the order in which they must be set."""
    record_s = capture.before_s + capture.after_s
    trigger_span_V = _span_V(capture.channels[capture.trigger_channel])
    return [
        *(each for channel, screen in capture.channels.items() for each in _channel(channel, screen)),
        word("ACQ:TYPE", "NORM"),
        word("TIM:MODE", "MAIN"),
        word("TIM:REF", "CENT"),
        number("TIM:RANG", record_s, SCALE_TOLERANCE),
        number("TIM:POS", (capture.after_s - capture.before_s) / 2, absolute=record_s * 0.005),
        word("TRIG:MODE", "EDGE"),
        word("TRIG:SWE", "NORM"),
        word("TRIG:EDGE:SOUR", f"CHAN{capture.trigger_channel}"),
        word("TRIG:EDGE:SLOP", "POS"),
        number("TRIG:EDGE:LEV", capture.trigger_level_V, absolute=trigger_span_V * 0.01),
        word("WAV:FORM", "BYTE"),
    ]


def _channel(channel: int, screen: ChannelRange) -> list[Expect]:
    span_V = _span_V(screen)
    return [
        flag(f"CHAN{channel}:DISP", True),
        number(f"CHAN{channel}:PROB", 1),
        word(f"CHAN{channel}:COUP", "DC"),
        flag(f"CHAN{channel}:INV", False),
        number(f"CHAN{channel}:RANG", span_V, SCALE_TOLERANCE),
        number(f"CHAN{channel}:OFFS", (screen.high_V + screen.low_V) / 2, absolute=span_V * 0.01),
    ]


def _span_V(screen: ChannelRange) -> float:
    return max(screen.high_V - screen.low_V, MIN_SPAN_V)


def _parse_preamble(text: str) -> Preamble:
    fields = [parse_number(field) for field in text.split(",")]
    if len(fields) != len(Preamble._fields):
        raise ValueError("expected a preamble of ten fields")
    preamble = Preamble(*fields)
    if preamble.format != 0 or preamble.type != 0:
        raise ValueError("expected plain samples of one byte")
    if min(preamble.points, preamble.x_increment, preamble.y_increment) <= 0:
        raise ValueError("expected a record with points in it")
    return preamble


def _trace(preamble: Preamble, block: bytes) -> Trace:
    codes = np.frombuffer(block, dtype=np.uint8)
    volts = (codes.astype(np.float64) - preamble.y_reference) * preamble.y_increment + preamble.y_origin
    volts[codes == HOLE] = np.nan
    return Trace(
        start_s=preamble.x_origin - preamble.x_reference * preamble.x_increment,
        interval_s=preamble.x_increment,
        volts=volts,
        clipped=(codes == CLIPPED_LOW) | (codes == CLIPPED_HIGH),
    )
