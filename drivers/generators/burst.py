"""One waveform for each bus trigger, in the commands that Agilent and Keysight generators share."""

from typing import ClassVar

from drivers.errors import SettingError
from drivers.replies import INFINITY, Expect, flag, number, word
from drivers.roles import Connection, Waveform
from drivers.scpi import ScpiInstrument

SOURCE_OHM = 50.0
OPEN_CIRCUIT_FULL_SCALE_V = 10.0
MIN_WIDTH_S = 5e-6
FREQUENCY_STEP_HZ = 1e-6


class BurstGenerator(ScpiInstrument):
    """Never sends APPLy, which would switch the output on with a continuous waveform."""

    PERIOD: ClassVar[str]
    MAX_PERIOD_S: ClassVar[float]
    OPEN_CIRCUIT_MIN_V: ClassVar[float]

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._load_ohm: float | None = None
        self._limit_V = 0.0
        self._safe_requests_when_configured = -1

    def least_peak_V(self, load_ohm: float | None) -> float:
        return _at_load(self.OPEN_CIRCUIT_MIN_V, load_ohm)

    def objection(self, waveform: Waveform) -> str | None:
        if waveform.width_s >= MIN_WIDTH_S and _period_s(waveform) <= self.MAX_PERIOD_S:
            return None
        return (
            f"it cannot time a {waveform.shape} of {waveform.width_s:g} s; a stimulus "
            f"must last from {MIN_WIDTH_S:g} s to a little under {self.MAX_PERIOD_S:g} s"
        )

    async def initialise(self, load_ohm: float | None, limit_V: float) -> None:
        self._load_ohm = load_ohm
        self._limit_V = min(limit_V, self._at_load(OPEN_CIRCUIT_FULL_SCALE_V))
        await self.reset("OUTP OFF")
        # Leave it waiting at 0 V, so that a touch of the Output key starts nothing.
        smallest = Waveform("pulse", self.least_peak_V(self._load_ohm) * 1.1, 1e-4)
        commands = [
            f"OUTP:LOAD {'INF' if load_ohm is None else format(load_ohm, 'g')}",
            "BURS:MODE TRIG",
            "BURS:NCYC 1",
            "TRIG:SOUR BUS",
            *self._commands(smallest),
            *self.model_commands(),
        ]
        await self.exchange(commands, self._expected(smallest, output_on=False))

    async def configure(self, waveform: Waveform) -> None:
        self._check(waveform)
        safe_requests = self.transport.safe_requests
        await self.exchange(["OUTP OFF"], [flag("OUTP", False)])
        await self.exchange(self._commands(waveform), self._expected(waveform, output_on=False))
        await self.energise("OUTP ON", [flag("OUTP", True)], safe_requests)
        self._safe_requests_when_configured = safe_requests

    async def verify(self, waveform: Waveform) -> None:
        await self.exchange(expected=self._expected(waveform, output_on=True))

    async def trigger(self) -> None:
        await self.energise("*TRG", [], self._safe_requests_when_configured)

    async def make_safe(self) -> None:
        await self.cut(["OUTP OFF"], [flag("OUTP", False)])

    def model_commands(self) -> list[str]:
        """What this model needs besides, once after a reset."""
        return []

    def model_settings(self) -> list[Expect]:
        """What else shapes this model's output."""
        return []

    def _at_load(self, open_circuit_V: float) -> float:
        return _at_load(open_circuit_V, self._load_ohm)

    def _check(self, waveform: Waveform) -> None:
        """The generator would clip such a value and carry on, so it is never sent."""
        least_V = self.least_peak_V(self._load_ohm)
        if not least_V <= waveform.peak_V <= self._limit_V:
            raise SettingError(
                f"{self.label}: a peak of {waveform.peak_V:g} V is outside the "
                f"{least_V:g} V to {self._limit_V:g} V that it may give"
            )
        if objection := self.objection(waveform):
            raise SettingError(f"{self.label}: {objection}")

    def _commands(self, waveform: Waveform) -> list[str]:
        is_ramp = waveform.shape == "ramp"
        return [
            # This also ends a burst that was cut short, which may run on behind the open output relay.
            "BURS:STAT OFF",
            # Half of any period is a legal width, so no step from one waveform to the next can conflict.
            "FUNC PULS",
            "FUNC:PULS:DCYC 50",
            "FUNC:PULS:HOLD DCYC",
            f"{self.PERIOD} {_period_s(waveform):.9E}",
            "FUNC:PULS:HOLD WIDT",
            f"FUNC:PULS:WIDT {waveform.width_s:.9E}",
            *(["FUNC RAMP", "FUNC:RAMP:SYMM 50"] if is_ramp else []),
            f"BURS:PHAS {_phase_deg(waveform)}",
            f"VOLT:HIGH {waveform.peak_V:.6E}",
            "VOLT:LOW 0",
            "BURS:STAT ON",
        ]

    def _expected(self, waveform: Waveform, output_on: bool) -> list[Expect]:
        period_s = _period_s(waveform)
        return [
            word("FUNC", "RAMP" if waveform.shape == "ramp" else "PULS"),
            number(self.PERIOD, period_s, 1e-4 + period_s * FREQUENCY_STEP_HZ),
            word("FUNC:PULS:HOLD", "WIDT"),
            number("FUNC:PULS:WIDT", waveform.width_s, 1e-4, 10e-9),
            *([number("FUNC:RAMP:SYMM", 50)] if waveform.shape == "ramp" else []),
            # Amplitude and offset have four digits.
            number("VOLT:HIGH", waveform.peak_V, 1e-3, 1e-4),
            number("VOLT:LOW", 0, absolute=1e-4 + 5e-4 * waveform.peak_V),
            number("OUTP:LOAD", self._load_ohm or INFINITY, 1e-3),
            word("OUTP:POL", "NORM"),
            flag("BURS:STAT", True),
            word("BURS:MODE", "TRIG"),
            number("BURS:NCYC", 1),
            word("UNIT:ANGL", "DEG"),
            number("BURS:PHAS", _phase_deg(waveform), absolute=1e-3),
            word("TRIG:SOUR", "BUS"),
            *self.model_settings(),
            flag("OUTP", output_on),
        ]


def _at_load(open_circuit_V: float, load_ohm: float | None) -> float:
    return open_circuit_V if load_ohm is None else open_circuit_V * load_ohm / (load_ohm + SOURCE_OHM)


def _period_s(waveform: Waveform) -> float:
    """A trigger is ignored until the period has run out, so it is barely longer than a pulse."""
    return waveform.duration_s if waveform.shape == "ramp" else waveform.width_s * 1.01 + 1e-6


def _phase_deg(waveform: Waveform) -> int:
    """At phase 0 a triangle would start, and rest, at half of its peak."""
    return -90 if waveform.shape == "ramp" else 0
