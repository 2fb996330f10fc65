"""Four-wire ohms on a fixed range, in the commands that SCPI multimeters share."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.errors import SettingError
from drivers.replies import Expect, flag, number, word
from drivers.roles import Connection
from drivers.scpi import ScpiInstrument

# At 50 Hz, doubled by autozero and again by offset compensation.
LONGEST_LINE_CYCLE_S = 0.08

_READING = re.compile(r"[+-]?\d\.\d+E[+-]?\d\d", re.ASCII)


class Ohmmeter(ScpiInstrument):
    """Never sends CONFigure or MEASure?, which can return to autorange."""

    TEST_CURRENTS_A: ClassVar[Mapping[float, float]]
    MODEL_COMMANDS: ClassVar[tuple[str, ...]] = ()
    MODEL_SETTINGS: ClassVar[tuple[Expect, ...]] = ()

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._settings: list[Expect] = []
        self._reading_s = 0.0

    @property
    def test_currents_A(self) -> Mapping[float, float]:
        return self.TEST_CURRENTS_A

    async def initialise(self, range_ohm: float, line_cycles: float) -> None:
        if range_ohm not in self.TEST_CURRENTS_A:
            ranges = ", ".join(f"{each:g}" for each in self.TEST_CURRENTS_A)
            raise SettingError(f"{self.label}: it has no {range_ohm:g} ohm range. Choose from: {ranges}.")
        self._settings = []
        self._reading_s = line_cycles * LONGEST_LINE_CYCLE_S
        await self.reset()
        # The test current flows as soon as the function is selected, so the range is fixed and proved first.
        fixed = [
            flag("SENS:FRES:RANG:AUTO", False),
            number("SENS:FRES:RANG", range_ohm),
            number("SENS:FRES:NPLC", line_cycles, 1e-3),
            *self.MODEL_SETTINGS,
        ]
        commands = [f"SENS:FRES:RANG {range_ohm:g}", f"SENS:FRES:NPLC {line_cycles:g}", *self.MODEL_COMMANDS]
        await self.exchange(commands, fixed)
        settings = [word("SENS:FUNC", "FRES"), *fixed]
        await self.exchange(['SENS:FUNC "FRES"'], settings)
        self._settings = settings

    async def verify(self) -> None:
        await self.exchange(expected=self._expected())

    async def read_ohm(self) -> float:
        # With the settings in the same reply, volts from a meter that was reset cannot pass for ohms.
        answers = await self.exchange([], self._expected(), [("READ?", _parse_reading)], self._reading_s)
        return float(answers[0])

    def _expected(self) -> list[Expect]:
        if not self._settings:
            raise SettingError(f"{self.label}: it has not been initialised")
        return self._settings


def _parse_reading(text: str) -> float:
    if not _READING.fullmatch(text):
        raise ValueError("expected a reading")
    value = float(text)
    if value > 9.905e37:
        raise ValueError("the meter has no reading")
    return math.inf if abs(value) >= 9e37 else value
