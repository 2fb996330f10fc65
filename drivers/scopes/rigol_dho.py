"""Rigol DHO oscilloscope. Nothing in it waits or latches, so every step is polled for."""

from functools import partial

import numpy as np

from drivers.errors import SettingError
from drivers.lines import LineLimits
from drivers.replies import Expect, flag, number, parse_flag, parse_number, parse_word, word
from drivers.roles import Capture, ChannelRange, Trace
from drivers.scopes.single_shot import (
    SCALE_TOLERANCE,
    SingleShotScope,
    centre_V,
    commands_for,
    parse_preamble,
)
from drivers.scpi import RESET_S

DIVISIONS_HIGH, DIVISIONS_WIDE = 8, 10
# Its twelve bits are left-justified.
END_CODES = (0x000F, 0xFFF0)
WORDS, RAW = 1, 2


class RigolDho(SingleShotScope):
    MODEL = r"^DHO\d{3,4}[A-Z]?$"
    NAME = "Rigol DHO oscilloscope"
    LINE = LineLimits(joins=False)
    SPANS_V = (8e-3, 80.0)
    TIME_STEPS = (1, 2, 5)

    longest_record_s = 1000.0

    async def stop_and_reset(self) -> None:
        await self.reset()
        await self.poll_until("*OPC?", parse_flag, "it has not finished its reset", RESET_S)
        await self._stop()

    async def acquire(self, capture: Capture) -> None:
        await self._stop()
        settings = self._settings(capture)
        await self.exchange(commands_for(settings), settings)
        # Cleared, so that a touch of the Stop key cannot leave the last shot's record to be read.
        await self.exchange(["CLE", "SING"])

    async def poll(self) -> None:
        (state,) = await self.exchange(queries=[("TRIG:STAT?", parse_word)])
        # Until it has been seen to wait, STOP may be the one from before the start.
        self.armed |= state == "WAIT"
        self.triggered = self.armed and state != "WAIT"
        self.running = state != "STOP"

    async def read(self, channel: int, capture: Capture) -> Trace:
        points = self.points_needed(capture)
        # Going by way of NORM refreshes the preamble.
        source = [word("WAV:SOUR", f"CHAN{channel}"), word("WAV:MODE", "RAW"), word("WAV:FORM", "WORD")]
        (preamble,) = await self.exchange(
            ["WAV:MODE NORM", *commands_for(source), "WAV:STAR 1", f"WAV:STOP {points}"],
            source,
            [("WAV:PRE?", partial(parse_preamble, format=WORDS, type=RAW))],
        )
        codes = np.frombuffer(await self.read_block(":WAV:DATA?", 2 * points), dtype="<u2").astype(float)
        volts = (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment
        if channel == capture.trigger_channel and volts.max() < capture.trigger_level_V / 2:
            raise SettingError(f"{self.label}: it was stopped, and its record holds no trigger")
        # No code marks clipping.
        screen = capture.channels[channel]
        off_screen = np.abs(volts - centre_V(screen)) > self.span_V(screen) / 2
        clipped = off_screen | (codes <= END_CODES[0]) | (codes >= END_CODES[1])
        return self.as_asked(Trace(preamble.x_origin, preamble.x_increment, volts, clipped), capture)

    async def _stop(self) -> None:
        await self.exchange(["STOP"])
        await self.poll_until(":TRIG:STAT?", lambda text: parse_word(text) == "STOP", "it has not stopped")

    def _settings(self, capture: Capture) -> list[Expect]:
        """In the order in which they must be set."""
        record_s = capture.before_s + capture.after_s
        trigger_span_V = self.span_V(capture.channels[capture.trigger_channel])
        return [
            *(each for shown in capture.channels.items() for each in self._channel(*shown)),
            word("ACQ:TYPE", "NORM"),
            flag("TIM:ROLL", False),
            Expect("ACQ:MDEP", str(capture.points), lambda text: parse_number(text) == capture.points),
            number("TIM:MAIN:SCAL", record_s / DIVISIONS_WIDE, 1e-3),
            number("TIM:MAIN:OFFS", (capture.after_s - capture.before_s) / 2, absolute=record_s * 0.002),
            word("TRIG:MODE", "EDGE"),
            word("TRIG:EDGE:SOUR", f"CHAN{capture.trigger_channel}"),
            word("TRIG:EDGE:SLOP", "POS"),
            number("TRIG:EDGE:LEV", capture.trigger_level_V, absolute=trigger_span_V * 0.01),
        ]

    def _channel(self, channel: int, screen: ChannelRange) -> list[Expect]:
        span_V = self.span_V(screen)
        return [
            flag(f"CHAN{channel}:DISP", True),
            number(f"CHAN{channel}:PROB", 1),
            word(f"CHAN{channel}:COUP", "DC"),
            flag(f"CHAN{channel}:INV", False),
            Expect(f"CHAN{channel}:BWL", "20M", lambda text: text == "20M"),
            # Otherwise the scale snaps to 1, 2 or 5.
            flag(f"CHAN{channel}:VERN", True),
            number(f"CHAN{channel}:SCAL", span_V / DIVISIONS_HIGH, SCALE_TOLERANCE),
            # Mid-screen is minus the offset.
            number(f"CHAN{channel}:OFFS", -centre_V(screen), absolute=span_V * 0.01),
        ]
