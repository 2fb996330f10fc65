"""The lots, widths and temperatures of a table's rows, which may not belong in one fit."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from daq.config.units import format_quantity, parse_quantity
from daq.errors import InputError
from daq.record.conditions import Conditions, same_temperature, same_width
from daq.tables.captions import NUMBER, captions, name_a_condition, stated
from daq.tables.column import Column
from daq.tables.names import Role
from daq.tables.numbers import is_number, rough_value, split_cell
from daq.tables.sheet import Sheet

_REPEATS_SHOWN = 5
_DEGREES = re.compile(r"(?:°|º|deg(?:rees)?[ _]?|[\s_(\[/])\s*([CFK])[)\]]?$", re.IGNORECASE)
_KINDS = {
    Role.LOT: "lot",
    Role.PART: "part",
    Role.WIDTH: "width",
    Role.ASKED_WIDTH: "width",
    Role.TEMPERATURE: "temperature",
}
_SAME: dict[str, Callable[[float, float], bool]] = {"width": same_width, "temperature": same_temperature}


@dataclass
class Condition:
    """One column's say. `group_of` names the group of each cell, and `values` holds each group's SI value."""

    kind: str
    column: Column
    group_of: dict[str, str] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(self.group_of.values()))

    def names(self, sheet: Sheet) -> list[str]:
        """Each row's group. A label that is written once, as in merged cells, holds until the next."""
        cells = sheet.cells(self.column)
        if cells[0] and sum(map(bool, cells)) == len(self.group_of):
            for place in range(1, len(cells)):
                cells[place] = cells[place] or cells[place - 1]
        return [self.group_of.get(cell, f"no {self.kind}") for cell in cells]


def condition_columns(sheet: Sheet, used: Collection[Column]) -> list[Condition]:
    found = []
    for column in sheet.columns:
        if column not in used and column not in sheet.ignored and (kind := _kind(sheet, column, used)):
            found.append(_condition(sheet, column, kind))
    return found + [_condition(sheet, column, kind) for kind, column in captions(sheet).items()]


def conditions_of(sheet: Sheet, found: list[Condition]) -> Conditions:
    """What the columns say or, failing them, the title."""

    def columns(kind: str) -> list[Condition]:
        return [each for each in found if each.kind == kind and each.groups]

    def value(kind: str) -> float | None:
        if not columns(kind):
            return _si_value(kind, stated(kind, sheet.reading.title) or "", None)
        values = [each.values.get(group) for each in columns(kind) for group in each.groups]
        known = [each for each in values if each is not None]
        return known[0] if known == values and _SAME[kind](min(known), max(known)) else None

    def name(kind: str) -> str | None:
        return (
            None
            if kind in mixed
            else next((each.groups[0] for each in columns(kind)), stated(kind, sheet.reading.title))
        )

    mixed = tuple(dict.fromkeys(each.kind for each in found if len(each.groups) > 1))
    known = Conditions(
        value("width"), value("temperature"), name("lot"), sheet.reading.simulated, mixed, name("part")
    )
    bare = name("width") if known.width_s is None else None
    return replace(known, bare_width=rough_value(bare)) if bare and is_number(bare) else known


def warn_of_pooling(sheet: Sheet, used: Collection[Column]) -> None:
    for each in condition_columns(sheet, used):
        if len(groups := each.groups) < 2:
            continue
        listed = ", ".join(group[:30] for group in groups[:_REPEATS_SHOWN]) + ", …" * (
            len(groups) > _REPEATS_SHOWN
        )
        kind = "pulse width" if each.kind == "width" else each.kind
        remedy = "For each by itself, run daq analyze with --by-group"
        if each.kind == "group" and each.column in sheet.columns:
            remedy += f". If they make no difference, give {sheet.choices([each.column], '--ignore-column')}"
        sheet.reading.warnings.append(
            f"The {len(groups)} {kind}s in {each.column} ({listed}) were analysed as one. {remedy}."
        )


