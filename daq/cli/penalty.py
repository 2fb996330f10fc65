"""`daq penalty`: the penalty test and its info-gap robustness."""

from typing import Annotated

import typer

from daq.cli.options.groups import share
from daq.cli.options.output import JsonFlag, MethodFlag, PlotsFlag
from daq.errors import InputError
from daq.terminal.findings import print_findings, write_plots


def command(
    service: Annotated[str, typer.Option(metavar="LOAD", help='The load in service, such as "100 mA".')],
    applied: Annotated[str, typer.Option(metavar="LOAD", help="The higher load that all devices survived.")],
    devices: Annotated[int, typer.Option(help="How many survived it.")],
    cv: Annotated[
        float,
        typer.Option(metavar="SHARE", parser=share, help="The assumed σ/μ of the thresholds, such as 0.1."),
    ],
    confidence: Annotated[
        float, typer.Option(metavar="C", parser=share, help="One-sided confidence.")
    ] = 0.95,
    safety: Annotated[
        list[float] | None,
        typer.Option(metavar="R", parser=share, help="A safety for the robustness table. May be repeated."),
    ] = None,
    plots: PlotsFlag = None,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Show safety in service from survivors of a higher load.

    It assumes normal thresholds with the spread --cv, and says how wrong that may be before a safety is lost.
    """
    from daq.config.units import split_quantity
    from daq.findings.demonstration import USUAL_SAFETIES, penalty_findings
    from daq.stats.penalty import penalty_test

    (service_load, unit), (applied_load, applied_unit) = split_quantity(service), split_quantity(applied)
    if unit != applied_unit:
        raise InputError(f'"{service}" and "{applied}" are not the same quantity. Give both with their unit')
    test = penalty_test(service_load, applied_load, devices, cv, confidence)
    findings = penalty_findings(test, unit, safety or USUAL_SAFETIES)
    print_findings(findings, as_json, with_method)
    write_plots(findings, plots)
