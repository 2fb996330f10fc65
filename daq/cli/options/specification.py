"""The options of the commands that work from a specification, or over many files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.config.options import Help
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.record.conditions import Conditions

SpecificationArgument = Annotated[Path, typer.Argument(metavar="SPEC", help="The specification file.")]
TimedFlag = Annotated[
    bool,
    typer.Option("--timed", help="Allow the timed test for all-fire requirements that do not forbid it."),
]


@dataclass(frozen=True)
class TableConditions:
    width: Annotated[str | None, Help("TIME", "The pulse width, for tables that state none.")] = None
    temperature: Annotated[str | None, Help("DEGREES", 'For tables that state none, such as "22 C".')] = None

    def parsed(self) -> "Conditions":
        from daq.config.units import parse_quantity
        from daq.record.conditions import Conditions

        values = []
        for name, unit, least in (("width", "s", 0), ("temperature", "°C", -273.15)):
            text = getattr(self, name)
            try:
                values.append(None if text is None else parse_quantity(text, unit))
            except InputError as error:
                raise InputError(f"--{name}: {error}") from None
            if (value := values[-1]) is not None and value <= least:
                raise InputError(f'--{name} must be above {least} {unit}, not "{text}"')
        return Conditions(values[0], values[1])
