"""The bench file's `[simulation]` table, which only the simulators act on."""

from typing import Annotated, Literal

from pydantic import Field

from daq.config.model import Ohms, Seconds, Section, in_unit

Role = Literal["generator", "amplifier", "meter", "scope", "selector", "interlock"]
RelativeSpread = Annotated[float, Field(ge=0, le=0.3), in_unit("%")]


class StandIn(Section):
    """A simulator that answers as `model`, for a driver that has none of its own."""

    like: str
    model: Annotated[str, Field(pattern=r"^[A-Za-z0-9 ./_-]+$")]


class SimulationConfig(Section):
    """A value of the lot that is left out is that of the squib in NBS Technical Note 1094."""

    resistance_ohm: Ohms | None = None
    resistance_spread: RelativeSpread | None = None
    resistance_rise: Annotated[float, Field(ge=0, le=3), in_unit("%")] | None = None
    thermal_resistance_C_per_W: Annotated[float, Field(gt=0), in_unit("°C/W")] | None = None
    thermal_resistance_spread: RelativeSpread | None = None
    heat_capacity_J_per_C: Annotated[float, Field(gt=0), in_unit("J/°C")] | None = None
    heat_capacity_spread: RelativeSpread | None = None
    fault_duration_s: Seconds = 10.0
    real: tuple[Role, ...] = ()
    disguised: tuple[Role, ...] = ()
    stand_ins: dict[Role, StandIn] = Field(default_factory=dict)
