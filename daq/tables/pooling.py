"""Warnings about rows that can be read, but may not belong in one fit."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from daq.tables.names import Role
from daq.tables.sheet import Column, Sheet

_REPEATS_SHOWN = 5
# Measured conditions scatter by less than this.
_WIDTH_RATIO = 1.2
_TEMPERATURE_RANGE = 15
_LEADING_NUMBER = re.compile(r"[-+−]?\d+([.,]\d+)?")


def warn_of_pooling(sheet: Sheet, used: Collection[Column]) -> None:
    _warn_of_mixed_lots(sheet)
    # An export's widths are measured ones, which end where the device fired.
    for column in () if sheet.is_export else sheet.columns:
        if column not in used and _is_a_condition_that_varies(sheet, column):
            sheet.reading.warnings.append(
                f"The conditions in {column} vary, and all were analysed as one. A level holds for one pulse "
                "width and temperature: give each its own file."
            )


def _is_a_condition_that_varies(sheet: Sheet, column: Column) -> bool:
    is_temperature = re.search(r"\btemp|°\s?[cf]", column.heading, re.IGNORECASE)
    is_width = column.role is Role.WIDTH or re.match(r"pulse\b", column.heading, re.IGNORECASE)
    if not (is_temperature or is_width):
        return False
    found = filter(None, map(_LEADING_NUMBER.match, set(sheet.cells(column))))
    values = [float(each[0].replace(",", ".").replace("−", "-")) for each in found]
    if not values or column.counts_rows():
        return False
    low, high = min(values), max(values)
    return high - low > _TEMPERATURE_RANGE if is_temperature else high > _WIDTH_RATIO * low


def _warn_of_mixed_lots(sheet: Sheet) -> None:
    for column in sheet.with_role(Role.LOT):
        if (lots := len(set(sheet.cells(column)) - {""})) > 1:
            sheet.reading.warnings.append(
                f"{lots} lots in {column} were analysed as one. To test whether they differ, give each "
                "its own file and use daq compare."
            )


def warn_of_repeated_devices(sheet: Sheet) -> None:
    for column in sheet.with_role(Role.SERIAL, Role.DEVICE):
        labels = sheet.cells(column)
        counts, lines = Counter(labels), defaultdict(list)
        for row, label in zip(sheet.rows, labels, strict=True):
            if label and counts[label] > 1:
                lines[label].append(row.line)
        repeats = list(lines.items())
        # One label in every row is the devices' type.
        if not repeats or (column.role is Role.DEVICE and len(counts) == 1):
            continue
        listed = "; ".join(
            f"{label[:30]} on lines {', '.join(map(str, found[:_REPEATS_SHOWN]))}"
            for label, found in repeats[:_REPEATS_SHOWN]
        )
        more = f"; and {len(repeats) - _REPEATS_SHOWN} more" if len(repeats) > _REPEATS_SHOWN else ""
        sheet.reading.warnings.append(
            f"A device appears twice in {column}: {listed}{more}. The analysis holds only if each device had "
            "one stimulus, since a first exposure may change it. Correct the label, or remove the later shot."
        )
