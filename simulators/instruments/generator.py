"""A waveform generator. A setting that does not fit is bent until it does, with an error."""

import math
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from simulators.instruments import syntax
from simulators.instruments.scpi import ScpiInstrument
from simulators.instruments.syntax import ScpiError
from simulators.instruments.waveforms import signal_of

SOURCE_OHM = 50.0
OPEN_CIRCUIT_FULL_SCALE_V = 10.0
FUNCTIONS = ("SINusoid", "SQUare", "RAMP", "PULSe", "TRIangle", "DC")
CLIPPED_SHARE = 0.8


class Generator(ScpiInstrument):
    ROLE = "generator"
    ROUTE = "amplifier"
    CLIPS = True
    NUMBER_FORMAT = "+.15E"
    # The channel's suffix, where the model takes one.
    CHANNEL: ClassVar[str]
    PERIOD: ClassVar[str]
    PERIODS_S: ClassVar[tuple[float, float]]
    OPEN_CIRCUIT_MIN_V: ClassVar[float]
    SOURCES: ClassVar[str]
    MAX_CYCLES: ClassVar[float]
    SHORT_BURST_PERIOD_ERROR: ClassVar[int]

    def define(self) -> None:
        self._trigger_s: float | None = None
        self._since_s = 0.0
        self._shaping: dict[str, object] = {}
        self.circuit.unread_settings = self.unread
        source = f"[SOURce{self.CHANNEL}:]"
        self._define_output(f"OUTPut{self.CHANNEL}")
        self._define_levels(f"{source}VOLTage")
        self._define_timing(source)
        self._define_burst(f"{source}BURSt", f"TRIGger{self.CHANNEL}")
        self.choice(f"{source}FUNCtion", "function", "|".join(FUNCTIONS))
        for function in FUNCTIONS:
            self.command(
                f"{source}APPLy:{function}", partial(self._apply_function, syntax.short_form(function))
            )
        self.command(f"{source}APPLy?", self._describe)

    def apply(self) -> None:
        settings = self.settings
        if settings["function"] == "DC":
            settings["burst"] = False
        self._fit_burst_period()
        # The output is only a relay: a burst runs on behind it, and ends when another setting changes.
        if (shaping := settings | {"output": None}) != self._shaping:
            self._shaping, self._since_s, self._trigger_s = shaping, self.clock.now_s, None
        signal = signal_of(settings, self._open_circuit_gain, self._since_s, self._trigger_s)
        self.circuit.signal = signal if settings["output"] else None
        self.circuit.settle("generator")

    def reset(self) -> None:
        super().reset()
        self._trigger_s = None

    def busy_until_s(self) -> float:
        if self._trigger_s is None:
            return 0.0
        return float(self._trigger_s + self.settings["cycles"] * self.settings["period"])

    def least_width_s(self) -> float:
        return max(16e-9, 1.6 * float(self.settings["edge"]))

    def _define_output(self, output: str) -> None:
        self.flag(f"{output}[:STATe]", "output", False)
        self.flag(f"{output}:TRIGger", "trigger_output", False)
        self.choice(f"{output}:POLarity", "polarity", "NORMal|INVerted")
        self.number(f"{output}:LOAD", "load", 50.0, (1.0, 10e3))
        self.command(f"{output}:LOAD", self._set_load)

    def _define_levels(self, voltage: str) -> None:
        self.number(f"{voltage}:HIGH", "high", 0.05, lambda: self._levels_V(1, 0), self._set_high)
        self.number(f"{voltage}:LOW", "low", -0.05, lambda: self._levels_V(0, 1), self._set_low)
        self.quantity(voltage, self._amplitudes_V, lambda: self._amplitude_V, self._set_amplitude)
        self.quantity(f"{voltage}:OFFSet", self._offsets_V, lambda: self._offset_V, self._set_offset)
        self.choice(f"{voltage}:UNIT", "unit", "VPP")
        self.flag(f"{voltage}:RANGe:AUTO", "autorange", True)

    def _define_timing(self, source: str) -> None:
        shortest_s, longest_s = self.PERIODS_S
        pulse, settings = f"{source}FUNCtion:PULSe", self.settings
        self.number(source + self.PERIOD, "period", 1e-3, self.PERIODS_S, self._set_period)
        frequencies_Hz = (1 / longest_s, 1 / shortest_s)
        self.quantity(
            f"{source}FREQuency", frequencies_Hz, lambda: 1 / settings["period"], self._set_frequency
        )
        self.number(f"{pulse}:WIDTh", "width", 1e-4, (16e-9, longest_s), self._set_width)
        self.quantity(f"{pulse}:DCYCle", (0, 100), lambda: self._duty_percent, self._set_duty)
        self.choice(f"{pulse}:HOLD", "hold", "WIDTh|DCYCle")
        self.number(f"{pulse}:TRANsition[:BOTH]", "edge", 10e-9, (5e-9, 1e-6))
        self.number(f"{source}FUNCtion:RAMP:SYMMetry", "symmetry", 100, (0, 100))
        self.number(f"{source}FUNCtion:SQUare:DCYCle", "square_duty", 50, (0.01, 99.99))

    def _define_burst(self, burst: str, trigger: str) -> None:
        self.flag(f"{burst}:STATe", "burst", False)
        self.choice(f"{burst}:MODE", "burst_mode", "TRIGgered|GATed")
        self.number(f"{burst}:NCYCles", "cycles", 1, (1, self.MAX_CYCLES))
        self.command(f"{burst}:NCYCles", self._set_cycles)
        self.number(f"{burst}:INTernal:PERiod", "burst_period", 0.01, (1e-6, 8000))
        self.number(f"{burst}:PHASe", "phase", 0, (-360, 360))
        self.choice("UNIT:ANGLe", "angle_unit", "DEGree")
        self.choice(f"{trigger}:SOURce", "source", self.SOURCES)
        self.command("*TRG", lambda _: self._trigger(self.settings["source"] == "BUS"))
        self.command(trigger, lambda _: self._trigger(self.settings["source"] != "IMM"))

    @property
    def _open_circuit_gain(self) -> float:
        """The load setting only rescales the numbers, and the amplifier's input draws nothing."""
        return 1 + SOURCE_OHM / float(self.settings["load"])

    @property
    def _amplitude_V(self) -> float:
        return float(self.settings["high"] - self.settings["low"])

    @property
    def _offset_V(self) -> float:
        return float(self.settings["high"] + self.settings["low"]) / 2

    @property
    def _duty_percent(self) -> float:
        return float(100 * self.settings["width"] / self.settings["period"])

    def _amplitudes_V(self) -> tuple[float, float]:
        gain = self._open_circuit_gain
        return self.OPEN_CIRCUIT_MIN_V / gain, 2 * OPEN_CIRCUIT_FULL_SCALE_V / gain

    def _levels_V(self, room_below: int, room_above: int) -> tuple[float, float]:
        least_V, most_V = self._amplitudes_V()
        low_V, high_V = -most_V / 2, most_V / 2
        if self.settings.get("limiter"):
            low_V, high_V = max(low_V, self.settings["limit_low"]), min(high_V, self.settings["limit_high"])
        return low_V + room_below * least_V, high_V - room_above * least_V

    def _offsets_V(self) -> tuple[float, float]:
        low_V, high_V = self._levels_V(0, 0)
        return low_V + self._amplitude_V / 2, high_V - self._amplitude_V / 2

    def _set_high(self, high_V: float) -> None:
        if self.suffers("setting-clipped"):
            high_V *= CLIPPED_SHARE
            self.complain(-222)
        self.settings["high"] = high_V = _four_digits(high_V)
        self._bend("low", -math.inf, high_V - self._amplitudes_V()[0])

    def _set_low(self, low_V: float) -> None:
        self.settings["low"] = low_V = _four_digits(low_V)
        self._bend("high", low_V + self._amplitudes_V()[0], math.inf)

    def _set_amplitude(self, amplitude_V: float) -> None:
        self.settings.update(high=self._offset_V + amplitude_V / 2, low=self._offset_V - amplitude_V / 2)
        self._bend("high", *self._levels_V(1, 0))
        self._bend("low", *self._levels_V(0, 1))

    def _set_offset(self, offset_V: float) -> None:
        self.settings.update(high=offset_V + self._amplitude_V / 2, low=offset_V - self._amplitude_V / 2)

    def _set_load(self, parameters: Sequence[str]) -> None:
        text = syntax.only(parameters)
        load_ohm = math.inf if _is_infinity(text) else self.within(text, (1.0, 10e3))
        if self.settings.get("limiter"):
            raise ScpiError(-221)
        rescale = self._open_circuit_gain / (1 + SOURCE_OHM / load_ohm)
        self.settings.update(
            load=load_ohm, high=self.settings["high"] * rescale, low=self.settings["low"] * rescale
        )

    def _set_period(self, period_s: float) -> None:
        holds_duty = self.settings["hold"] == "DCYC"
        width_s = period_s * self._duty_percent / 100 if holds_duty else self.settings["width"]
        self.settings["period"] = period_s
        self._set_width(width_s)

    def _set_frequency(self, frequency_Hz: float) -> None:
        self._set_period(1 / frequency_Hz)

    def _set_duty(self, percent: float) -> None:
        self._set_width(self.settings["period"] * percent / 100)

    def _set_width(self, width_s: float) -> None:
        self.settings["width"] = round(width_s, 10)
        least_s = min(self.least_width_s(), self.settings["period"] / 2)
        self._bend(
            "width", least_s, self.settings["period"] - least_s, quietly=self.settings["function"] != "PULS"
        )

    def _set_cycles(self, parameters: Sequence[str]) -> None:
        text = syntax.only(parameters)
        self.settings["cycles"] = (
            math.inf if _is_infinity(text) else int(self.within(text, (1, self.MAX_CYCLES)))
        )

    def _fit_burst_period(self) -> None:
        settings = self.settings
        burst_s = settings["cycles"] * settings["period"] + 1e-6
        if (
            settings["burst"]
            and settings["source"] == "IMM"
            and settings["burst_period"] < burst_s < math.inf
        ):
            settings["burst_period"] = burst_s
            self.complain(self.SHORT_BURST_PERIOD_ERROR)

    def _bend(self, key: str, low: float, high: float, quietly: bool = False) -> None:
        if not low - 1e-12 <= self.settings[key] <= high + 1e-12:
            self.settings[key] = min(max(self.settings[key], low), high)
            if not quietly:
                self.complain(-221)

    def _apply_function(self, function: str, parameters: Sequence[str]) -> None:
        """APPLy puts out a continuous waveform at once, whatever was set before."""
        shortest_s, longest_s = self.PERIODS_S
        setters = (self._set_frequency, self._set_amplitude, self._set_offset)
        limits = (lambda: (1 / longest_s, 1 / shortest_s), self._amplitudes_V, self._offsets_V)
        self.settings["function"] = function
        for text, store, allowed in zip(parameters, setters, limits, strict=False):
            if not text.upper().startswith("DEF"):
                store(self.within(text, allowed))
        self.settings.update(burst=False, source="IMM", autorange=True, output=True)

    def _describe(self, _: Sequence[str]) -> str:
        values = (1 / self.settings["period"], self._amplitude_V, self._offset_V)
        return f'"{self.settings["function"]} {",".join(map(self.format, values))}"'

    def _trigger(self, source_allows: bool) -> None:
        circuit, settings = self.circuit, self.settings
        is_idle = self.busy_until_s() <= self.clock.now_s
        accepted = source_allows and settings["burst"] and settings["burst_mode"] == "TRIG" and is_idle
        devices = circuit.chamber.devices_on("amplifier")
        circuit.witness.saw("trigger", devices=devices, accepted=accepted)
        if not accepted:
            raise ScpiError(-211)
        # Whoever listened may have taken a while.
        self.clock.advance()
        self._trigger_s = self.clock.now_s + settings.get("trigger_delay", 0.0)
        self.apply()
        for number in devices:
            circuit.announce("triggered", number)


def _four_digits(volts: float) -> float:
    return round(float(f"{volts:.3e}"), 4)


def _is_infinity(text: str) -> bool:
    return text.upper() in ("INF", "INFINITY")
