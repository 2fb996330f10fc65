"""`daq likelihood`: the firing likelihood plot, and the probability that a given pulse fires a device."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options.groups import FileArgument, with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag
from daq.config.options import ModelFlags, ReadFlags, WidthPowerFlags
from daq.config.units import positive_quantity
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.plots.firing_likelihood import FieldScale
    from daq.stats.firing_model import Exposure


@with_option_groups
def command(
    file: FileArgument,
    *,
    width: Annotated[str | None, typer.Option(metavar="TIME", help='A pulse to ask about: "0.5 ms".')] = None,
    power: Annotated[
        str | None, typer.Option("--power", metavar="POWER", help="Its power in the bridgewire.")
    ] = None,
    period: Annotated[str | None, typer.Option(metavar="TIME", help="Its period, if it repeats.")] = None,
    pulses: Annotated[
        int | None, typer.Option(metavar="COUNT", help="How many times it comes. [default: without end]")
    ] = None,
    field: Annotated[
        str | None,
        typer.Option("--field", metavar="FIELD", help='For an E² axis: a measured field, such as "100 V/m".'),
    ] = None,
    coupled_power: Annotated[
        str | None, typer.Option(metavar="POWER", help="The power that this field put into the bridgewire.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The plots' folder. [default: here, or no plots with --width]"),
    ] = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="LIST", help="Of the plots: any of png, svg and pdf.")
    ] = "png,svg,pdf",
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    model: ModelFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Say how likely a pulse is to fire, from a width/power test.

    Describe the pulse with --width and --power. Without them, it draws the firing likelihood plot.
    """
    from daq.findings.firing_likelihood import likelihood_findings
    from daq.findings.width_power import WidthPowerFindings
    from daq.plots.style import save_plots
    from daq.sources import file_findings
    from daq.terminal.findings import print_findings

    exposure, scale = _exposure(width, power, period, pulses), _field_scale(field, coupled_power)
    simulated = _vet_record(file)
    lot = file_findings(file, reading, model, width_power=replace(width_power, sides=None))
    if not isinstance(lot, WidthPowerFindings):
        raise InputError(f"{file} does not hold a width/power test. For any other kind, use daq analyze")
    sides = 1 if width_power.sides is None else width_power.sides
    findings = likelihood_findings(lot, exposure, field=scale, sides=sides, simulated=simulated)
    paths = []
    if out is not None or exposure is None:
        paths = save_plots(findings.plots, out or Path(), formats.lower().replace(" ", "").split(","))
    print_findings(replace(findings, values={**findings.values, "plots": paths}), as_json, with_method)
    for path in paths:
        print(f"Wrote {path}", file=sys.stderr)


def _vet_record(file: Path) -> bool:
    """Refuses a record that was changed, and tells whether any of its instruments was simulated."""
    from daq.record.journal import is_record
    from daq.record.session import read_session
    from daq.record.verify import require_intact

    if not is_record(file):
        return False
    require_intact(file)
    return any(instrument.simulated for instrument in read_session(file).instruments)


def _exposure(
    width: str | None, power: str | None, period: str | None, pulses: int | None
) -> "Exposure | None":
    from daq.stats.firing_model import Exposure

    if {width, power, period, pulses} == {None}:
        return None
    if width is None or power is None:
        raise InputError(
            'To ask about a pulse, give both --width and --power, as in --width "1 ms" --power "5 W"'
        )
    period_s = None if period is None else positive_quantity("--period", period, "s")
    return Exposure(
        positive_quantity("--width", width, "s"), positive_quantity("--power", power, "W"), period_s, pulses
    )


def _field_scale(field: str | None, power: str | None) -> "FieldScale | None":
    from daq.plots.firing_likelihood import FieldScale

    if field is None and power is None:
        return None
    if field is None or power is None:
        raise InputError("The E² axis takes a measured pair: give both --field and --coupled-power")
    return FieldScale(
        positive_quantity("--field", field, "V/m"), positive_quantity("--coupled-power", power, "W")
    )
