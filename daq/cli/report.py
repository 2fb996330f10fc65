"""`daq report`: the report of a record or a table."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.analysis import ByGroupFlag, FurtherFlags, analysis_of
from daq.cli.options.groups import FileArgument, with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag, PlotsFlag
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags, given
from daq.terminal.findings import print_findings, write_plots


@with_option_groups
def command(
    file: FileArgument,
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DOCUMENT", help="A name in .pdf or .html. [default: HTML, beside FILE]"),
    ] = None,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    plots: PlotsFlag = None,
    by_group: ByGroupFlag = False,
    model: ModelFlags,
    further: FurtherFlags,
    design: DesignFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Write the report of a record or a table, as HTML or PDF.

    It takes every option of daq analyze. The report always holds the method. With --json or --method, the
    analysis is printed too.
    """
    from daq.record.journal import is_record
    from daq.record.session import read_session
    from daq.report.document import check_destination
    from daq.report.html import TableSource, write_report
    from daq.sources import file_table
    from daq.tables import ReadOptions, read_groups

    findings = analysis_of(file, by_group, further, reading, model, design, width_power)
    out = out or file.parent
    if out.is_dir():
        out = out / f"{file.stem}.html"
    check_destination(out, [file])
    if is_record(file):
        write_report(out, findings, session=read_session(file))
    elif "groups" in findings.values:
        groups = read_groups(file, ReadOptions(**given(reading)))
        write_report(out, findings, source=TableSource(file, next(iter(groups.values())), groups))
    else:
        write_report(out, findings, source=TableSource(file, file_table(file, reading, width_power)))
    if as_json or with_method:
        print_findings(findings, as_json, with_method)
    write_plots(findings, plots)
    print(f"Wrote {out}", file=sys.stderr if as_json else sys.stdout)
