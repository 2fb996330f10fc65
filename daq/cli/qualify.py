"""`daq qualify`: whether a lot meets its specification."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import with_option_groups
from daq.cli.options.output import DocumentFlag, JsonFlag, MethodFlag
from daq.cli.options.specification import SpecificationArgument, TableConditions, TimedFlag
from daq.config.options import ReadFlags


@dataclass(frozen=True)
class LotFlags:
    lot: Annotated[str | None, typer.Option(metavar="NAME", help="The lot's name, if no file gives it.")] = (
        None
    )
    same_lot: Annotated[
        bool, typer.Option("--same-lot", help="Take files that name different lots as one lot.")
    ] = False
    same_part: Annotated[
        bool, typer.Option("--same-part", help="Take files that name another part as this one.")
    ] = False


@with_option_groups
def command(
    spec: SpecificationArgument,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Records, folders of them, and tables.")
    ],
    *,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    out: DocumentFlag = None,
    timed: TimedFlag = False,
    lot: LotFlags,
    conditions: TableConditions,
    reading: ReadFlags,
) -> None:
    """Judge a lot against its specification.

    Each requirement passes, fails or is not shown. With --out it writes the document that is signed. The exit
    status is 0 for a pass, 1 for any other verdict, and 2 for a mistake in the input.
    """
    from daq.children import cores
    from daq.config.specification import read_specification
    from daq.qualification.document import document_of, findings_of
    from daq.qualification.files import each_source
    from daq.qualification.judgement import Verdict
    from daq.qualification.lot import qualify
    from daq.report.document import check_destination, write_document
    from daq.terminal.findings import print_findings

    specification = read_specification(spec)
    if out:
        check_destination(out, [spec, *files])
    sources = list(each_source(files, reading, conditions.parsed()))
    specification = specification.with_timed_test() if timed else specification
    found = qualify(specification, sources, cores=cores(), **vars(lot))
    if out:
        write_document(out, document_of(found))
    print_findings(findings_of(found), as_json, with_method)
    if out:
        print(f"Wrote {out}", file=sys.stderr)
    raise typer.Exit(0 if found.verdict is Verdict.PASS else 1)
