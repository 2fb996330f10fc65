"""The base of every table in a bench or plan file, and the types of their values."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from daq.config.units import parse_quantity


class Section(BaseModel):
    """A quantity's key is plain (`width = "2 ms"`), and its field holds SI and says so (`width_s`)."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        alias_generator=lambda name: _key_of(name),
    )


def _key_of(field_name: str) -> str:
    for suffix in (
        "_C_per_W",
        "_J_per_C",
        "_V_per_A",
        "_V_per_V",
        "_ohm",
        "_s",
        "_A",
        "_V",
        "_W",
        "_J",
        "_C",
    ):
        if field_name.endswith(suffix):
            return field_name.removesuffix(suffix)
    return field_name


def in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda written: parse_quantity(written, unit))


Seconds = Annotated[float, Field(gt=0), in_unit("s")]
Delay = Annotated[float, Field(ge=0), in_unit("s")]
Amperes = Annotated[float, Field(gt=0), in_unit("A")]
Volts = Annotated[float, Field(gt=0), in_unit("V")]
Watts = Annotated[float, Field(gt=0), in_unit("W")]
Ohms = Annotated[float, Field(gt=0), in_unit("ohm")]
Celsius = Annotated[float, Field(gt=-273.15), in_unit("°C")]
Fraction = Annotated[float, Field(gt=0, le=1), in_unit("%")]
Probability = Annotated[float, Field(gt=0.5, lt=1, strict=True)]
Count = Annotated[int, Field(ge=1, le=100_000, strict=True)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
