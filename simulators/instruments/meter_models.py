"""What sets the 34401A, the 3446xA, the Keithley 2000 and the DMM6500 apart."""

from collections.abc import Sequence
from typing import ClassVar

from simulators.instruments.meter import Meter
from simulators.instruments.syntax import ScpiError


class Keysight34401A(Meter):
    """Over RS-232 it takes no reading until it is told to go remote."""

    IDENTITY = "HEWLETT-PACKARD,34401A,0,11-5-2"
    # Its socket stands in for a serial bridge, which has no handshake either.
    LINE_CHARACTERS = 100
    OVERFLOW_ERROR = 521

    def define(self) -> None:
        super().define()
        self._remote = False
        self.command("SYSTem:REMote", lambda _: self._go_remote(True))
        self.command("SYSTem:RWLock", lambda _: self._go_remote(True))
        self.command("SYSTem:LOCal", lambda _: self._go_remote(False))

    def power_on(self) -> None:
        super().power_on()
        self._remote = False

    def check_ready(self) -> None:
        super().check_ready()
        if self.over_serial and not self._remote:
            raise ScpiError(550)

    def _go_remote(self, remote: bool) -> None:
        if not self.over_serial:
            raise ScpiError(514)
        self._remote = remote


class Keysight3446xA(Meter):
    IDENTITY = "Keysight Technologies,34465A,{serial},A.03.03-02.40-03.03-00.52-01-01"

    def define(self) -> None:
        super().define()
        self.flag("[SENSe1:]FRESistance:OCOMpensated", "offset_compensation", False)


class Keithley2000(Meter):
    """It powers up measuring continuously, and READ? fails until that is switched off."""

    IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,{serial},A20  /A02"
    NO_ERROR = '0,"No error"'
    SERIAL_TERMINATOR = b"\n"
    CURRENTS_A: ClassVar = {100: 1e-3, 1e3: 1e-3, 1e4: 1e-4, 1e5: 1e-5, 1e6: 1e-5, 1e7: 7e-7}
    LINE_CYCLES = (0.01, 10)
    LINE_CYCLE_STEPS = ()
    DEFAULT_LINE_CYCLES = 1
    OVERLOAD = "+9.9E37"
    VOLTS_NAME = "VOLT:DC"

    def define(self) -> None:
        super().define()
        self.flag("INITiate:CONTinuous", "continuous", False)
        self.choice("FORMat:ELEMents", "elements", "READing")
        self.command("STATus:PRESet", lambda _: None)
        self.command("STATus:QUEue:CLEar", self._clear_status)

    def power_on(self) -> None:
        super().power_on()
        self.settings["continuous"] = True

    def check_ready(self) -> None:
        super().check_ready()
        if self.settings["continuous"]:
            raise ScpiError(-213)

    def _configure(self, function: str, parameters: Sequence[str]) -> None:
        if parameters:
            raise ScpiError(-108)
        super()._configure(function, ())
        self.settings["continuous"] = False


class KeithleyDmm6500(Meter):
    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL DMM6500,{serial},1.7.12b"
    NO_ERROR = '0,"No error;0;0 0"'
    NUMBER_FORMAT = ".6E"
    CURRENTS_A: ClassVar = {
        1: 1e-2,
        10: 1e-2,
        100: 1e-3,
        1e3: 1e-3,
        1e4: 1e-4,
        1e5: 1e-5,
        1e6: 1e-5,
        1e7: 7e-7,
    }
    LINE_CYCLES = (0.0005, 12)
    LINE_CYCLE_STEPS = ()
    DEFAULT_LINE_CYCLES = 1
    HAS_CONFIGURE = False
    OVERLOAD = "9.900000E+37"
    VOLTS_NAME = "VOLT:DC"

    def define(self) -> None:
        super().define()
        self.choice("*LANG", "language", "SCPI|TSP|SCPI2000|SCPI34401")
        self.choice("[SENSe1:]FRESistance:OCOMpensated", "offset_compensation", "AUTO|ON|OFF")

    def _function_name(self, function: str) -> str:
        return super()._function_name(function).strip('"')
