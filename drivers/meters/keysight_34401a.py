"""HP, Agilent or Keysight 34401A multimeter, over GPIB or RS-232."""

from types import MappingProxyType

from drivers.lines import LineLimits
from drivers.link import SerialDefaults
from drivers.meters.ohmmeter import Ohmmeter
from drivers.roles import SerialFormat


class Keysight34401A(Ohmmeter):
    MODEL = r"^34401A$"
    NAME = "34401A multimeter"
    # Over RS-232 it takes no reading until it is in remote; over GPIB that command is an error.
    SERIAL = SerialDefaults(SerialFormat(9600, 7, "even", 2), "dtr_dsr", greeting=":SYST:REM")
    # Its buffer holds about 100, and Linux has no DTR/DSR handshake to hold back more.
    LINE = LineLimits(characters=80)
    TEST_CURRENTS_A = MappingProxyType({100.0: 1e-3, 1e3: 1e-3, 1e4: 100e-6, 1e5: 10e-6, 1e6: 5e-6})
