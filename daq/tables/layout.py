"""Which columns of a go/no-go table hold the levels, the results and the counts."""

import re
from dataclasses import dataclass

from daq.errors import InputError
from daq.tables.marks import is_mark
from daq.tables.names import RESULTS, STIMULI, Role
from daq.tables.numbers import is_number, parse_count
from daq.tables.sheet import Column, Sheet

# A level column is sought among these, the first group first.
_LEVEL_ROLES = (
    (Role.LEVEL,),
    (Role.ASKED_LEVEL,),
    (Role.QUANTITY, Role.POWER),
    (Role.WIDTH, Role.UNKNOWN),
)
# A column such as "actual current" may hold the level that counts, whatever stands beside it.
_RIVALS = (Role.QUANTITY, Role.POWER, Role.UNKNOWN)
_APPLIED = re.compile("applied|actual|delivered", re.IGNORECASE)
TICKS = frozenset("x1✓✔√")


@dataclass(frozen=True)
class Layout:
    """With `trials` or `no_fires`, the table is grouped and `result` counts the fires.

    With `repeats`, `result` is a mark, which that many devices had. With `ticks`, each row is one shot,
    ticked in `result` or in `no_fires`.
    """

    level: Column
    result: Column | None
    trials: Column | None = None
    no_fires: Column | None = None
    repeats: Column | None = None
    ticks: bool = False

    @property
    def columns(self) -> list[Column]:
        return [
            column for column in (self.level, self.result, self.trials, self.no_fires, self.repeats) if column
        ]


def find_layout(sheet: Sheet) -> Layout:
    options = sheet.options
    level = sheet.named(options.level_column, "--level-column")
    result = sheet.named(options.result_column, "--result-column")
    trials = sheet.named(options.trials_column, "--trials-column")
    named = [column for column in (level, result, trials) if column]
    if len(set(named)) < len(named):
        raise InputError("two options name the same column. Give each its own")
    free = [column for column in sheet.columns if column not in named and (column.sample or not sheet.rows)]
    if not (sheet.has_header or named) and (layout := _by_position(sheet, free)):
        return layout

    trials = trials or _trials(sheet, free, result)
    no_fires = next((column for column in free if column.role is Role.NO_FIRES), None)
    if trials and no_fires and not result and not any(_may_count_fires(column) for column in free):
        return Layout(level or _level(sheet, free, [trials]), None, trials, no_fires)
    result = result or _result(sheet, [column for column in free if column is not trials], bool(trials))
    if no_fires and not trials and _are_ticked(sheet, result, no_fires):
        return Layout(level or _level(sheet, free, [result, no_fires]), result, no_fires=no_fires, ticks=True)
    if trials and _counts_repeats(sheet, trials, result):
        return Layout(level or _level(sheet, free, [result, trials]), result, repeats=trials)
    if no_fires is result or not (no_fires and _holds_counts(result) and _holds_counts(no_fires)):
        no_fires = None
    return Layout(level or _level(sheet, free, [result, trials]), result, trials, no_fires)


def _are_ticked(sheet: Sheet, fires: Column, no_fires: Column) -> bool:
    cells = {cell.casefold() for cell in (*fires.sample, *no_fires.sample)}
    return fires.role is Role.FIRES and 0 < len(no_fires.sample) < len(sheet.rows) and cells <= TICKS


def _by_position(sheet: Sheet, columns: list[Column]) -> Layout | None:
    """With no header: level and result, or level, trials and fires, perhaps after a row number."""
    columns = [column for column in columns if column.mostly(is_number) or column.mostly(is_mark)]
    if len(columns) == 2 and columns[0].mostly(is_number) and columns[1].mostly(is_mark):
        return Layout(columns[0], columns[1])
    if len(columns) == 4 and columns[0].counts_rows():
        columns = columns[1:]
    if len(columns) != 3:
        return None
    level, trials, fires = columns
    if not (_holds_counts(trials) and _holds_counts(fires)) or trials.mostly(is_mark):
        return None
    # One stray 2 among the results of numbered shots is a slip, not a group.
    if sum((parse_count(cell) or 0) > 1 for cell in fires.sample) > level.counts_rows():
        return Layout(level, fires, trials)
    if level.counts_rows() and (len(set(trials.sample)) > 1 or len(level.sample) == 1):
        return None
    raise InputError(
        "it has no header, and may hold one shot in each row or groups of shots. Add a header, or give "
        f"--level-column {trials.index + 1} for shots, or --trials-column {trials.index + 1} for groups"
    )


