"""What sets the Keysight 33500B and the Agilent 33220A apart."""

from collections.abc import Sequence

from simulators.instruments.generator import Generator


class Keysight33500B(Generator):
    IDENTITY = "Keysight Technologies,33521B,{serial},5.03-3.15-2.00-58-00"
    CHANNEL = "1"
    PERIOD = "FUNCtion:PULSe:PERiod"
    PERIODS_S = (33e-9, 1e6)
    OPEN_CIRCUIT_MIN_V = 2e-3
    SOURCES = "IMMediate|EXTernal|TIMer|BUS"
    MAX_CYCLES = 1e8
    SHORT_BURST_PERIOD_ERROR = -221

    def define(self) -> None:
        super().define()
        self.number("[SOURce1:]VOLTage:LIMit:HIGH", "limit_high", 5.0, (-10, 10))
        self.number("[SOURce1:]VOLTage:LIMit:LOW", "limit_low", -5.0, (-10, 10))
        self.flag("[SOURce1:]VOLTage:LIMit:STATe", "limiter", False)
        self.choice("OUTPut1:MODE", "output_mode", "NORMal")
        self.number("TRIGger1:COUNt", "trigger_count", 1, (1, 1e6))
        self.number("TRIGger1:DELay", "trigger_delay", 0, (0, 1000))
        self.command("ABORt", self._abort)

    def apply(self) -> None:
        settings = self.settings
        if (
            settings["limiter"]
            and not settings["limit_low"]
            <= settings["low"]
            < settings["high"]
            <= settings["limit_high"] + 1e-4
        ):
            settings["limiter"] = False
            self.complain(-221)
        super().apply()

    def _abort(self, _: Sequence[str]) -> None:
        self._trigger_s = None
        self.apply()


class Agilent33220A(Generator):
    IDENTITY = "Agilent Technologies,33220A,{serial},2.07-2.06-22-2"
    CHANNEL = ""
    PERIOD = "PULSe:PERiod"
    PERIODS_S = (200e-9, 2000.0)
    OPEN_CIRCUIT_MIN_V = 20e-3
    SOURCES = "IMMediate|EXTernal|BUS"
    MAX_CYCLES = 50_000
    SHORT_BURST_PERIOD_ERROR = -222

    def least_width_s(self) -> float:
        """It grows tenfold as the period passes each of 10 s, 100 s and 1000 s."""
        return 20e-9 * 10.0 ** sum(self.settings["period"] > step_s for step_s in (10, 100, 1000))
