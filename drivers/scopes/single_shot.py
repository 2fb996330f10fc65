"""What the scopes' drivers share: one acquisition for each stimulus, and the checks before it."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from drivers.errors import LinkError, SettingError
from drivers.replies import Expect, parse_number
from drivers.roles import LEAST_TRIGGER_V, Capture, ChannelRange, Connection, Identity, Trace
from drivers.scpi import ScpiInstrument

SLOWEST_BYTES_PER_S = 100e3
# A scope rounds its scales; the preamble gives the true ones.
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


class SingleShotScope(ScpiInstrument, ABC):
    # The least and the most volts that the screen can span.
    SPANS_V: ClassVar[tuple[float, float]]
    # The time bases of each decade, where they come in steps.
    TIME_STEPS: ClassVar[tuple[int, ...]] = ()

    longest_record_s: float

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._capture: Capture | None = None
        self._channel_count = math.inf
        # What `poll` has learnt since the start.
        self.armed = self.triggered = self.running = False

    @abstractmethod
    async def stop_and_reset(self) -> None: ...

    @abstractmethod
    async def acquire(self, capture: Capture) -> None:
        """Set up, read back, and start one acquisition of a capture that `fitted` gave."""

    @abstractmethod
    async def poll(self) -> None: ...

    @abstractmethod
    async def read(self, channel: int, capture: Capture) -> Trace: ...

    async def connect(self) -> Identity:
        identity = await super().connect()
        # These makers end a model's number in its count of channels.
        count = re.search(r"([2468])[A-Z]*(-\w+)?$", identity.model)
        self._channel_count = int(count[1]) if count else math.inf
        return identity

    async def initialise(self) -> None:
        self._capture = None
        await self.stop_and_reset()

    def fitted(self, capture: Capture) -> Capture:
        if objection := self._objection(capture):
            raise SettingError(f"{self.label}: {objection}")
        if not self.TIME_STEPS:
            return capture
        wanted_s = capture.before_s + capture.after_s
        record_s = next_step(wanted_s, self.TIME_STEPS)
        points = next_step(max(capture.points * record_s / wanted_s, 1000), (1,))
        return replace(capture, after_s=record_s - capture.before_s, points=round(points))

    async def start(self, capture: Capture) -> None:
        self._capture = None
        self.armed = self.triggered = False
        await self.acquire(self.fitted(capture))
        self._capture = capture

    async def awaits_trigger(self) -> bool:
        self._started()
        await self.poll()
        if self.triggered:
            raise SettingError(f"{self.label}: it triggered before the stimulus; look for noise or a current")
        if self.armed and not self.running:
            raise SettingError(f"{self.label}: it was stopped while it waited for the trigger")
        return self.armed

    async def has_captured(self) -> bool:
        self._started()
        await self.poll()
        return self.triggered and not self.running

    async def fetch(self, channel: int) -> Trace:
        capture = self._started()
        if channel not in capture.channels or not self.triggered or self.running:
            raise SettingError(f"{self.label}: it holds no finished record of channel {channel}")
        return await self.read(channel, capture)

    async def read_block(self, query: str, size_bytes: int) -> bytes:
        block = await self.transport.ask_block(query, size_bytes / SLOWEST_BYTES_PER_S)
        if len(block) != size_bytes:
            raise LinkError(f"{self.label}: it sent {len(block)} bytes of samples, not {size_bytes}")
        return block

    def span_V(self, screen: ChannelRange) -> float:
        return max(screen.high_V - screen.low_V, self.SPANS_V[0])

    def points_needed(self, capture: Capture) -> int:
        """How far the record must be read to cover the capture."""
        whole = self.fitted(capture)
        share = (capture.before_s + capture.after_s) / (whole.before_s + whole.after_s)
        return min(math.ceil(whole.points * (share + SCALE_TOLERANCE)), whole.points)

    def as_asked(self, trace: Trace, capture: Capture) -> Trace:
        """Cut a longer and finer record down to the capture. Samples are averaged, so no spike is skipped."""
        first = round((-capture.before_s - trace.start_s) / trace.interval_s)
        last = round((capture.after_s - trace.start_s) / trace.interval_s)
        slack = SCALE_TOLERANCE * (last - first)
        if first < -slack or last > len(trace.volts) + slack:
            raise SettingError(f"{self.label}: its record does not cover the stimulus")
        first, last = max(first, 0), min(last, len(trace.volts))
        group = max((last - first) // capture.points, 1)
        kept = slice(first, last - (last - first) % group)
        return Trace(
            start_s=trace.start_s + (first + (group - 1) / 2) * trace.interval_s,
            interval_s=group * trace.interval_s,
            volts=trace.volts[kept].reshape(-1, group).mean(axis=1),
            clipped=np.asarray(trace.clipped[kept].reshape(-1, group).any(axis=1)),
        )

    def _objection(self, capture: Capture) -> str | None:
        record_s = capture.before_s + capture.after_s
        if not 0 < record_s <= self.longest_record_s:
            return f"it cannot record for {record_s:g} s, only up to {self.longest_record_s:g} s. Shorten it"
        if not capture.trigger_level_V >= LEAST_TRIGGER_V:
            return (
                f"a trigger level of {capture.trigger_level_V * 1000:.2g} mV is lost in its noise, and it "
                f"needs {LEAST_TRIGGER_V * 1000:g} mV. Use a current probe with more volts per ampere"
            )
        for channel, screen in capture.channels.items():
            if channel > self._channel_count:
                return f"it has no channel {channel}, only {self._channel_count}. Correct the bench file"
            if not self.span_V(screen) <= self.SPANS_V[1]:
                return (
                    f"channel {channel} would need a screen of {self.span_V(screen):.3g} V, and it shows "
                    f"{self.SPANS_V[1]:g} V at most. Use a probe that divides"
                )
        return None

    def _started(self) -> Capture:
        if self._capture is None:
            raise SettingError(f"{self.label}: no acquisition has been started")
        return self._capture


def next_step(value: float, steps: Sequence[int]) -> float:
    """Round up to one of the steps of a decade, such as 1, 2 or 5."""
    power = math.floor(math.log10(value))
    return min(each for step in (*steps, 10) if (each := float(f"{step}e{power}")) >= value * (1 - 1e-9))


def centre_V(screen: ChannelRange) -> float:
    return (screen.high_V + screen.low_V) / 2


def commands_for(settings: Iterable[Expect]) -> list[str]:
    return [f"{each.header} {each.wanted}" for each in settings]


def parse_preamble(text: str, format: int, type: int) -> Preamble:
    fields = [parse_number(field) for field in text.split(",")]
    if len(fields) != len(Preamble._fields):
        raise ValueError("expected a preamble of ten fields")
    preamble = Preamble(*fields)
    if (preamble.format, preamble.type) != (format, type):
        raise ValueError("expected plain samples, in the format that was set")
    if min(preamble.points, preamble.x_increment, preamble.y_increment) <= 0:
        raise ValueError("expected a record with points in it")
    return preamble
