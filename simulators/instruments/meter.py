"""A multimeter. Its test current flows whenever ohms are selected."""

import math
import random
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from simulators.instruments import syntax
from simulators.instruments.scpi import ScpiInstrument
from simulators.instruments.syntax import ScpiError

NOISE_OHM = 1e-3
TEST_LEADS_OHM = 0.1
LINE_CYCLE_S = 0.02
OVERRANGE = 1.2
VOLT_RANGES = (0.1, 1.0, 10.0, 100.0, 1000.0)
FUNCTIONS = {"VOLT": "VOLTage[:DC]", "RES": "RESistance", "FRES": "FRESistance"}


class Meter(ScpiInstrument):
    ROLE = "meter"
    ROUTE = "meter"
    # Range in ohms, and its test current.
    CURRENTS_A: ClassVar[dict[float, float]] = {
        100: 1e-3,
        1e3: 1e-3,
        1e4: 1e-4,
        1e5: 1e-5,
        1e6: 5e-6,
        1e7: 5e-7,
    }
    LINE_CYCLES: ClassVar[tuple[float, float]] = (0.02, 100)
    # Where the integration time has steps, a value between them goes up to the next.
    LINE_CYCLE_STEPS: ClassVar[tuple[float, ...]] = (0.02, 0.2, 1, 10, 100)
    DEFAULT_LINE_CYCLES: ClassVar[float] = 10
    HAS_CONFIGURE: ClassVar[bool] = True
    OVERLOAD: ClassVar[str] = "+9.90000000E+37"
    VOLTS_NAME: ClassVar[str] = "VOLT"

    def define(self) -> None:
        self._noise = random.Random(f"meter {self.circuit.spec.seed}")
        self._metered: object = None
        self._last_reading: str | None = None
        self.setting("[SENSe1:]FUNCtion[:ON]", "function", "VOLT", _function_in, self._function_name)
        for function, node in FUNCTIONS.items():
            self._define_function(function, node)
        self.choice("TRIGger:SOURce", "source", "IMMediate|BUS|EXTernal")
        self.flag("[SENSe1:]ZERO:AUTO", "autozero", True)
        self.command("ROUTe:TERMinals?", lambda _: "FRON")
        self.command("READ?", self._read)
        self.command("INITiate[:IMMediate]", self._initiate)
        self.command("FETCh?", self._fetch)
        self.circuit.on("settled", self._note_test_current)

    def apply(self) -> None:
        self._note_test_current()

    def check_ready(self) -> None:
        if self.settings["source"] == "BUS":
            raise ScpiError(-214)

    def _define_function(self, function: str, node: str) -> None:
        ranges = self._ranges(function)
        sense = f"[SENSe1:]{node}"
        self.number(
            f"{sense}:RANGe[:UPPer]",
            f"{function} range",
            ranges[1],
            (0, ranges[-1]),
            partial(self._fix, function),
        )
        self.flag(f"{sense}:RANGe:AUTO", f"{function} autorange", True)
        store_cycles = partial(self._set_line_cycles, function)
        self.number(
            f"{sense}:NPLCycles",
            f"{function} cycles",
            self.DEFAULT_LINE_CYCLES,
            self.LINE_CYCLES,
            store_cycles,
        )
        self.command(f"MEASure:{node}?", partial(self._measure, function))
        if self.HAS_CONFIGURE:
            self.command(f"CONFigure:{node}", partial(self._configure, function))
            self.command("CONFigure?", lambda _: self._function_name(self.settings["function"]))

    def _function_name(self, function: str) -> str:
        return f'"{self.VOLTS_NAME if function == "VOLT" else function}"'

    def _ranges(self, function: str) -> Sequence[float]:
        return VOLT_RANGES if function == "VOLT" else list(self.CURRENTS_A)

    def _fix(self, function: str, expected: float) -> None:
        fitting = next(each for each in self._ranges(function) if each >= expected)
        self.settings.update({f"{function} range": fitting, f"{function} autorange": False})

    def _set_line_cycles(self, function: str, cycles: float) -> None:
        self.settings[f"{function} cycles"] = next(
            (step for step in self.LINE_CYCLE_STEPS if step >= cycles), cycles
        )

    def _configure(self, function: str, parameters: Sequence[str]) -> None:
        """With no range it returns to autorange."""
        if parameters and not parameters[0].upper().startswith(("DEF", "AUTO")):
            self._fix(function, self.within(parameters[0], (0, self._ranges(function)[-1])))
        else:
            self.settings[f"{function} autorange"] = True
        self.settings.update(
            {"function": function, f"{function} cycles": self.DEFAULT_LINE_CYCLES, "source": "IMM"}
        )

    def _measure(self, function: str, parameters: Sequence[str]) -> str:
        if self.HAS_CONFIGURE:
            self._configure(function, parameters)
        self.settings["function"] = function
        return self._read(())

    def _initiate(self, _: Sequence[str]) -> None:
        self._last_reading = self._take_reading()

    def _fetch(self, _: Sequence[str]) -> str:
        if self._last_reading is None:
            raise ScpiError(-230)
        return self._last_reading

    def _read(self, _: Sequence[str]) -> str:
        self.check_ready()
        self._last_reading = self._take_reading()
        return self._last_reading

    def _take_reading(self) -> str:
        function = self.settings["function"]
        done_s = self.clock.now_s + self.settings[f"{function} cycles"] * LINE_CYCLE_S * (
            1 + self.settings["autozero"]
        )
        self.hold_until(lambda: done_s)
        if function == "VOLT":
            return self.format(self._noise.gauss(0, 1e-6))
        for number in self.circuit.chamber.devices_on("meter"):
            self.circuit.announce("connected", number)
        self._note_test_current(again=True)
        ohm = self._connected_ohm() + self._noise.gauss(0, NOISE_OHM)
        return self.format(ohm) if ohm <= self._range_ohm() * OVERRANGE else self.OVERLOAD

    def _connected_ohm(self) -> float:
        leads_ohm = TEST_LEADS_OHM if self.settings["function"] == "RES" else 0.0
        return self.circuit.ohm_on("meter") + leads_ohm

    def _range_ohm(self) -> float:
        function = self.settings["function"]
        if not self.settings[f"{function} autorange"]:
            return float(self.settings[f"{function} range"])
        ohm = self._connected_ohm()
        return min(
            (each for each in self.CURRENTS_A if ohm <= each * OVERRANGE), default=max(self.CURRENTS_A)
        )

    def _note_test_current(self, again: bool = False) -> None:
        function = self.settings["function"]
        devices = self.circuit.chamber.devices_on("meter") if function != "VOLT" else []
        current_A = self.CURRENTS_A[self._range_ohm()] if devices else math.nan
        autorange = self.settings[f"{function} autorange"]
        metered = [(number, current_A, autorange) for number in devices]
        if again or metered != self._metered:
            self._metered = metered
            for number in devices:
                self.circuit.witness.saw("metered", device=number, current_A=current_A, autorange=autorange)


def _function_in(text: str) -> str:
    name = text.strip("\"'").upper().removesuffix(":DC")
    return syntax.keyword_in(name, ("VOLTage", "RESistance", "FRESistance"))
