"""The two families of Kepco BOP, and the plain amplifier that has no interface at all."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from simulators.circuit import Circuit
from simulators.instruments import syntax
from simulators.instruments.scpi import Handler, ScpiInstrument
from simulators.instruments.syntax import ScpiError, Unit
from simulators.physics.drive import Amplification
from simulators.physics.flow import Flow

FULL_SCALE_INPUT_V = 10.0
SELF_TEST_S = 0.1
CONVERTER_STEPS = 32767
SETPOINT_SHOWS_AFTER_S = 0.01
KILOWATT_RISE_S = 1e-3
DEVICE_ERROR_BIT = 8
# Stands for an input that is not listened to.
DEAF_GAIN = 1e-9


def switch_on_analogue(circuit: Circuit) -> None:
    rated = circuit.spec.amplifier
    circuit.amplifier_is_switched = False
    circuit.amplification = Amplification(
        rated.mode, rated.gain, 0.0, rated.max_current_A, rated.max_voltage_V, rated.rise_time_s
    )
    circuit.settle("amplifier")


class KepcoBop(ScpiInstrument):
    """One of VOLT and CURR is the setpoint and the other the limit, so a change of mode swaps them."""

    ROLE = "amplifier"
    ROUTE = "amplifier"
    IDENTITY = "KEPCO,BIT 4886 {rating}  08-04-2023,{serial},4.04-1.82"
    NUMBER_FORMAT = ".6E"
    NO_ERROR = '0,"No error"'
    LINE_CHARACTERS = 127
    LINE_QUERIES = 4
    PACES = True

    def define(self) -> None:
        rated = self.circuit.spec.amplifier
        self._full_scale = {"CURR": rated.max_current_A, "VOLT": rated.max_voltage_V}
        self._testing = False
        # For each setpoint, the value before, and the line and the time until which that is read back.
        self._stale: dict[str, tuple[float, int, float]] = {}
        self.command("SYSTem:REMote", self.go_remote)
        self.setting(
            "[SOURce:]FUNCtion:MODE",
            "mode",
            "VOLT",
            lambda text: syntax.keyword_in(text, ("VOLTage", "CURRent")),
            lambda mode: "1" if mode == "CURR" else "0",
        )
        for keyword in ("CURRent", "VOLTage"):
            key = syntax.short_form(keyword)
            limits = (-self._full_scale[key], self._full_scale[key])
            level = f"[SOURce:]{keyword}[:LEVel][:IMMediate][:AMPLitude]"
            self.number(level, key, 0.0, limits, partial(self._set_level, key))
            self.quantity(level, limits, partial(self._read_level, key), partial(self._set_level, key))
        self.flag("OUTPut[:STATe]", "output", False)
        self.command("MEASure[:SCALar]:CURRent[:DC]?", lambda _: self._measure("current"))
        self.command("MEASure[:SCALar]:VOLTage[:DC]?", lambda _: self._measure("voltage"))
        self.command("DIAGnostic:TST?", self._self_test)

    def power_on(self) -> None:
        super().power_on()
        self.is_remote = False

    def go_remote(self, parameters: Sequence[str]) -> None:
        self.is_remote = syntax.flag_in(syntax.only(parameters))

    def answer(self, unit: Unit, handler: Handler) -> str | bytes | None:
        """Over RS-232 it ignores settings, with no error, until it is in remote."""
        is_setting = not unit.is_query and not unit.nodes[0].startswith(("SYST", "*CLS"))
        if is_setting and self.over_serial and not self.is_remote:
            return None
        return super().answer(unit, handler)

    def apply(self) -> None:
        self.circuit.amplification = self.output() if self.settings["output"] or self._testing else None
        self.circuit.settle("amplifier")

    def output(self) -> Amplification:
        rated, commanded = self.circuit.spec.amplifier, self.settings["mode"]
        mode = "current" if commanded == "CURR" else "voltage"
        gain = rated.gain if mode == rated.mode else self._full_scale[commanded] / FULL_SCALE_INPUT_V
        levels = self._full_scale if self._testing else self.settings
        limits = {key: abs(levels[key]) for key in self._full_scale} | {
            commanded: self._full_scale[commanded]
        }
        return Amplification(mode, gain, levels[commanded], limits["CURR"], limits["VOLT"], rated.rise_time_s)

    def _set_level(self, key: str, level: float) -> None:
        self._stale[key] = (self.settings[key], self.lines_heard, self.clock.now_s + SETPOINT_SHOWS_AFTER_S)
        self.settings[key] = level

    def _read_level(self, key: str) -> float:
        level, line, until_s = self._stale.get(key, (0.0, 0, 0.0))
        if line != self.lines_heard and self.clock.now_s >= until_s:
            level = self.settings[key]
            self.unread.discard(key)
        step = self._full_scale[key] / CONVERTER_STEPS
        return math.trunc(round(level / step, 6)) * step

    def _measure(self, quantity: str) -> str:
        flow, now_s = self.circuit.flow, self.clock.now_s
        return self.format(getattr(flow, quantity).at(now_s - flow.start_s) if flow else 0.0)

    def _self_test(self, _: Sequence[str]) -> str:
        """It drives the output to full scale, whatever is connected."""

        def test(running: bool) -> None:
            self._testing = running
            self.apply()

        end_s = self.clock.now_s + SELF_TEST_S
        test(True)
        self.clock.at(end_s, lambda: test(False))
        self.hold_until(lambda: end_s)
        return "0"


class KepcoBopEarly(KepcoBop):
    """A BIT 4886 with firmware 1.8, which has no remote mode and no commas to speak of."""

    IDENTITY = "KEPCO, BIT 4886 {rating} {serial} 1.8-1.8"

    def power_on(self) -> None:
        super().power_on()
        self.is_remote = True

    def go_remote(self, parameters: Sequence[str]) -> None:
        raise ScpiError(-113)


class KepcoBopKilowatt(KepcoBop):
    """It is slow, powers up with its output on, and follows its analogue input only when told to."""

    IDENTITY = "KEPCO,BOP1KW {rating} ,{serial}, 2.01"
    POWER_ON_EVENTS = 0

    def define(self) -> None:
        super().define()
        for keyword in ("CURRent", "VOLTage"):
            key = syntax.short_form(keyword)
            most, protection = 1.01 * self._full_scale[key], f"[SOURce:]{keyword}:PROTect"
            for node in (f"{protection}[:BOTH]", f"{protection}:POSitive"):
                self.number(node, f"{key} clamp", most, (most / 1000, most))
            self._long_choice(f"{protection}:MODE", f"{key} clamp mode", "FIXed|EXTernal|LESSer")
        self._long_choice("[SOURce:]CURRent:MODE", "reference", "FIXed|LIST|TRANsient|EXTernal|GAIN")
        self._long_choice("OUTPut:MODE", "off_state", "ACTIVE|RESISTIVE|BATTERY")
        self.circuit.on("flow", self._note_clamping)

    def power_on(self) -> None:
        super().power_on()
        self.settings["output"] = True

    def answer(self, unit: Unit, handler: Handler) -> str | bytes | None:
        """It drops digits beyond four before the point, and eight after it."""
        kept = (
            re.sub(r"^([+-]?)\d*?(\d{1,4}(?!\d)(\.\d{0,8})?)\d*", r"\1\2", each) for each in unit.parameters
        )
        return super().answer(unit._replace(parameters=tuple(kept)), handler)

    def output(self) -> Amplification:
        output, settings = super().output(), self.settings
        return replace(
            output,
            gain=output.gain if settings["reference"] == "EXT" else DEAF_GAIN,
            max_current_A=min(output.max_current_A, settings["CURR clamp"]),
            max_voltage_V=min(output.max_voltage_V, settings["VOLT clamp"]),
            rise_time_s=max(output.rise_time_s, KILOWATT_RISE_S),
        )

    def _long_choice(self, pattern: str, key: str, keywords: str) -> None:
        long_forms = {syntax.short_form(each): each.upper() for each in keywords.split("|")}
        read = partial(syntax.keyword_in, keywords=keywords.split("|"))
        self.setting(pattern, key, next(iter(long_forms)), read, long_forms.__getitem__)

    def _note_clamping(self, flow: Flow) -> None:
        if abs(flow.voltage.peak) >= self.output().max_voltage_V:
            self.events |= DEVICE_ERROR_BIT
