"""The short pulses of NBS Technical Note 1094, which give the firing energy and the heat capacity."""

import math
from typing import Self

from pydantic import model_validator

from daq.bench.device import Device
from daq.config.model import Seconds
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.thermal import train_findings
from daq.procedures.procedure import Options, Test, pulse_of_power
from daq.procedures.steps import Stepped, bracket_J
from daq.record.events import Stimulus
from daq.record.session import Session


class TrainTest(Test):
    width_s: Seconds


class PulseTrain(Stepped):
    test: TrainTest

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    def _pulse(self, energy_J: float, resistance_ohm: float) -> Stimulus:
        return pulse_of_power(energy_J / self.test.width_s, self.test.width_s, resistance_ohm)

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        return {
            f"{key}, test.width": self._pulse(energy_J, resistance_ohm)
            for key, energy_J in self.steps.ends_J.items()
        }

    async def expose(self, device: Device, session: Session) -> None:
        await self.raise_until_fire(device, self._pulse)

    def findings(self, session: Session, options: Options) -> Findings:
        fired, survivors = self.fired_and_survivors(options.kept(session))
        brackets_J = [bracket_J(device) for device in fired]
        return train_findings(
            [device.number for device in fired],
            [survived_J for survived_J, _ in brackets_J],
            [fired_J for _, fired_J in brackets_J],
            [device.resistance_ohm or 0.0 for device in fired],
            firing_rise_C=self.firing_rise_C,
            survivors=survivors,
            confidence=options.confidence or self.test.confidence,
            width_s=self.test.width_s,
            times_s=[device.shots[-1].time_to_function_s or math.nan for device in fired],
            longest_tau_s=self.device.time_constant_s,
        )

    @model_validator(mode="after")
    def _can_show_the_capacity(self) -> Self:
        self.require_critical_temperature()
        longest_s = 2 * self.device.time_constant_s
        if self.test.width_s > longest_s:
            raise InputError(
                "test.width: the bridge settles within so long a pulse, which then says nothing of its heat "
                f"capacity. Use at most {format_quantity(longest_s, 's')}, and far less if the bench can"
            )
        return self
