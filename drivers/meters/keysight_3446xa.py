"""Keysight 34460A, 34461A and 34465A multimeters."""

from types import MappingProxyType

from drivers.meters.ohmmeter import Ohmmeter


class Keysight3446xA(Ohmmeter):
    MODEL = r"^3446[015]A$"
    NAME = "Keysight 3446xA multimeter"
    TEST_CURRENTS_A = MappingProxyType({100.0: 1e-3, 1e3: 1e-3, 1e4: 100e-6, 1e5: 10e-6, 1e6: 5e-6})
