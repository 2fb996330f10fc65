"""Keithley 2000 multimeter, over GPIB or RS-232. Set its RS-232 terminator to LF on the panel."""

from types import MappingProxyType

from drivers.link import SerialDefaults
from drivers.meters.ohmmeter import Ohmmeter
from drivers.replies import flag
from drivers.roles import SerialFormat


class Keithley2000(Ohmmeter):
    MODEL = r"^MODEL 2000$"
    NAME = "Keithley 2000 multimeter"
    SERIAL = SerialDefaults(SerialFormat(4800, 8, "none", 1))
    TEST_CURRENTS_A = MappingProxyType({100.0: 1e-3, 1e3: 1e-3, 1e4: 100e-6, 1e5: 10e-6, 1e6: 10e-6})
    MODEL_COMMANDS = ("INIT:CONT OFF", "FORM:ELEM READ")
    MODEL_SETTINGS = (flag("INIT:CONT", False),)
