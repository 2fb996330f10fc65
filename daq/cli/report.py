"""`daq report`: the report of a record or a table."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import FileArgument, with_option_groups
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags


@with_option_groups
def command(
    file: FileArgument,
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DOCUMENT", help="A name in .pdf or .html. [default: HTML, beside FILE]"),
    ] = None,
    model: ModelFlags,
    design: DesignFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Write the report of a record or a table, as one HTML or PDF file."""
    from daq.record.journal import is_record
    from daq.record.session import read_session
    from daq.report.document import check_destination
    from daq.report.html import TableSource, write_report
    from daq.sources import file_findings, file_table

    findings = file_findings(file, reading, model, design, width_power)
    out = out or file.parent
    if out.is_dir():
        out = out / f"{file.stem}.html"
    check_destination(out, [file])
    if is_record(file):
        write_report(out, findings, session=read_session(file))
    else:
        write_report(out, findings, source=TableSource(file, file_table(file, reading, width_power)))
    print(f"Wrote {out}")