def _trials(sheet: Sheet, free: list[Column], result: Column | None) -> Column | None:
    columns = [column for column in free if column.role is Role.TRIALS]
    results = [result] if result else [column for column in free if column.role in RESULTS]
    if all(is_mark(cell) for column in results for cell in column.sample):
        columns = [column for column in columns if not _numbers_the_shots(column)]
    return sheet.only(columns, "that counts the trials", "--trials-column") if columns else None


def _numbers_the_shots(column: Column) -> bool:
    """Groups of 1, 2 and 3 trials may be a coincidence."""
    return column.counts_rows() and (len(column.sample) > 4 or column.heading.lower() == "n")


def _counts_repeats(sheet: Sheet, counts: Column, result: Column) -> bool:
    """Whether 5 beside a result of 1 is five fires, and not one fire in five."""
    if not result.sample or not all(map(is_mark, result.sample)) or set(counts.sample) == {"1"}:
        return bool(result.sample) and not result.mostly(is_number)
    if sheet.options.fire_mark or not result.mostly(is_number):
        return True
    says_groups = result.role is Role.FIRES and counts.heading.lower() not in ("count", "qty", "quantity")
    if says_groups or sheet.options.trials_column or not sheet.has_header:
        return False
    raise InputError(
        f"{result} holds only 0 and 1. If it counts the fires among the devices of {counts}, give "
        f'--trials-column "{counts.label}". If all those devices had that result, give --fire-mark 1'
    )


def _result(sheet: Sheet, free: list[Column], grouped: bool) -> Column:
    def fits(column: Column) -> bool:
        return not sheet.rows or column.mostly(is_mark) or (grouped and column.mostly(is_number))

    plain = [column for column in free if column.role in (Role.FIRES, Role.RESULT)]
    doubtful = [column for column in free if column.role in (Role.NO_FIRES, Role.VERDICT)]
    unnamed = [c for c in free if c.role is Role.UNKNOWN and fits(c) and (not grouped or _holds_counts(c))]
    if not grouped:
        unnamed = [column for column in unnamed if not column.counts_rows()] or unnamed
    elif not sheet.has_header:
        unnamed = unnamed[-1:]
    if not (plain or doubtful) and len(unnamed) > 3 and not any(c.mostly(is_number) for c in unnamed):
        raise InputError(
            "it looks like a grid, with a column for each shot. Give each shot a row of its own, in firing "
            "order, with its level and its result"
        )
    fitting = [column for column in plain if fits(column)]
    if len(fitting) == 2 and fitting[0].sample == fitting[1].sample and len(fitting[0].sample) > 5:
        return fitting[0]
    return sheet.only(fitting or plain or doubtful or unnamed, "with the results", "--result-column")


def _level(sheet: Sheet, free: list[Column], taken: list[Column | None]) -> Column:
    free = [column for column in free if column not in taken]
    numeric = [column for column in free if not sheet.rows or column.mostly(is_number)]
    for roles in _LEVEL_ROLES:
        # A column that is named as a stimulus is one, however many of its cells are wrong.
        named = [c for c in free if c.role in roles and c.role in STIMULI and not c.mostly(is_mark)]
        found = [column for column in numeric if column.role in roles] or named
        if found and not sheet.is_export:
            found += [
                c for c in numeric if c not in found and c.role in _RIVALS and _APPLIED.search(c.heading)
            ]
        if len(found) > 1:
            found = [column for column in found if not _is_incidental(column)] or found
        if len(found) == 1 and not _is_level(found[0]) and _is_constant(found[0]):
            # With the current held, it may be the width that was varied.
            found += [column for column in numeric if column.role is Role.WIDTH and not _is_constant(column)]
        if found:
            return sheet.only(found, "with the levels", "--level-column")
    is_the_other = len(sheet.columns) == 2 and all(
        column.role not in (Role.SERIAL, Role.DEVICE) and not column.counts_rows() for column in numeric
    )
    return sheet.only(numeric if is_the_other else [], "with the levels", "--level-column")


def _is_level(column: Column) -> bool:
    return column.role is Role.LEVEL


def _is_constant(column: Column) -> bool:
    return len(column.sample) > 2 and len(set(column.sample)) == 1


def _is_incidental(column: Column) -> bool:
    return _is_constant(column) or (column.role is Role.UNKNOWN and column.counts_rows())


def _may_count_fires(column: Column) -> bool:
    return column.role in (Role.FIRES, Role.RESULT)


def _holds_counts(column: Column) -> bool:
    return not column.sample or column.mostly(
        lambda cell: any(parse_count(cell, mark) is not None for mark in ".,")
    )
