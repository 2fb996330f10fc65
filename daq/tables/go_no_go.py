"""A go/no-go table: one shot in each row, or groups of shots."""

from collections import Counter
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.tables import marks
from daq.tables.layout import TICKS, Layout, find_layout
from daq.tables.model import GoNoGoTable, RowFormat, Unit
from daq.tables.names import Role
from daq.tables.numbers import parse_count
from daq.tables.pooling import warn_of_pooling, warn_of_repeated_devices
from daq.tables.sheet import Column, Sheet
from daq.tables.units import unit_option


def read_go_no_go(sheet: Sheet) -> GoNoGoTable:
    told_unit = unit_option(sheet.options.unit, "--unit")
    if not sheet.columns:
        return _table(sheet, [], [], None, told_unit)
    if sheet.is_export and not sheet.with_role(Role.LEVEL):
        raise InputError("it is the export of a session that was no go/no-go test. Analyse the record itself")
    layout = find_layout(sheet)
    sheet.keep_data_rows(layout.columns)
    grouped = bool(layout.trials or layout.no_fires)
    if layout.result and not grouped:
        _leave_out_non_trials(sheet, layout.level, layout.result)
    levels, unit = sheet.numbers(layout.level, "level", told_unit)
    if layout.result and not grouped:
        fired, trials = _results(sheet, layout.result), None
        warn_of_repeated_devices(sheet)
        if layout.repeats:
            trials = _counts(sheet, layout.repeats, "count")
            fired = [result * count for result, count in zip(fired, trials, strict=True)]
    elif layout.ticks and layout.result and layout.no_fires:
        fired, trials = _ticks(sheet, layout.result, layout.no_fires), None
        warn_of_repeated_devices(sheet)
    else:
        fired, trials = _groups(sheet, layout)
    sheet.require_no_problems()
    warn_of_pooling(sheet, layout.columns)
    table = _table(sheet, levels, fired, trials, unit)
    if trials is not None or layout.ticks or not (sheet.separator and layout.result):
        return table
    unit_in_cells = bool(unit and not (told_unit or layout.level.unit))
    row_format = RowFormat(
        sheet.separator, sheet.width, layout.level.index, layout.result.index, unit_in_cells
    )
    return replace(table, row_format=row_format)


def _table(
    sheet: Sheet, levels: list[float], fired: list[int], trials: list[int] | None, unit: Unit | None
) -> GoNoGoTable:
    # A group with no trials holds no information, and stands in a plan's template.
    tested = np.ones(len(levels), dtype=bool) if trials is None else np.array(trials, dtype=np.int64) > 0
    if not tested.all():
        sheet.leave_out(None if was_tested else "no trials" for was_tested in tested)
    return GoNoGoTable(
        levels=np.array(levels, dtype=float)[tested],
        fired=np.array(fired, dtype=np.int64)[tested],
        trials=None if trials is None else np.array(trials, dtype=np.int64)[tested],
        unit=unit.si if unit else None,
        written_unit=unit.written if unit else None,
        factor=unit.factor if unit else 1.0,
        devices=sheet.labels(),
        lines=[row.line for row in sheet.rows],
        reading=sheet.reading,
        saved_options=sheet.saved_options,
        duds=sum(row.reason == "dud" for row in sheet.reading.left_out),
    )


def _leave_out_non_trials(sheet: Sheet, level: Column, result: Column) -> None:
    """As the analysis of a record does: duds, rejects, unknowns, and shots that were not measured."""
    has_asked_level = level.role is Role.LEVEL and bool(sheet.with_role(Role.ASKED_LEVEL))

    def reason(level_cell: str, result_cell: str) -> str | None:
        if marks.is_no_trial(result_cell):
            return result_cell.lower()
        return "its level was not measured" if has_asked_level and not level_cell else None

    results = sheet.cells(result)
    if has_asked_level or any(map(marks.is_no_trial, set(results))):
        sheet.leave_out(map(reason, sheet.cells(level), results))


