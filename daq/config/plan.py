"""The part of a plan file that every procedure shares: the lot, the device and the limits."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.config.model import Amperes, Celsius, Count, Fraction, Name, Ohms, Seconds, Section, Switch
from daq.errors import InputError


class Lot(Section):
    name: Name
    part: Name | None = None
    ambient_C: Celsius
    size: Count | None = None
    serials: tuple[Name, ...] = ()
    first_position: Count = 1

    @property
    def devices_at_hand(self) -> int | None:
        return self.size or len(self.serials) or None

    def serial_of(self, device: int) -> str | None:
        return self.serials[device - 1] if self.serials else None

    def place_of(self, device: int, positions: int) -> tuple[int, int]:
        """The load and the position of a device, in a fixture of that many positions."""
        load, index = divmod(self.first_position + device - 2, positions)
        return load + 1, index + 1

    @model_validator(mode="after")
    def _serials_fit(self) -> Self:
        if twice := [serial for serial, count in Counter(self.serials).items() if count > 1]:
            raise InputError(f'serials: "{twice[0]}" appears twice. List each device once')
        if self.serials and self.size not in (None, len(self.serials)):
            raise InputError(
                f"size is {self.size}, but there are {len(self.serials)} serials. Make them agree"
            )
        return self


class DeviceRating(Section):
    min_resistance_ohm: Ohms
    max_resistance_ohm: Ohms
    rated_no_fire_current_A: Amperes
    # The longest in the lot, not the mean: rule 6 must hold for every device.
    time_constant_s: Seconds
    max_function_delay_s: Seconds = 1e-3
    max_resistance_change: Annotated[Fraction, Field(le=0.5)] = 0.1
    critical_temperature_C: Celsius | None = None
    allows_repeated_exposure: Switch = False

    @property
    def window_ohm(self) -> tuple[float, float]:
        return self.min_resistance_ohm, self.max_resistance_ohm

    @model_validator(mode="after")
    def _window_is_open(self) -> Self:
        if self.min_resistance_ohm >= self.max_resistance_ohm:
            raise InputError("min_resistance is not below max_resistance. Swap them")
        return self


class PlanLimits(Section):
    max_current_A: Amperes
    max_width_s: Seconds
    spacing_s: Seconds | None = None


class Plan(Section):
    procedure: str
    seed: Annotated[int, Field(ge=0, strict=True)] | None = None
    lot: Lot
    device: DeviceRating
    # A plan with no limits may apply no stimulus.
    limits: PlanLimits | None = None

    @property
    def may_expose_again(self) -> bool:
        """Only a procedure that needs to says otherwise."""
        return False
