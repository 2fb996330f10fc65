"""`daq compare`: whether two lots differ."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag, PlotsFlag
from daq.config.options import ModelFlags, ReadFlags
from daq.terminal.findings import print_findings, write_plots


@with_option_groups
def command(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="One lot's go/no-go record or table.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="The other's.")],
    *,
    second_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="SECOND's sheet, if it is not that of --sheet.")
    ] = None,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    plots: PlotsFlag = None,
    model: ModelFlags,
    reading: ReadFlags,
) -> None:
    """Test whether two lots differ, in level or in spread.

    The options for reading apply to each table. Both lots are analysed as the first is.
    """
    from daq.sources.comparison import compare_files

    findings = compare_files(first, second, reading, model, second_sheet)
    print_findings(findings, as_json, with_method)
    write_plots(findings, plots)
