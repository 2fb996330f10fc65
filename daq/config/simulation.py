"""The bench file's `[simulation]` table, which only the simulators act on."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from daq.config.model import Amperes, Celsius, Ohms, Seconds, Section, in_unit
from daq.errors import InputError

Role = Literal["generator", "amplifier", "meter", "scope", "selector", "interlock"]
RelativeSpread = Annotated[float, Field(ge=0, le=0.3), in_unit("%")]


class StandIn(Section):
    """A simulator other than the driver's own. With a `model`, it answers under that name."""

    like: Annotated[str, StringConstraints(to_lower=True)]
    model: Annotated[str, Field(pattern=r"^[A-Za-z0-9 ./_-]+$")] | None = None


class SimulationConfig(Section):
    """A value of the lot that is left out is that of the squib in NBS Technical Note 1094."""

    resistance_ohm: Ohms | None = None
    resistance_spread: RelativeSpread | None = None
    resistance_rise: Annotated[float, Field(ge=0, le=3), in_unit("%")] | None = None
    thermal_resistance_C_per_W: Annotated[float, Field(gt=0), in_unit("°C/W")] | None = None
    thermal_resistance_spread: RelativeSpread | None = None
    heat_capacity_J_per_C: Annotated[float, Field(gt=0), in_unit("J/°C")] | None = None
    heat_capacity_spread: RelativeSpread | None = None
    dc_firing_current_A: Amperes | None = None
    dc_firing_current_spread: RelativeSpread | None = None
    time_constant_s: Seconds | None = None
    time_constant_spread: RelativeSpread | None = None
    temperature_C: Celsius = 22.0
    fault_duration_s: Seconds = 10.0
    real: tuple[Role, ...] = ()
    disguised: tuple[Role, ...] = ()
    stand_ins: dict[Role, StandIn] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_stated_once(self) -> Self:
        given = {type(self).model_fields[name].alias for name in self.model_fields_set}
        for key, other in (("dc_firing_current", "thermal_resistance"), ("time_constant", "heat_capacity")):
            if key in given and given & {other, f"{other}_spread"}:
                raise InputError(f"{key} already fixes {other} and its spread. Give only one of the two")
            if f"{key}_spread" in given and key not in given:
                raise InputError(f"{key}_spread has no mean. Add {key}")
        return self
