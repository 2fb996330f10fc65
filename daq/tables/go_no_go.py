"""A go/no-go table: one shot in each row, or groups of shots."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.tables import aside, marks
from daq.tables.column import Column
from daq.tables.layout import Layout, find_layout
from daq.tables.layout.candidates import TICKS
from daq.tables.layout.evidence import DECISIVE, Evidence
from daq.tables.model import GoNoGoTable, LeftOut, RowFormat, Unit
from daq.tables.names import STIMULI, Role
from daq.tables.numbers import parse_count
from daq.tables.pooling import condition_columns, conditions_of, warn_of_pooling, warn_of_repeated_devices
from daq.tables.sheet import Sheet
from daq.tables.units import unit_option

_MOST_GROUPS = 50
_LEGEND = re.compile(r"(?<![\w=])([01XO]) ?= ?(?:fired?|go|function\w*)\b(?! ?=)", re.IGNORECASE)
_POLAR = ("A", "V", "V/m")


def read_go_no_go(sheet: Sheet) -> GoNoGoTable:
    if not sheet.columns:
        return _table(sheet, [], [], None, unit_option(sheet.options.unit, "--unit"))
    layout = _layout(sheet)
    if (wanted := sheet.options.group) is None:
        return _read(sheet, layout)
    parts = _parts(sheet, layout.columns)
    for name, part in parts.items():
        if _spelling(name) == _spelling(wanted):
            part.reading.group = name
            return _read(part, layout)
    choices = " or ".join(f'--group "{name}"' for name in parts if name)
    raise InputError(f'it has no group "{wanted}". {f"Give {choices}" if choices else "Leave out --group"}')


def read_by_group(sheet: Sheet) -> dict[str, GoNoGoTable]:
    if not sheet.rows or sheet.options.group is not None:
        return {sheet.options.group or "": read_go_no_go(sheet)}
    layout = _layout(sheet)
    return {name: _read(part, layout) for name, part in _parts(sheet, layout.columns).items()}


def is_survey(sheet: Sheet) -> bool:
    """Whether it holds resistances, and nothing that may be a stimulus."""
    return bool(aside.resistance_column(sheet)) and not (
        sheet.is_export
        or sheet.options.level_column
        or any(
            each.role in STIMULI or (each.role is Role.UNKNOWN and each.content.is_numeric)
            for each in sheet.columns
            if each not in sheet.ignored
        )
    )


def read_survey(sheet: Sheet) -> dict[str, GoNoGoTable]:
    """By group, as tables with no shots."""
    column, tables = aside.resistance_column(sheet), {}
    assert column
    sheet.keep_data_rows([column])
    for name, part in _parts(sheet, [column]).items():
        ohms, unit = part.numbers(column, "resistance")
        if unit and unit.si != "ohm":
            raise InputError(f"{column} is in {unit.written}. Give the resistances in ohms")
        part.require_no_problems()
        warn_of_repeated_devices(part)
        tables[name] = replace(
            _table(part.part([]), [], [], None, None),
            conditions=conditions_of(part, condition_columns(part, [column])),
            resistances_ohm={row.line: ohm for row, ohm in zip(part.rows, ohms, strict=True)},
            labels=_labels(part),
        )
    return tables


def _labels(sheet: Sheet) -> dict[int, str]:
    return {row.line: label for row, label in zip(sheet.rows, sheet.labels(), strict=True)}


def _spelling(name: str) -> str:
    return re.sub(r"[\s°]", "", name).replace("−", "-").replace("µ", "u").casefold()


def _parts(sheet: Sheet, used: Collection[Column]) -> dict[str, Sheet]:
    splits = [each for each in condition_columns(sheet, used) if len(each.groups) > 1]
    splits = [each for each in splits if each.column in sheet.grouped_by] if sheet.grouped_by else splits
    names = [each.names(sheet) for each in splits]
    groups = defaultdict(list)
    for row, *name in zip(sheet.rows, *names, strict=True):
        groups[", ".join(name)].append(row)
    if len(groups) > _MOST_GROUPS:
        choices = sheet.choices([each.column for each in splits], "--group-column")
        raise InputError(
            f"it falls into {len(groups)} groups, past the limit of {_MOST_GROUPS}. Choose with {choices}"
        )
    sheet.reading.columns |= {each.kind: each.column.label for each in splits}
    return {name: sheet.part(rows) for name, rows in groups.items()}


def _layout(sheet: Sheet) -> Layout:
    if sheet.is_export and not sheet.with_role(Role.LEVEL):
        raise InputError("it is the export of a session that was no go/no-go test. Analyse the record itself")
    layout = find_layout(sheet)
    sheet.keep_data_rows([*layout.columns, *sheet.with_role(Role.DUDS)])
    return layout


def _read(sheet: Sheet, layout: Layout) -> GoNoGoTable:
    told_unit, resistances_ohm = unit_option(sheet.options.unit, "--unit"), aside.resistances(sheet)
    duds, whole = aside.dud_column(sheet, layout), sheet.part(sheet.rows)
    if layout.result and not layout.is_grouped:
        _leave_out_non_trials(sheet, layout, layout.result, duds)
    levels, unit = sheet.numbers(layout.level, "level", told_unit)
    trials = None
    if layout.is_grouped or not layout.result:
        fired, trials = _groups(sheet, layout, duds)
    elif layout.no_fires:
        fired = _ticks(sheet, layout.result, layout.no_fires)
    else:
        fired = _results(sheet, layout, layout.result)
    if layout.repeats:
        trials = _counts(sheet, layout.repeats, "count")
        fired = [result * count for result, count in zip(fired, trials, strict=True)]
    elif trials is None:
        warn_of_repeated_devices(sheet)
    sheet.require_no_problems()
    table = _as_magnitudes(_table(sheet, levels, fired, trials, unit), layout.level)
    warn_of_pooling(sheet, layout.columns)
    conditions = condition_columns(sheet, layout.columns)
    timed, times_s = aside.times_to_function(sheet, layout) if trials is None else (None, None)
    aside.account_for_the_rest(sheet, layout, conditions)
    table = replace(
        table,
        conditions=conditions_of(sheet, conditions),
        times_s=times_s,
        resistances_ohm=resistances_ohm,
        dud_levels=aside.dud_levels(whole, layout, unit, sheet.reading.left_out),
        labels=_labels(whole) if resistances_ohm else {},
    )
    if timed:
        table = replace(table, time_column=timed.label, times_the_bridge=aside.times_the_bridge(sheet, timed))
    if trials is not None or layout.ticks or not (sheet.separator and layout.result):
        return table
    unit_in_cells = bool(unit and not (told_unit or layout.level.unit))
    row_format = RowFormat(
        sheet.separator, sheet.width, layout.level.index, layout.result.index, unit_in_cells
    )
    for column in sheet.with_role(Role.SERIAL)[:1]:
        row_format = replace(row_format, serial_index=column.index)
    if timed:
        row_format = replace(
            row_format, time_index=timed.index, time_unit_s=timed.unit.factor if timed.unit else None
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
        duds=sum(row.count for row in sheet.reading.left_out if row.reason == "dud"),
    )


def _as_magnitudes(table: GoNoGoTable, column: Column) -> GoNoGoTable:
    """Levels of one negative polarity. Decibels and logarithms are below zero in their own right."""
    table = replace(table, names_a_quantity=column.role in (Role.QUANTITY, Role.WIDTH, Role.POWER))
    levels = table.levels
    if table.unit in _POLAR and levels.max(initial=0) > 0 and table.fired[levels < 0].any():
        table.reading.warnings.append(
            "The levels have both signs, and a device fired below zero. If the sign is a polarity, this is "
            "no fit of the lot: write the magnitudes, with the polarity in a column of its own."
        )
    if not levels.any() or levels.max() > 0 or table.is_signed:
        return table
    trials = np.ones(len(levels)) if table.trials is None else table.trials
    falls = levels @ (table.fired - trials * table.fired.sum() / trials.sum()) < 0
    if table.unit not in _POLAR and (table.written_unit or not falls):
        return table
    table.reading.warnings.append(
        "The levels are all negative, so they were read as magnitudes of that polarity."
    )
    return replace(table, levels=np.abs(levels), is_negative=True)


def _leave_out_non_trials(sheet: Sheet, layout: Layout, result: Column, duds: Column | None) -> None:
    """As the analysis of a record does: duds, rejects, unknowns, and shots that were not measured."""
    outcomes = list(map(marks.no_trial, sheet.cells(result)))
    if duds:
        said = zip(outcomes, aside.marked(sheet, duds), strict=True)
        outcomes = ["dud" if is_dud else outcome for outcome, is_dud in said]
    if layout.level.role is Role.LEVEL and sheet.with_role(Role.ASKED_LEVEL):
        measured = zip(outcomes, sheet.cells(layout.level), strict=True)
        outcomes = [outcome or (None if cell else "its level was not measured") for outcome, cell in measured]
    sheet.leave_out(
        outcomes, _counts(sheet, layout.repeats, "count") if layout.repeats and any(outcomes) else None
    )


def _results(sheet: Sheet, layout: Layout, column: Column) -> list[int]:
    cells = sheet.cells(column)
    distinct = Counter(cell for cell in cells if cell)
    fire_mark = sheet.options.fire_mark
    if fire_mark is None:
        _require_plain_meaning(sheet, layout, column, distinct)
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


def _require_plain_meaning(sheet: Sheet, layout: Layout, column: Column, cells: Counter[str]) -> None:
    says_fire = any(word in marks.fold(cell) for cell in cells for word in ("fire", "go"))
    if column.role in (Role.NO_FIRES, Role.DUDS, Role.VERDICT) and cells and not says_fire:
        problem = f"the heading of {column} does not say which mark is a fire"
    elif against := _against_custom(sheet, column, cells):
        problem = f'the file says that "{against}" is a fire in {column}, which is against custom'
        raise marks.ask_for_fire_mark(problem, Counter([against]))
    elif not (problem := marks.doubt(cells, str(column)) or ""):
        return
    # The other mark would give a test in which fires fall with the level.
    evidence = Evidence(layout, sheet)
    if (
        column.content.two_marks
        and evidence.dependence > DECISIVE
        and evidence.rise
        and evidence.level.min() >= 0
    ):
        likelier = column.content.cells[int(np.argmax(column.content.fired == (evidence.rise > 0)))]
        problem, cells = f'{problem}. "{likelier}" is the commoner at high levels', Counter([likelier])
    raise marks.ask_for_fire_mark(problem, cells)


def _against_custom(sheet: Sheet, column: Column, cells: Counter[str]) -> str | None:
    """The usual mark of a no-fire, if a legend in the heading or the title calls it the fire."""
    said = map(marks.fold, _LEGEND.findall("\n".join([*sheet.reading.title, column.heading])))
    usual = marks.customary(Counter(map(marks.fold, cells)))
    return next((mark for mark in said if usual.get(mark) is False), None)


def _not_a_mark(cell: str, marks_in_column: int) -> str:
    if not cell:
        return "the result is empty"
    hint = (
        ". If it is one of your two marks, name the fire's with --fire-mark" if marks_in_column == 2 else ""
    )
    return f'the result "{cell[:30]}" is neither a fire nor a no-fire{hint}'


def _groups(sheet: Sheet, layout: Layout, duds: Column | None) -> tuple[list[int], list[int]]:
    is_open = layout.result and layout.result.role is Role.VERDICT and not sheet.options.result_column
    if layout.result and is_open and not Evidence(layout, sheet).rises_clearly:
        raise InputError(
            f"{layout.result} may count fires or no-fires. Give "
            f"{sheet.choices([layout.result], '--result-column')} for fires, or "
            f"{sheet.choices([layout.result], '--no-fires-column')} for no-fires"
        )
    if sheet.options.fire_mark is not None:
        raise InputError("it holds counts of fires, which have no mark. Leave out --fire-mark")
    trials = _counts(sheet, layout.trials, "trials")
    fires = _shares(sheet, layout, trials) if layout.per else _counts(sheet, layout.result, "fires")
    no_fires = _counts(sheet, layout.no_fires, "no-fires")
    dud_counts = _counts(sheet, duds, "duds")
    for row, count in zip(sheet.rows, dud_counts, strict=True):
        sheet.reading.left_out += [LeftOut(row.line, None, "dud", count)] if count else []
    if not layout.trials:
        trials = [fired + survived for fired, survived in zip(fires, no_fires, strict=True)]
    elif duds:
        # Duds are among the trials, unless the fires and the no-fires make those up by themselves.
        rows = zip(trials, fires, no_fires, dud_counts, strict=True)
        are_apart = bool(layout.result and layout.no_fires)
        trials = [total - (0 if are_apart and total == a + b else dud) for total, a, b, dud in rows]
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


def _shares(sheet: Sheet, layout: Layout, trials: list[int]) -> list[int]:
    assert layout.result
    sheet.reading.columns["share that fired"] = layout.result.label
    cells = sheet.cells(layout.result)
    fires = layout.fires_from_shares(cells, trials)
    for row, cell, count, total in zip(sheet.rows, cells, fires, trials, strict=True):
        if np.isnan(count):
            sheet.problems.setdefault(row.line, f'no count of fires in {total} trials gives "{cell[:30]}"')
    return [int(count) for count in np.nan_to_num(fires)]


def _counts(sheet: Sheet, column: Column | None, role: str) -> list[int]:
    if column is None:
        return [0] * len(sheet.rows)
    sheet.reading.columns[role] = column.label
    cells = sheet.cells(column)
    mark = "," if sheet.reading.decimal == "comma" else "."
    counts = {cell: parse_count(cell, mark) for cell in set(cells)} | ({"": 0} if role == "duds" else {})
    wrong = (cell for cell, count in counts.items() if count is None)
    what = "the count of devices" if role == "count" else f"the count of {role}"
    sheet.refuse(cells, {cell: f'{what}, "{cell[:30]}", is not a whole number' for cell in wrong})
    return [counts[cell] or 0 for cell in cells]
