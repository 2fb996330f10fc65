"""`daq history`: one part's lots over time."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import with_option_groups
from daq.cli.options.output import DocumentFlag, JsonFlag, MethodFlag
from daq.cli.options.specification import TableConditions
from daq.config.options import ReadFlags


@with_option_groups
def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE-OR-FOLDER...", help="Records, folders of them, and tables.")
    ],
    *,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    out: DocumentFlag = None,
    part: Annotated[str | None, typer.Option(metavar="NUMBER", help="Only the records of this part.")] = None,
    conditions: TableConditions,
    reading: ReadFlags,
) -> None:
    """Chart a part's lots over time, and flag a lot that has moved."""
    from daq.children import cores
    from daq.qualification.files import files_in
    from daq.qualification.history import history_of_files
    from daq.qualification.history_document import document_of, findings_of
    from daq.report.document import check_destination, write_document
    from daq.terminal.findings import print_findings

    if out:
        check_destination(out, files)
    found = history_of_files(files_in(files), reading, conditions.parsed(), part, cores())
    print_findings(findings_of(found), as_json, with_method)
    if out:
        write_document(out, document_of(found))
        print(f"Wrote {out}", file=sys.stderr)
