"""`daq report`: the HTML report of a record or a table."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import FileArgument, with_option_groups
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags
from daq.errors import InputError


@with_option_groups
def command(
    file: FileArgument,
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Where to write it. [default: beside FILE]")
    ] = None,
    model: ModelFlags,
    design: DesignFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Write the report of a record or a table, as one HTML file."""
    from daq.record.journal import is_record
    from daq.record.session import read_session
    from daq.report.html import TableSource, write_report
    from daq.sources import file_findings, file_table

    findings = file_findings(file, reading, model, design, width_power)
    out = _destination(file, out)
    if is_record(file):
        write_report(out, findings, session=read_session(file))
    else:
        write_report(out, findings, source=TableSource(file, file_table(file, reading, width_power)))
    print(f"Wrote {out}")


def _destination(file: Path, out: Path | None) -> Path:
    """Never the data, or any other file that is not a page."""
    out = out or file.parent
    if out.is_dir():
        out = out / f"{file.stem}.html"
    if out.suffix.lower() not in (".html", ".htm") or out.resolve() == file.resolve():
        raise InputError(f"The report cannot go to {out}. Give --out a name of its own that ends in .html")
    return out
