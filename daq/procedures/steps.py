"""A train of pulses whose energy rises in equal steps, and the threshold that it brackets."""

import math
from collections.abc import Callable
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.bench.device import Device
from daq.config.model import Section, in_unit
from daq.errors import InputError
from daq.procedures.procedure import Procedure
from daq.record.events import Outcome, Stimulus
from daq.record.session import DeviceHistory

_MAX_STEPS = 1000

Joules = Annotated[float, Field(gt=0), in_unit("J")]


class EnergySteps(Section):
    """The `[steps]` table. A device that survives the ceiling is recorded as a no-fire."""

    start_J: Joules
    step_J: Joules
    ceiling_J: Joules

    @property
    def energies_J(self) -> list[float]:
        steps = math.floor((self.ceiling_J - self.start_J) / self.step_J + 1e-9)
        return [self.start_J + step * self.step_J for step in range(steps + 1)]

    @property
    def ends_J(self) -> dict[str, float]:
        return {"steps.start": self.start_J, "steps.ceiling": self.ceiling_J}

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not 1 <= (self.ceiling_J - self.start_J) / self.step_J + 1e-9 <= _MAX_STEPS:
            raise InputError(
                f"from start to ceiling there must be 1 to {_MAX_STEPS} steps. Change one of them"
            )
        return self


def bracket_J(device: DeviceHistory) -> tuple[float, float]:
    """The most that a fired device survived, or NaN if its first pulse fired it, and what fired it."""
    *survived_J, fired_J = (shot.offered_energy_J or math.nan for shot in device.shots)
    return max(survived_J, default=math.nan), fired_J


class Stepped(Procedure):
    heats_before_firing = True
    steps: EnergySteps

    def counts(self, device: DeviceHistory) -> bool:
        """A no-fire counts only at the ceiling."""
        to_the_end = device.outcome is Outcome.FIRE or len(device.shots) == len(self.steps.energies_J)
        return device.is_observed and to_the_end

    async def raise_until_fire(
        self, device: Device, pulse_of: Callable[[float, float], Stimulus], step: str | None = None
    ) -> None:
        """Apply ever stronger pulses. The bench keeps them five time constants apart."""
        for energy_J in self.steps.energies_J[len(device.shots) :]:
            shot = await device.apply(pulse_of(energy_J, device.resistance_ohm), step=step)
            if shot.outcome is not Outcome.NO_FIRE:
                return
