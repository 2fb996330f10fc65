"""Adds to a table's findings how its file was read."""

from dataclasses import asdict, replace
from typing import TypeVar

from daq.findings import Findings, Table
from daq.findings.wording import count
from daq.tables import Reading
from daq.tables.model import LeftOut

SomeFindings = TypeVar("SomeFindings", bound=Findings)

_MOST_LISTED = 20


def with_reading(findings: SomeFindings, reading: Reading, unit: str | None = None) -> SomeFindings:
    warnings = [*reading_warnings(reading), *findings.warnings]
    return replace(
        findings,
        values={**findings.values, "warnings": warnings, "read_as": reading_values(reading, unit)},
        tables=[*findings.tables, reading_table(reading, unit)],
        warnings=warnings,
    )


def reading_values(reading: Reading, unit: str | None) -> dict[str, object]:
    return {name: value for name, value in asdict(reading).items() if name != "warnings"} | {"unit": unit}


def reading_warnings(reading: Reading) -> list[str]:
    lines = ", ".join(f"line {line}" for line, _ in reading.undone[:_MOST_LISTED])
    undone = [f"{count(len(reading.undone), 'shot')} undone, and kept as a comment: {lines}."] * bool(lines)
    if not reading.left_out:
        return [*reading.warnings, *undone]
    listed = list(map(_left_out, reading.left_out[:_MOST_LISTED]))
    if len(reading.left_out) > _MOST_LISTED:
        listed.append("and more, which --json lists")
    # A row of counts stays in the fit, and only its duds are left out.
    devices = sum(row.count for row in reading.left_out)
    how_many = count(devices, "row" if devices == len(reading.left_out) else "device")
    return [*reading.warnings, f"{how_many} left out: {', '.join(listed)}.", *undone]


def _left_out(row: LeftOut) -> str:
    device, times = f"device {row.device}, " if row.device else "", f" × {row.count}" * (row.count > 1)
    return f"line {row.line} ({device}{row.reason}{times})"


def reading_table(reading: Reading, unit: str | None) -> Table:
    """`unit` is that of the levels, as the file writes it."""
    header = f"header on line {reading.header_line}" if reading.header_line else "no header"
    rows = [["Format", f"{reading.format}, decimal {reading.decimal}, {header}"]]
    for role, label in reading.columns.items():
        column = _column(label)
        if role == "level":
            column += f", in {unit}" if unit else ", with no unit"
        if role == "result":
            marks = {"a fire": reading.fire_marks, "a no-fire": reading.no_fire_marks}
            quoted = {what: " or ".join(f'"{mark}"' for mark in found) for what, found in marks.items()}
            column += "".join(f", {found} is {what}" for what, found in quoted.items() if found)
        rows.append([role.capitalize(), column])
    if reading.group:
        rows.append(["Rows", f"only those of {reading.group}"])
    if reading.unused:
        listed = [f"{_column(label)} ({held})" for label, held in reading.unused.items()]
        rows.append(
            ["Not in the fit", ", ".join(listed[:_MOST_LISTED]) + ", …" * (len(listed) > _MOST_LISTED)]
        )
    return Table("How the file was read", ["Item", "Read as"], rows)


def _column(label: str) -> str:
    return f"column {label}" if label.isdecimal() else f'column "{label}"'
