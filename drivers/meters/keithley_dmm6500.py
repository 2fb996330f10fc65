"""Keithley DMM6500 multimeter. Autorange would take a bridgewire to the 10 mA of its lowest ranges."""

from types import MappingProxyType

from drivers.meters.ohmmeter import Ohmmeter
from drivers.replies import parse_word
from drivers.roles import Identity
from drivers.scpi import require_scpi


class KeithleyDmm6500(Ohmmeter):
    MODEL = r"DMM6500$"
    NAME = "Keithley DMM6500 multimeter"
    TEST_CURRENTS_A = MappingProxyType(
        {1.0: 10e-3, 10.0: 10e-3, 100.0: 1e-3, 1e3: 1e-3, 1e4: 100e-6, 1e5: 10e-6, 1e6: 10e-6}
    )

    async def connect(self) -> Identity:
        identity = await super().connect()
        require_scpi(self.label, await self.transport.ask("*LANG?", parse_word))
        return identity
