"""`daq demonstrate`: the binomial demonstration."""

from typing import Annotated

import typer

from daq.cli.options.groups import share
from daq.cli.options.output import JsonFlag, MethodFlag
from daq.errors import DaqError, InputError
from daq.terminal.findings import print_findings


def command(
    trials: Annotated[int | None, typer.Option(help="Devices tested.")] = None,
    failures: Annotated[int, typer.Option(help="Devices that failed, or that may.")] = 0,
    reliability: Annotated[
        float | None, typer.Option(metavar="R", parser=share, help="The reliability to show, such as 0.999.")
    ] = None,
    confidence: Annotated[
        float, typer.Option(metavar="C", parser=share, help="One-sided confidence.")
    ] = 0.95,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Turn a count of trials into a reliability, or the reverse.

    It assumes no curve, and holds only for the stimulus that was applied.
    With both --trials and --reliability, the exit status is 1 if the reliability is not shown.
    """
    from daq.findings.demonstration import demonstration_findings

    if trials is None and reliability is None:
        raise InputError("Give --trials to find the reliability, or --reliability to find the trials")
    findings = demonstration_findings(
        trials=trials, failures=failures, reliability=reliability, confidence=confidence
    )
    print_findings(findings, as_json, with_method)
    if findings.values["met"] is False:
        raise typer.Exit(DaqError.exit_status)
