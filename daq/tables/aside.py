"""The columns beside the levels and the results: duds, times, resistances, and those that are not used."""

import math
from collections import Counter

import numpy as np

from daq.errors import InputError
from daq.tables import marks
from daq.tables.column import Column
from daq.tables.content import Array
from daq.tables.layout.candidates import Layout
from daq.tables.model import LeftOut, Unit
from daq.tables.names import BARE_TIME, BRIDGE_OPENING, SPAN_OF_TIME, STIMULI, Role
from daq.tables.numbers import rough_value, split_cell
from daq.tables.pooling import Condition
from daq.tables.sheet import Sheet
from daq.tables.units import split_heading

_HELD = {
    Role.SERIAL: "serial numbers",
    Role.DEVICE: "devices' labels",
    Role.ROW_NUMBER: "row or position numbers",
    Role.RESISTANCE: "resistances",
    Role.UNITS: "units",
    Role.SHARE: "shares",
    Role.FUNCTION_TIME: "times to function",
} | dict.fromkeys(STIMULI, "another quantity")


def dud_column(sheet: Sheet, layout: Layout) -> Column | None:
    """Some call every no-fire a dud. Then the column holds just the devices that did not fire."""
    columns = [
        each for each in sheet.with_role(Role.DUDS) if each not in sheet.ignored and each.content.tally
    ]
    if not columns:
        return None
    column, result = columns[0], layout.result
    is_the_rest = column in layout.columns
    if result and not (is_the_rest or layout.no_fires):
        rest = (
            layout.trials.content.numbers - result.content.numbers
            if layout.trials
            else 1 - result.content.fired
        )
        is_the_rest = np.array_equal(rest, column.content.numbers if layout.trials else column.content.fired)
    if not is_the_rest:
        sheet.reading.columns["duds"] = column.label
        return column
    sheet.reading.warnings.append(
        f"Every device that did not fire is in {column}, so these were read as no-fires. If any had its "
        "bridge open with no output, the all-fire level does not hold: count those in a column of their own."
    )
    return None


def marked(sheet: Sheet, duds: Column) -> list[bool]:
    """Whether each row has a yes, a tick or a count there."""
    cells = sheet.cells(duds)
    usual = marks.customary(Counter(map(marks.fold, cells)))
    no = {
        "",
        "-",
        *(["f"] if usual.keys() == {"f"} else []),
        *(mark for mark, yes in usual.items() if not yes),
    }
    return [marks.fold(cell) not in no for cell in cells]


def resistance_column(sheet: Sheet) -> Column | None:
    columns = sheet.with_role(Role.RESISTANCE)
    return next((each for each in columns if each.content.is_numeric and each not in sheet.ignored), None)


def resistances(sheet: Sheet) -> dict[int, float]:
    column = resistance_column(sheet)
    return _by_line(sheet, _values(sheet, column, "ohm", default_factor=1.0)) if column else {}


def dud_levels(whole: Sheet, layout: Layout, unit: Unit | None, left_out: list[LeftOut]) -> dict[int, float]:
    """`whole` still has the duds' rows. A level that cannot be read is no mistake: it stays unknown."""
    lines = {row.line for row in left_out if row.reason == "dud"}
    if not (lines and unit and unit.si) or whole.with_role(Role.UNITS):
        return {}
    duds = whole.part([row for row in whole.rows if row.line in lines])
    bare = unit.factor if layout.level.unit or whole.options.unit else math.nan
    return _by_line(duds, np.abs(_values(duds, layout.level, unit.si, bare)))


def _by_line(sheet: Sheet, values: Array) -> dict[int, float]:
    pairs = zip(sheet.rows, values.tolist(), strict=True)
    return {row.line: value for row, value in pairs if math.isfinite(value)}