def _results(sheet: Sheet, column: Column) -> list[int]:
    cells = sheet.cells(column)
    distinct = Counter(cell for cell in cells if cell)
    fire_mark = sheet.options.fire_mark
    if fire_mark is None:
        _require_plain_meaning(column, distinct)
    meaning = marks.interpret(cells, str(column), fire_mark)
    sheet.refuse(cells, {cell: _not_a_mark(cell, len(distinct)) for cell in {*distinct, ""} - meaning.keys()})
    reading = sheet.reading
    reading.columns["result"] = column.label
    reading.fire_marks = [mark for mark, fired in meaning.items() if fired]
    reading.no_fire_marks = [mark for mark, fired in meaning.items() if not fired]
    if fire_mark is None and set(map(marks.fold, meaning)) == {"f"}:
        reading.warnings.append('"F" was read as a fire. If it stands for false, give --fire-mark T.')
    return [meaning.get(cell, 0) for cell in cells]


def _ticks(sheet: Sheet, fires: Column, no_fires: Column) -> list[int]:
    sheet.reading.columns |= {"fires": fires.label, "no-fires": no_fires.label}
    ticks = list(zip(sheet.cells(fires), sheet.cells(no_fires), strict=True))
    for row, pair in zip(sheet.rows, ticks, strict=True):
        if "" not in pair or "".join(pair).casefold() not in TICKS:
            sheet.problems.setdefault(row.line, f"it needs one tick, in {fires} or in {no_fires}")
    return [int(bool(fired)) for fired, _ in ticks]


def _require_plain_meaning(column: Column, cells: Counter[str]) -> None:
    if sum((parse_count(cell) or 0) > 1 for cell in cells) > 1:
        raise InputError(
            f"{column} holds counts, but no column seems to hold the trials. Name it with --trials-column"
        )
    says_fire = any(word in marks.fold(cell) for cell in cells for word in ("fire", "go"))
    if column.role in (Role.NO_FIRES, Role.VERDICT) and cells and not says_fire:
        raise marks.ask_for_fire_mark(f"the heading of {column} does not say which mark is a fire", cells)


def _not_a_mark(cell: str, marks_in_column: int) -> str:
    if not cell:
        return "the result is empty"
    hint = (
        ". If it is one of your two marks, name the fire's with --fire-mark" if marks_in_column == 2 else ""
    )
    return f'the result "{cell[:30]}" is neither a fire nor a no-fire{hint}'


def _groups(sheet: Sheet, layout: Layout) -> tuple[list[int], list[int]]:
    if layout.result and layout.result.role is Role.VERDICT and not sheet.options.result_column:
        raise InputError(
            f"{layout.result} may count fires or no-fires. If it counts fires, give "
            f'--result-column "{layout.result.label}". If not, head it "no-fires"'
        )
    if sheet.options.fire_mark is not None:
        raise InputError("it holds counts of fires, which have no mark. Leave out --fire-mark")
    trials = _counts(sheet, layout.trials, "trials")
    fires = _counts(sheet, layout.result, "fires")
    no_fires = _counts(sheet, layout.no_fires, "no-fires")
    if not layout.trials:
        trials = [fired + survived for fired, survived in zip(fires, no_fires, strict=True)]
    if not layout.result:
        fires = [total - survived for total, survived in zip(trials, no_fires, strict=True)]
    for row, total, fired, survived in zip(sheet.rows, trials, fires, no_fires, strict=True):
        if not 0 <= fired <= total:
            sheet.problems.setdefault(row.line, f"{max(fired, survived)} results in only {total} trials")
        elif layout.no_fires and fired + survived != total:
            sheet.problems.setdefault(
                row.line, f"{fired} fires and {survived} no-fires are not {total} trials"
            )
    return fires, trials


def _counts(sheet: Sheet, column: Column | None, role: str) -> list[int]:
    if column is None:
        return [0] * len(sheet.rows)
    sheet.reading.columns[role] = column.label
    cells = sheet.cells(column)
    mark = "," if sheet.reading.decimal == "comma" else "."
    counts = {cell: parse_count(cell, mark) for cell in set(cells)}
    wrong = (cell for cell, count in counts.items() if count is None)
    sheet.refuse(
        cells, {cell: f'the count of {role}, "{cell[:30]}", is not a whole number' for cell in wrong}
    )
    return [counts[cell] or 0 for cell in cells]
