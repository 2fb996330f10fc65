"""A width/power table: the pulse that fired each device."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.tables import marks
from daq.tables.column import Column
from daq.tables.model import WidthPowerTable
from daq.tables.names import RESULTS, Role
from daq.tables.sheet import Sheet
from daq.tables.units import unit_option

_FIXED = {"width": re.compile(r"width|duration|^w$"), "power": re.compile(r"power|^p$")}
# Two values this close, as a ratio, are one setting measured twice.
_SAME_SETTING = 1.01


def is_width_power(sheet: Sheet) -> bool:
    options = sheet.options
    if options.width_column or options.power_column:
        return True
    if options.level_column or not (sheet.with_role(Role.WIDTH) and sheet.with_role(Role.POWER)):
        return False
    if sheet.with_role(Role.LEVEL, Role.ASKED_LEVEL):
        return False
    return _fixed_column(sheet) is not None or not sheet.with_role(*RESULTS, Role.TRIALS)


def read_width_power(sheet: Sheet) -> WidthPowerTable:
    options = sheet.options
    width = _column(sheet, Role.WIDTH, options.width_column, "width")
    power = _column(sheet, Role.POWER, options.power_column, "power")
    _leave_out_unfired(sheet)
    sheet.keep_data_rows([width, power])
    width_s = _positive(sheet, width, "width", "s", options.width_unit)
    power_W = _positive(sheet, power, "power", "W", options.power_unit)
    resistance_ohm = _resistances(sheet)
    fixed = _fixed(sheet)
    sheet.require_no_problems()
    if sheet.is_export:
        sheet.reading.warnings.append(
            "An export holds only the pulse that fired each device, so β is high by half a step. "
            "Analyse the record itself, which has the pulse before too."
        )
    return WidthPowerTable(
        devices=sheet.labels(),
        fixed=_infer_fixed(sheet, width_s, power_W) if fixed is None else fixed,
        width_s=np.array(width_s),
        power_W=np.array(power_W),
        resistance_ohm=None if resistance_ohm is None else np.array(resistance_ohm),
        reading=sheet.reading,
    )


def _column(sheet: Sheet, role: Role, name: str | None, what: str) -> Column:
    option = f"--{what}-column"
    return sheet.named(name, option) or sheet.only(sheet.with_role(role), f"with the {what}", option)


def _leave_out_unfired(sheet: Sheet) -> None:
    for column in sheet.with_role(Role.RESULT, Role.FIRES):
        if column.mostly(marks.is_mark):
            cells = sheet.cells(column)
            meaning = marks.interpret(cells, str(column), sheet.options.fire_mark)
            known = {"": False} | meaning | {cell: False for cell in cells if marks.is_no_trial(cell)}
            sheet.refuse(
                cells, {cell: f'"{cell[:30]}" is not a result' for cell in set(cells) - known.keys()}
            )
            sheet.leave_out(
                None if known.get(cell, True) else f"not fired ({cell or 'empty'})" for cell in cells
            )
            sheet.reading.columns["result"] = column.label


def _positive(sheet: Sheet, column: Column, what: str, si_unit: str, told_unit: str | None) -> list[float]:
    values, unit = sheet.numbers(column, what, unit_option(told_unit, f"--{what}-unit"))
    if unit is None and not sheet.problems:
        raise InputError(f"{column} has no unit. Give it, as in --{what}-unit m{si_unit}")
    if unit and unit.si != si_unit:
        raise InputError(f"{column} is in {unit.written}, not a unit of {what}. Choose with --{what}-column")
    for row, value in zip(sheet.rows, values, strict=True):
        if value <= 0:
            sheet.problems.setdefault(row.line, f"the {what} must be above zero")
    return values


def _resistances(sheet: Sheet) -> list[float] | None:
    """NaN where a resistance was not measured."""
    columns = [column for column in sheet.with_role(Role.RESISTANCE) if column.sample]
    if not columns:
        return None
    cells = sheet.cells(columns[0])
    parsed = sheet.parse(cells, columns[0], "resistance")
    sheet.refuse(cells, {cell: f"the resistance {wrong}" for cell, wrong in parsed.problems.items() if cell})
    return [parsed.values.get(cell, np.nan) for cell in cells]


def _fixed_column(sheet: Sheet) -> Column | None:
    """An export names the fixed variable in its column "step"."""
    columns = sheet.with_role(Role.FIXED) + sheet.with_role(Role.ROW_NUMBER, Role.UNKNOWN)
    return next((column for column in columns if column.mostly(lambda cell: bool(_names_fixed(cell)))), None)


def _names_fixed(cell: str) -> str | None:
    named = [variable for variable, pattern in _FIXED.items() if pattern.search(cell.lower())]
    return named[0] if len(named) == 1 else None


def _fixed(sheet: Sheet) -> list[str] | None:
    column = _fixed_column(sheet)
    if column is None:
        return None
    sheet.reading.columns["fixed"] = column.label
    cells = sheet.cells(column)
    named = {cell: _names_fixed(cell) for cell in set(cells)}
    wrong = (cell for cell, variable in named.items() if variable is None)
    sheet.refuse(cells, {cell: f'the fixed variable is "{cell[:30]}", not width or power' for cell in wrong})
    fixed = [named[cell] or "" for cell in cells]
    if re.search(r"varied|raised|measured|swept", column.heading.lower()):
        return ["power" if variable == "width" else "width" for variable in fixed]
    return fixed


def _infer_fixed(sheet: Sheet, width_s: list[float], power_W: list[float]) -> list[str]:
    """A fixed value is shared with the rest of its group, and a measured one seldom is."""
    fixed = np.where(_sharers(width_s) >= _sharers(power_W), "width", "power").tolist()
    counts = Counter(fixed)
    sheet.reading.warnings.append(
        "No column says which variable was fixed, so it was taken to be the one whose value repeats: "
        f"the width in {counts['width']} rows and the power in {counts['power']}. "
        'β does not depend on this. To settle it, add a column "fixed" that holds width or power.'
    )
    return list(fixed)


def _sharers(values: list[float]) -> NDArray[np.intp]:
    ordered, each = np.sort(values), np.array(values)
    first, last = np.searchsorted(ordered, [each / _SAME_SETTING, each * _SAME_SETTING])
    return np.asarray(last - first)
