"""Compares the lots in two files."""

from dataclasses import replace
from pathlib import Path

from daq.config.options import ModelFlags, ReadFlags
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.go_no_go.compare import comparison_findings
from daq.findings.go_no_go.levels import GoNoGoFindings
from daq.record.journal import is_record
from daq.sources import file_findings, require_go_no_go


def compare_files(
    first: Path,
    second: Path,
    reading: ReadFlags | None = None,
    model: ModelFlags | None = None,
    second_sheet: str | None = None,
) -> Findings:
    """`reading` applies to each table. Both lots are analysed as the first is."""
    reading, model = reading or ReadFlags(), model or ModelFlags()

    def lot(path: Path, read: ReadFlags, flags: ModelFlags) -> GoNoGoFindings:
        return require_go_no_go(file_findings(path, None if is_record(path) else read, flags), path)[0]

    if model.exclude:
        raise InputError("--exclude cannot tell the two lots apart. Remove the rows from a copy of the table")
    sheets = [reading.sheet, second_sheet or reading.sheet]
    if first.resolve() == second.resolve() and len({(sheet or "").casefold() for sheet in sheets}) == 1:
        raise InputError(
            "FIRST and SECOND are the same data. For two sheets, give --sheet and --second-sheet"
        )
    one = lot(first, reading, model)
    used = one.data.analysis
    other = lot(
        second,
        replace(reading, sheet=sheets[1]),
        ModelFlags(used.scale, used.link, used.reliability, used.confidence),
    )
    if one.data.unit != other.data.unit:
        units = [each.data.unit or "no unit" for each in (one, other)]
        fix = (
            "Compare like with like" if one.data.unit and other.data.unit else "Put the unit in both headers"
        )
        raise InputError(
            f"The levels of {first} are in {units[0]}, and those of {second} in {units[1]}. {fix}"
        )
    names = [first.name, second.name]
    if first.name == second.name:
        names = [
            f"{path} ({sheet or place})"
            for path, sheet, place in zip((first, second), sheets, "12", strict=True)
        ]
    return comparison_findings(dict(zip(names, (one, other), strict=True)))
