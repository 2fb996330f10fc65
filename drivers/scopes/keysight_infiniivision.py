"""Keysight InfiniiVision oscilloscope. Never sends DIGitize, which blocks the link until a trigger."""

from functools import partial

import numpy as np

from drivers.replies import Expect, flag, number, parse_flag, parse_integer, word
from drivers.roles import Capture, ChannelRange, Trace
from drivers.scopes.single_shot import (
    SCALE_TOLERANCE,
    Preamble,
    SingleShotScope,
    centre_V,
    commands_for,
    next_step,
    parse_preamble,
)

RUNNING_BIT = 8
HOLE, CLIPPED_LOW, CLIPPED_HIGH = 0, 1, 255
MIN_POINTS = 100
# It would round any other count down.
POINT_STEPS = (1, 2, 5)


class KeysightInfiniiVision(SingleShotScope):
    MODEL = r"^(DSO|MSO|EDU)[- ]?X ?[1-6]\d{3}"
    NAME = "Keysight InfiniiVision oscilloscope"
    SPANS_V = (8e-3, 40.0)

    longest_record_s = 500.0

    async def stop_and_reset(self) -> None:
        await self.reset()
        await self.exchange(["STOP"], queries=[("*OPC?", parse_flag)])

    async def acquire(self, capture: Capture) -> None:
        settings = self._settings(capture)
        # Reading an event register clears it, which discards what the last acquisition left there.
        stale = [("*OPC?", parse_flag), ("AER?", parse_flag), ("TER?", parse_flag)]
        await self.exchange(["STOP", *commands_for(settings)], settings, stale)
        await self.exchange(["SING"])

    async def poll(self) -> None:
        armed, condition, triggered = await self.exchange(
            queries=[("AER?", parse_flag), ("OPER:COND?", parse_integer), ("TER?", parse_flag)]
        )
        # Each event is reported only once.
        self.armed |= armed
        self.triggered |= triggered
        self.running = bool(condition & RUNNING_BIT)

    async def read(self, channel: int, capture: Capture) -> Trace:
        # To ask for more than it holds is an error, and only a stopped scope knows how many that is.
        (held,) = await self.exchange(
            [f"WAV:SOUR CHAN{channel}", "WAV:POIN:MODE RAW"], queries=[("ACQ:POIN?", parse_integer)]
        )
        points = min(round(next_step(max(capture.points, MIN_POINTS), POINT_STEPS)), held)
        expected = [word("WAV:SOUR", f"CHAN{channel}"), word("WAV:FORM", "BYTE"), flag("WAV:UNS", True)]
        (preamble,) = await self.exchange(
            [f"WAV:POIN {points}"], expected, [("WAV:PRE?", partial(parse_preamble, format=0, type=0))]
        )
        return _trace(preamble, await self.read_block(":WAV:DATA?", int(preamble.points)))

    def _settings(self, capture: Capture) -> list[Expect]:
        """In the order in which they must be set."""
        record_s = capture.before_s + capture.after_s
        trigger_span_V = self.span_V(capture.channels[capture.trigger_channel])
        return [
            *(each for shown in capture.channels.items() for each in self._channel(*shown)),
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

    def _channel(self, channel: int, screen: ChannelRange) -> list[Expect]:
        span_V = self.span_V(screen)
        return [
            flag(f"CHAN{channel}:DISP", True),
            number(f"CHAN{channel}:PROB", 1),
            word(f"CHAN{channel}:COUP", "DC"),
            flag(f"CHAN{channel}:INV", False),
            flag(f"CHAN{channel}:BWL", True),
            number(f"CHAN{channel}:RANG", span_V, SCALE_TOLERANCE),
            number(f"CHAN{channel}:OFFS", centre_V(screen), absolute=span_V * 0.01),
        ]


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
