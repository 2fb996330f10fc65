"""Tektronix 4000 and 5 series oscilloscopes. Never asks *OPC? while acquiring, which would block the link."""

import re

import numpy as np

from drivers.errors import LinkError
from drivers.replies import Expect, flag, keyword, number, parse_flag, parse_integer, parse_number, parse_word
from drivers.roles import Capture, ChannelRange, Connection, Identity, Trace
from drivers.scopes.single_shot import SCALE_TOLERANCE, SingleShotScope, centre_V, commands_for

DIVISIONS = 10
# Clipping has no code of its own: two-byte samples stop near 127 × 256, just off the screen.
EDGE_OF_SCREEN_CODE = 124 * 256
# The fields of the whole preamble differ between models, so each is asked for by name.
PREAMBLE = ("YMU", "YOF", "YZE", "XIN", "XZE", "PT_O", "NR_P")
# Its queue is empty, or holds only what the next *ESR? will release.
NO_EVENTS = (0, 1)

_SERIES_4000 = r"(MSO|DPO|MDO)4\d{3}[BC]?(-\w+)?"
# The MSO44 and MSO64 speak like the 5 series. The older MSO5054 does not.
_SERIES_5 = r"MSO[456][468](B|LP)?"


class TektronixMso(SingleShotScope):
    MODEL = rf"^({_SERIES_4000}|{_SERIES_5})$"
    NAME = "Tektronix oscilloscope"
    ERROR_QUERY = "ALLEV?"
    SPANS_V = (10e-3, 100.0)
    TIME_STEPS = (1, 2, 4)

    longest_record_s = 1000.0

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._is_4000 = False

    async def connect(self) -> Identity:
        identity = await super().connect()
        self._is_4000 = re.fullmatch(_SERIES_4000, identity.model, re.IGNORECASE) is not None
        return identity

    def is_error(self, reply: str) -> bool:
        return parse_integer(reply.partition(",")[0]) not in NO_EVENTS

    async def stop_and_reset(self) -> None:
        # A reset leaves these two as they were, and with headers on no reply is a plain value.
        await self.reset("HEAD OFF", "VERB OFF")
        await self.exchange(["ACQ:STATE STOP"], [flag("ACQ:STATE", False)])

    async def acquire(self, capture: Capture) -> None:
        settings = self._settings(capture)
        # Only the 4000 lets the gain be set. A probe that either senses overrides it.
        gains = [number(f"CH{channel}:PRO:GAIN", 1) for channel in capture.channels]
        commands = commands_for([*(gains if self._is_4000 else []), *settings])
        await self.exchange(["ACQ:STATE STOP", *commands], [*gains, *settings])
        await self.exchange(["ACQ:STATE RUN"])

    async def poll(self) -> None:
        state, self.running, records = await self.exchange(
            queries=[("TRIG:STATE?", parse_word), ("ACQ:STATE?", parse_flag), ("ACQ:NUMAC?", parse_integer)]
        )
        # ARMED is not ready: it ignores triggers while the record before them fills.
        self.armed |= state.startswith("REA")
        self.triggered = records > 0 or (self.running and state.startswith("TRIG"))

    async def read(self, channel: int, capture: Capture) -> Trace:
        # The last point does not follow the record's length, so it is set each time.
        y_step, y_offset, y_zero, x_step, x_zero, x_offset, points = await self.exchange(
            [f"DAT:SOU CH{channel}", "DAT:STAR 1", f"DAT:STOP {self.points_needed(capture)}"],
            [keyword("DAT:SOU", f"CH{channel}"), *_FORMAT],
            [(f"WFMO:{field}?", parse_number) for field in PREAMBLE],
        )
        if min(y_step, x_step, points) <= 0:
            raise LinkError(f"{self.label}: it describes a record with no points in it")
        codes = np.frombuffer(await self.read_block(":CURV?", 2 * int(points)), dtype=">i2").astype(float)
        volts = (codes - y_offset) * y_step + y_zero
        trace = Trace(x_zero - x_offset * x_step, x_step, volts, np.abs(codes) > EDGE_OF_SCREEN_CODE)
        return self.as_asked(trace, capture)

    def _settings(self, capture: Capture) -> list[Expect]:
        """In the order in which they must be set: on the 5 series, the length moves the scale."""
        record_s, source = capture.before_s + capture.after_s, f"CH{capture.trigger_channel}"
        trigger_span_V = self.span_V(capture.channels[capture.trigger_channel])
        return [
            *(each for shown in capture.channels.items() for each in self._channel(*shown)),
            keyword("ACQ:MOD", "SAM"),
            flag("HOR:DEL:MOD", False),
            *([] if self._is_4000 else [keyword("HOR:MODE", "MAN")]),
            Expect("HOR:RECO", str(capture.points), lambda text: parse_number(text) == capture.points),
            number("HOR:SCA", record_s / DIVISIONS, 1e-3),
            number("HOR:POS", 100 * capture.before_s / record_s, absolute=0.5),
            keyword("TRIG:A:TYP", "EDG"),
            keyword("TRIG:A:MOD", "NORM"),
            keyword("TRIG:A:EDGE:SOU", source),
            keyword("TRIG:A:EDGE:SLO", "RIS"),
            number(f"TRIG:A:LEV:{source}", capture.trigger_level_V, absolute=trigger_span_V * 0.01),
            keyword("ACQ:STOPA", "SEQ"),
            *_FORMAT,
        ]

    def _channel(self, channel: int, screen: ChannelRange) -> list[Expect]:
        span_V = self.span_V(screen)
        return [
            flag(f"SEL:CH{channel}" if self._is_4000 else f"DIS:GLOB:CH{channel}:STATE", True),
            keyword(f"CH{channel}:COUP", "DC"),
            number(f"CH{channel}:SCA", span_V / DIVISIONS, SCALE_TOLERANCE),
            number(f"CH{channel}:POS", 0),
            number(f"CH{channel}:OFFS", centre_V(screen), absolute=span_V * 0.01),
        ]


_FORMAT = (keyword("DAT:ENC", "RIB"), number("DAT:WID", 2))
