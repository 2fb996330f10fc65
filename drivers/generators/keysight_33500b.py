"""Keysight 33500B series waveform generator, channel 1."""

from drivers.generators.burst import OPEN_CIRCUIT_FULL_SCALE_V, BurstGenerator
from drivers.replies import Expect, flag, number, word

LOW_LIMIT_V = -0.01


class Keysight33500B(BurstGenerator):
    MODEL = r"^335[0-2]\d[AB]$"
    NAME = "Keysight 33500B generator"
    PERIOD = "FUNC:PULS:PER"
    MAX_PERIOD_S = 1e6
    OPEN_CIRCUIT_MIN_V = 2e-3

    def model_commands(self) -> list[str]:
        return [f"VOLT:LIM:HIGH {self._limiter_V():.6E}", f"VOLT:LIM:LOW {LOW_LIMIT_V}", "VOLT:LIM:STAT ON"]

    def model_settings(self) -> list[Expect]:
        return [
            number("TRIG:COUN", 1),
            number("TRIG:DEL", 0),
            number("VOLT:LIM:HIGH", self._limiter_V(), 1e-3, 1e-4),
            number("VOLT:LIM:LOW", LOW_LIMIT_V, absolute=1e-3),
            flag("VOLT:LIM:STAT", True),
            word("OUTP:MODE", "NORM"),
        ]

    def _limiter_V(self) -> float:
        """Just above the limit, which a level rounded to four digits may otherwise cross."""
        return min(self._limit_V * 1.002, self._at_load(OPEN_CIRCUIT_FULL_SCALE_V))