def _kind(sheet: Sheet, column: Column, used: Collection[Column]) -> str | None:
    content = column.content
    # An export's widths are measured ones, which end where the device fired.
    if column.role in _KINDS and not (sheet.is_export and column.role is Role.WIDTH):
        is_plain = column.role in (Role.LOT, Role.TEMPERATURE) or column.unit
        numbers_rows = not is_plain and content.is_counter and len(content.cells) > 4
        # Some call a device's serial number its part number.
        names_devices = column.role is Role.PART and len(content.tally) > max(1, len(content.cells) / 2)
        return None if numbers_rows or names_devices else _KINDS[column.role]
    is_remark = column.role in (Role.ASIDE, Role.UNKNOWN) and not (content.is_numeric or sheet.is_export)
    if column in sheet.grouped_by or (is_remark and name_a_condition(list(set(column.sample)))):
        return "group"
    if (
        column.role not in (Role.UNKNOWN, Role.WEIGHT, Role.QUANTITY, Role.POWER)
        or not content.is_labels
        or sheet.is_export
    ):
        return None
    if content.is_dates or (content.is_marks and _echoes_the_result(column, used)):
        return None
    if content.is_numeric and not content.is_whole and (not content.is_wide or content.known.max() <= 1):
        # A measured value, which keeps to a narrow band, or a share.
        return None
    if content.is_numeric and not content.is_in_blocks:
        # Positions in a fixture are 1, 2, 3, …
        is_position = content.is_whole and np.ptp(content.known) == content.distinct - 1 > 1
        if is_position or not content.is_wide or content.distinct > max(4, min(len(content.cells) / 4, 8)):
            return None
    # Labels that merely say the level or the result again split nothing.
    restates = any(
        len(set(zip(each.content.cells, content.cells, strict=True))) == len(set(each.content.cells))
        and (each.content.is_labels or content.is_numeric)
        and len(each.content.tally) == len(content.tally)
        for each in used
    )
    return None if restates else "group"


def _echoes_the_result(column: Column, used: Collection[Column]) -> bool:
    """As a note of whether the bridge was open afterwards does."""
    agreement = [
        np.mean(each.content.fired == column.content.fired) for each in used if each.content.two_marks
    ]
    return any(abs(share - 0.5) >= 0.4 for share in agreement)


def _condition(sheet: Sheet, column: Column, kind: str) -> Condition:
    cells = [cell for cell in dict.fromkeys(sheet.cells(column)) if cell]
    found = Condition(kind, column, {cell: cell.removeprefix("'") for cell in cells})
    if kind not in _SAME:
        return found
    si = {cell: _si_value(kind, cell, column) for cell in cells}
    # Widths with no unit can still be told apart.
    sizes = {
        cell: rough_value(cell) if value is None else value
        for cell, value in si.items()
        if value is not None or is_number(cell)
    }
    for alike in _clusters(
        sorted(sizes, key=sizes.__getitem__), lambda one, other: _SAME[kind](sizes[one], sizes[other])
    ):
        middle = statistics.median_low(sizes[cell] for cell in alike)
        has_unit = si[alike[0]] is not None
        name = format_quantity(middle, ("s" if kind == "width" else "°C") if has_unit else None)
        found.group_of |= dict.fromkeys(alike, name)
        found.values |= {name: middle} if has_unit else {}
    return found


def _clusters(ordered: list[str], same: Callable[[str, str], bool]) -> Iterator[list[str]]:
    first = 0
    for place, cell in enumerate(ordered):
        if not same(ordered[first], cell):
            yield ordered[first:place]
            first = place
    if ordered:
        yield ordered[first:]


def _si_value(kind: str, cell: str, column: Column | None) -> float | None:
    """A temperature with no unit is in °C. A width with none is not known."""
    if kind == "width":
        parts = split_cell(cell)
        unit = parts and (parts[1] or (column and column.unit))
        if not (parts and unit and unit.si == "s" and is_number(cell)):
            return None
        return float(f"{rough_value(parts[0], column.content.decimal if column else '.') * unit.factor:.12g}")
    if number := re.match(NUMBER, cell):
        scale = _DEGREES.search(" " + cell[number.end() :]) or _DEGREES.search(
            column.heading if column else ""
        )
        with suppress(InputError):
            return parse_quantity(f"{number[0].replace(',', '.')} °{scale[1] if scale else 'C'}", "°C")
    return None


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