def times_to_function(sheet: Sheet, layout: Layout) -> tuple[Column, Array] | tuple[None, None]:
    """The column that is headed so, or that holds a time for the fires alone, and its times."""
    told = sheet.named(sheet.options.time_column, "--time-column")
    columns = [told] if told else sheet.with_role(Role.FUNCTION_TIME)
    if not columns and layout.result:
        fired = layout.result.content.fired == 1
        columns = [
            each
            for each in sheet.with_role(Role.UNKNOWN, Role.ASIDE)
            if each.content.is_numeric
            and np.array_equal(each.content.numbers > 0, fired)
            and _may_time_the_function(each.heading, fired.all())
        ]
    times = {column: _values(sheet, column, "s") for column in columns if column not in sheet.ignored}
    found = [
        column
        for column, values in times.items()
        if np.isfinite(values).any() or (column.unit and column.unit.si == "s")
    ]
    if told and not found:
        raise InputError(f'{told} holds no times with a unit. Put the unit in its heading, as in "Time (ms)"')
    return (found[0], times[found[0]]) if len(found) == 1 else (None, None)


def times_the_bridge(sheet: Sheet, times: Column) -> bool:
    """By their heading or, in an export, because no sensor watched the shots."""
    seen = [each for each in sheet.columns if sheet.is_export and each.heading == "output_seen"]
    return not any(sheet.cells(seen[0])) if seen else bool(BRIDGE_OPENING.search(times.heading))


def _may_time_the_function(heading: str, all_fired: bool) -> bool:
    """Where every device fired, any full column is one of the fires alone, so its heading must tell."""
    name = split_heading(heading)[0].strip()
    is_named = BARE_TIME.fullmatch(name) or BRIDGE_OPENING.search(name)
    return not SPAN_OF_TIME.search(name) and bool(is_named or not all_fired)


def _values(sheet: Sheet, column: Column, si: str, default_factor: float = math.nan) -> Array:
    """NaN where a cell holds no value in that unit."""

    def value(cell: str) -> float:
        number, own = split_cell(cell) or ("", None)
        unit = own or column.unit
        factor = default_factor if unit is None else unit.factor if unit.si == si else math.nan
        return rough_value(number, column.content.decimal) * factor

    cells = sheet.cells(column)
    values = {cell: value(cell) for cell in set(cells)}
    return np.array([values[cell] for cell in cells])


def account_for_the_rest(sheet: Sheet, layout: Layout, conditions: list[Condition]) -> None:
    reading = sheet.reading
    kinds = {each.column: each for each in conditions if each.groups}
    for column in sheet.columns:
        if column in layout.columns or not column.content.tally or column.label in reading.columns.values():
            continue
        if (condition := kinds.get(column)) and len(condition.groups) == 1 and condition.kind != "group":
            held = f"the {condition.kind}, {condition.groups[0][:30]}"
        else:
            held = (
                f"{condition.kind}s, pooled"
                if condition and len(condition.groups) > 1
                else _held(sheet, column)
            )
        reading.unused[column.label if column.label not in reading.unused else str(column.index + 1)] = held
        says_dud = (
            column.role is not Role.SERIAL
            and not column.content.is_numeric
            and any(marks.no_trial(cell) == "dud" for cell in column.content.tally)
        )
        if (
            says_dud
            and column not in sheet.ignored
            and not any(row.reason == "dud" for row in reading.left_out)
        ):
            reading.warnings.append(
                f"A device is called a dud in {column}, but not in its result. If its bridge opened with no "
                'output, the all-fire level does not hold: make its result "dud".'
            )
    if (
        not layout.is_grouped
        and layout.level.content.is_counter
        and not layout.level.is_headed_as_level
        and len(sheet.rows) > 4
    ):
        reading.warnings.append(
            f"The levels in {layout.level} run like row numbers. Check that they are levels."
        )


def _held(sheet: Sheet, column: Column) -> str:
    content = column.content
    if column in sheet.ignored:
        return "ignored on request"
    if content.distinct == 1 and content.is_full:
        return "one value"
    if content.names_rows:
        return "row or serial numbers"
    return _HELD.get(column.role) or ("other numbers" if content.is_numeric else "text")
