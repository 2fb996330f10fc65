"""Kepco BOP with a BIT 4886 card, and the plain amplifier that has no interface at all."""

from collections.abc import Sequence

from simulators.circuit import Circuit
from simulators.instruments import syntax
from simulators.instruments.scpi import ScpiInstrument
from simulators.physics.drive import Amplification

FULL_SCALE_INPUT_V = 10.0
SELF_TEST_S = 0.1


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
    IDENTITY = "KEPCO,BOP 50-20 BIT 4886,{serial},2.01"
    NUMBER_FORMAT = ".6E"
    NO_ERROR = '0,"No error"'

    def define(self) -> None:
        rated = self.circuit.spec.amplifier
        self._full_scale = {"CURR": rated.max_current_A, "VOLT": rated.max_voltage_V}
        self._testing = False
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
            self.number(f"[SOURce:]{keyword}[:LEVel][:IMMediate][:AMPLitude]", key, 0.0, limits)
        self.flag("OUTPut[:STATe]", "output", False)
        self.command("MEASure[:SCALar]:CURRent[:DC]?", lambda _: self._measure("current"))
        self.command("MEASure[:SCALar]:VOLTage[:DC]?", lambda _: self._measure("voltage"))
        self.command("DIAGnostic:TST?", self._self_test)

    def apply(self) -> None:
        rated, commanded = self.circuit.spec.amplifier, self.settings["mode"]
        mode = "current" if commanded == "CURR" else "voltage"
        gain = rated.gain if mode == rated.mode else self._full_scale[commanded] / FULL_SCALE_INPUT_V
        levels = self._full_scale if self._testing else self.settings
        limits = {key: abs(levels[key]) for key in self._full_scale} | {
            commanded: self._full_scale[commanded]
        }
        output = Amplification(
            mode, gain, levels[commanded], limits["CURR"], limits["VOLT"], rated.rise_time_s
        )
        self.circuit.amplification = output if self.settings["output"] or self._testing else None
        self.circuit.settle("amplifier")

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
