"""A survey of the lot's bridge resistance. Nothing is fired."""

import math

from daq.bench.device import Device
from daq.findings import Findings
from daq.findings.resistance import resistance_findings
from daq.procedures.procedure import Options, Procedure, Test
from daq.record.events import Stimulus
from daq.record.session import DeviceHistory, Session


class Resistance(Procedure):
    test: Test

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        return {}

    async def expose(self, device: Device, session: Session) -> None:
        """The inspection that every device gets is the whole test."""

    def counts(self, device: DeviceHistory) -> bool:
        return True

    def findings(self, session: Session, options: Options) -> Findings:
        devices = options.kept(session)
        return resistance_findings(
            [device.number for device in devices],
            [math.inf if device.resistance_ohm is None else device.resistance_ohm for device in devices],
            window_ohm=self.device.window_ohm,
            confidence=options.confidence or self.test.confidence,
        )
