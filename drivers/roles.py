"""What the bench asks of each kind of instrument.

A driver is built as `Driver(connection)`. Every method raises `drivers.errors.InstrumentError`, and
nothing else, when the instrument fails it. No method blocks its link for longer than one exchange, so
`make_safe` never queues behind a stimulus. The functions at the end ask what a driver may leave out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

SIMULATED_MARK = "SIMULATED"
# A scope's own noise is a few millivolts, so a lower level may trigger on nothing, or not at all.
LEAST_TRIGGER_V = 5e-3

FlowControl = Literal["none", "xon_xoff", "dtr_dsr", "rts_cts"]


@dataclass(frozen=True)
class SerialFormat:
    """RS-232 settings. None keeps the driver's default, which is the instrument's factory setting."""

    baud_rate: int | None = None
    data_bits: int | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: int | None = None
    flow_control: FlowControl | None = None


@dataclass(frozen=True)
class Connection:
    address: str
    timeout_s: float = 2.0
    visa_library: str = "@py"
    serial: SerialFormat = SerialFormat()


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str

    @property
    def simulated(self) -> bool:
        # A model that reports no serial number, as the 34401A, has only its firmware to say it in.
        return self.serial.startswith(SIMULATED_MARK) or self.firmware.endswith(SIMULATED_MARK)


class Instrument(Protocol):
    async def connect(self) -> Identity:
        """Open the link, and check the model. Changes no setting. May be called again after a failure."""

    async def close(self) -> None:
        """Release the link. Never raises, and waits on no stuck call."""


class Source(Instrument, Protocol):
    """An instrument on the path of the firing current."""

    async def make_safe(self) -> None:
        """Cut the path and read that back, on a new link if need be. Cancelling does not stop it."""


@dataclass(frozen=True)
class Waveform:
    """One finite stimulus that starts and rests at 0 V.

    A pulse holds `peak_V` for `width_s`. A ramp rises to it in `width_s`, and falls for as long again.
    """

    shape: Literal["pulse", "ramp"]
    peak_V: float
    width_s: float

    @property
    def duration_s(self) -> float:
        return self.width_s * (2 if self.shape == "ramp" else 1)


class Generator(Source, Protocol):
    def least_peak_V(self, load_ohm: float | None) -> float:
        """The weakest waveform that it can give, with that load setting."""

    async def initialise(self, load_ohm: float | None, limit_V: float) -> None:
        """Reset, with the output off. `load_ohm` is None for a high-impedance load."""

    async def configure(self, waveform: Waveform) -> None:
        """Set up one waveform for each trigger, read it back, and only then switch the output on."""

    async def verify(self, waveform: Waveform) -> None:
        """Read back every setting that shapes the output, the output state and the error queue."""

    async def trigger(self) -> None:
        """Send the trigger once, never again, and return when the instrument has acted on it."""


@runtime_checkable
class CurrentSource(Generator, Protocol):
    """A generator that needs no amplifier. It counts as having one of 1 A/V, so `peak_V` is in amperes."""

    def limit_output(self, max_current_A: float, max_voltage_V: float) -> None:
        """Called once it is built. Touches no link, and raises SettingError if it cannot give so much."""


@dataclass(frozen=True)
class AmplifierSetup:
    """The analogue input commands the `mode` quantity, and the other is held within its limit."""

    mode: Literal["current", "voltage"]
    max_current_A: float
    max_voltage_V: float


class Amplifier(Source, Protocol):
    @property
    def switchable(self) -> bool:
        """Whether the output can be switched off remotely. If not, the methods have nothing to do."""

    async def initialise(self, setup: AmplifierSetup) -> None:
        """Select the mode and limits, with a zero setpoint and the output off."""

    async def enable(self) -> None:
        """Check the settings, and only then switch the output on."""

    async def verify(self) -> None:
        """Read back the mode, limits, zero setpoint, output on and the error queue."""


class Meter(Instrument, Protocol):
    @property
    def test_currents_A(self) -> Mapping[float, float]:
        """The current that each four-wire range, in ohms, drives through the device."""

    async def initialise(self, range_ohm: float, line_cycles: float) -> None:
        """Select four-wire ohms on a fixed range, and read that back."""

    async def verify(self) -> None:
        """Read back the function, the range, autorange off and the error queue."""

    async def read_ohm(self) -> float:
        """One reading. An overload, which is an open circuit, is infinity."""


@dataclass(frozen=True)
class ChannelRange:
    """The span of the screen, in volts at the scope's input."""

    low_V: float
    high_V: float


@dataclass(frozen=True)
class Capture:
    """One single-shot acquisition, from `before_s` ahead of a rising edge until `after_s` past it."""

    channels: Mapping[int, ChannelRange]
    trigger_channel: int
    trigger_level_V: float
    before_s: float
    after_s: float
    points: int


@dataclass(frozen=True)
class Trace:
    """Samples of one channel. Time zero is the trigger, and a hole in the record is NaN."""

    start_s: float
    interval_s: float
    volts: NDArray[np.float64]
    clipped: NDArray[np.bool_]


class Scope(Instrument, Protocol):
    @property
    def longest_record_s(self) -> float:
        """The most that `before_s` and `after_s` may add up to."""

    async def initialise(self) -> None:
        """Reset, and stop acquiring."""

    async def start(self, capture: Capture) -> None:
        """Set up, read back, discard stale events, and start one acquisition."""

    async def awaits_trigger(self) -> bool:
        """Whether it now waits for the trigger. Raises if something has triggered it already."""

    async def has_captured(self) -> bool:
        """Whether it has triggered since `start`, and finished the record."""

    async def fetch(self, channel: int) -> Trace: ...


class Selector(Source, Protocol):
    async def initialise(self, channels: frozenset[int]) -> None:
        """Open every channel, and keep them open after a power cycle. `channels` are the ones in use."""

    async def switch(self, channel: int, closed: bool) -> None:
        """Move one relay, and return when it has moved."""

    async def closed_channels(self) -> frozenset[int]:
        """The channels commanded closed; checks the error queue too. A welded contact does not show."""


@dataclass(frozen=True)
class InterlockState:
    door_closed: bool
    key_on: bool


class Interlock(Instrument, Protocol):
    async def read(self) -> InterlockState:
        """The inputs now. Quick, and never queued behind a heartbeat. Raises if the link is dead."""

    async def beat(self) -> None:
        """Toggle the heartbeat line once."""


def lateness_s(interlock: Interlock) -> float:
    """How old a reading's news of the door may be: the driver's `late_s`, known once it is connected."""
    return float(getattr(interlock, "late_s", 0.0))


def as_recorded(scope: Scope, capture: Capture) -> Capture:
    """The driver's `fitted(capture)`: the longer record that the scope will really take. Touches no link.

    Raises SettingError if it can take none.
    """
    fitted: Capture = scope.fitted(capture) if hasattr(scope, "fitted") else capture
    return fitted


def objection_to(generator: Generator, waveform: Waveform) -> str | None:
    """The driver's `objection(waveform)`: why it could never give this. Touches no link."""
    objection: str | None = generator.objection(waveform) if hasattr(generator, "objection") else None
    return objection
