"""The slow current ramp of NBS Technical Note 1094, which gives the firing power and thermal resistance."""

from typing import Self

from pydantic import model_validator

from daq.bench.device import Device
from daq.config.model import Amperes, Seconds
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.thermal import ramp_findings
from daq.procedures.procedure import Options, Procedure, Test
from daq.record.events import Outcome, Stimulus
from daq.record.session import DeviceHistory, Session

# The bridge lags the ramp by τ, so this holds the error in the firing current to 2 % of the peak.
_MIN_RAMP_IN_TIME_CONSTANTS = 50


class RampTest(Test):
    peak_current_A: Amperes
    rise_time_s: Seconds


class Ramp(Procedure):
    uses_ramps = True
    heats_before_firing = True
    test: RampTest

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    @property
    def _ramp(self) -> Stimulus:
        return Stimulus(shape="ramp", current_A=self.test.peak_current_A, width_s=self.test.rise_time_s)

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        return {"test.peak_current, test.rise_time": self._ramp}

    async def expose(self, device: Device, session: Session) -> None:
        await device.apply(self._ramp)

    def counts(self, device: DeviceHistory) -> bool:
        """A no-fire counts only if the ramp reached its peak."""
        return device.is_observed and (device.outcome is Outcome.FIRE or device.shots[-1].as_asked)

    def findings(self, session: Session, options: Options) -> Findings:
        fired, survivors = self.fired_and_survivors(options.kept(session))
        return ramp_findings(
            [device.number for device in fired],
            [device.shots[-1].current_A or 0.0 for device in fired],
            [device.resistance_ohm or 0.0 for device in fired],
            firing_rise_C=self.firing_rise_C,
            survivors=survivors,
            confidence=options.confidence or self.test.confidence,
        )

    @model_validator(mode="after")
    def _is_slow(self) -> Self:
        self.require_critical_temperature()
        shortest_s = _MIN_RAMP_IN_TIME_CONSTANTS * self.device.time_constant_s
        if self.test.rise_time_s < shortest_s:
            raise InputError(
                f"test.rise_time: the bridge cannot follow so fast a ramp. Use at least "
                f"{_MIN_RAMP_IN_TIME_CONSTANTS} time constants, {format_quantity(shortest_s, 's')}"
            )
        return self
