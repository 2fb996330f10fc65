"""Agilent 33220A waveform generator. It has no output limiter, so only the driver holds the limit."""

from drivers.generators.burst import BurstGenerator


class Agilent33220A(BurstGenerator):
    MODEL = r"^33220A$"
    NAME = "Agilent 33220A generator"
    PERIOD = "PULS:PER"
    MAX_PERIOD_S = 2000.0
    OPEN_CIRCUIT_MIN_V = 20e-3
