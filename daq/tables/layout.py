"""Which columns of a go/no-go table hold the levels, the results and the counts.

Each sieve drops the readings that another clearly beats, and none drops them all. If those that are left
would give different results, the user is asked.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.tables.candidates import Candidates, Layout
from daq.tables.column import Column
from daq.tables.evidence import CLEAR, FAINT, FLAT, STEEP, Evidence
from daq.tables.names import COUNT_OF_ROWS, RESULTS, Role
from daq.tables.sheet import Sheet

__all__ = ["Layout", "find_layout"]

Readings = list[Evidence]

_USES = (
    ("holds the results", "--result-column"),
    ("counts the trials", "--trials-column"),
    ("counts the no-fires", "--no-fires-column"),
    ("counts the devices that had its row's result", "--count-column"),
)
_MOST_OFFERED = 6
_MOST_DEVICES_IN_A_ROW = 1000


def find_layout(sheet: Sheet) -> Layout:
    candidates = Candidates(sheet)
    readings = [Evidence(layout, sheet) for layout in candidates.layouts()]
    if not sheet.rows:
        # The headings alone cannot tell groups from counted marks, and with no rows it does not matter.
        readings = _prefer(readings, lambda each: not each.layout.repeats)
        return _only([each.layout for each in readings], sheet)
    readings = [each for each in readings if _is_meant(each, candidates)] or readings
    readings = [each for plain in readings for each in _with_counts(plain, candidates)]
    if not sheet.has_header:
        readings = _in_customary_order(readings, sheet)
    for sieve in (_rising, _least_odd, _adding_up, _best_tied, _best_rising, _evenest, _marks_or_groups):
        readings = sieve(readings)
    readings += [rival for each in readings[:1] for rival in _stronger_rivals(each, candidates)]
    different: dict[bytes, Layout] = {}
    for each in readings:
        different.setdefault(each.data, each.layout)
    return _only(list(different.values()), sheet)


def _prefer(readings: Readings, test: Callable[[Evidence], object]) -> Readings:
    return list(filter(test, readings)) or readings


def _is_meant(reading: Evidence, candidates: Candidates) -> bool:
    """Whether 5 beside a result of 1 is five fires, or one fire in five. Both, if nothing tells."""
    layout, sheet = reading.layout, candidates.sheet
    count, result = layout.repeats or layout.trials, layout.result
    if not (count and result) or layout.no_fires or candidates.repeats:
        return True
    if not result.content.is_numeric or sheet.options.fire_mark:
        return bool(layout.repeats)
    if result.content.known.max() > 1:
        return not layout.repeats
    marked = Evidence(Layout(layout.level, result, repeats=count), sheet)
    if count.role is not Role.TRIALS and count is not candidates.trials:
        # Groups in which never more than one fired, and that nothing names as such.
        return layout.level.content.is_sorted and layout.level.content.distinct == len(reading.level)
    if count.content.known.max(initial=0) <= 1:
        return not layout.repeats
    counts_rows = bool(COUNT_OF_ROWS.fullmatch(count.heading))
    is_tally = marked.is_tabulated and marked.pairs > 1 and not count.content.is_constant
    if is_tally or (counts_rows and marked.pairs and not candidates.trials):
        return bool(layout.repeats)
    return not (layout.repeats and (candidates.trials or (result.role is Role.FIRES and not counts_rows)))


def _with_counts(plain: Evidence, candidates: Candidates) -> Iterator[Evidence]:
    """A reading of single shots, and those in which an unused column says how many each row stands for."""
    layout = plain.layout
    is_single = not (layout.is_grouped or layout.repeats or layout.ticks)
    columns = candidates.open_counts(layout) if is_single else []
    counted = {Evidence(replace(layout, repeats=each), candidates.sheet): each for each in columns}
    if sure := [each for each, column in counted.items() if _surely_counts(column, each)]:
        yield from sure
    else:
        yield plain
        yield from (each for each, column in counted.items() if _may_count(column, each))


def _surely_counts(column: Column, reading: Evidence) -> bool:
    content = column.content
    if content.names_rows and (len(content.cells) > 4 or column.role is not Role.WEIGHT):
        return False
    if content.is_constant:
        return column.role is Role.WEIGHT and reading.is_tabulated and reading.pairs > 0
    if column.role is Role.WEIGHT:
        is_multiplicity = content.known.min() <= 1 and not (content.is_in_blocks or content.is_cyclic)
        return (reading.is_tabulated and reading.pairs > 0) or (is_multiplicity and content.is_labels)
    if content.known.max() <= 1:
        # Some programs begin with a row of zeros, and give it a count of 0.
        return np.array_equal(content.numbers == 0, reading.layout.level.content.numbers == 0)
    return reading.is_tabulated and reading.pairs > 2 and reading.rise >= STEEP and reading.trend >= CLEAR


def _may_count(column: Column, reading: Evidence) -> bool:
    content = column.content
    if content.names_rows or content.is_constant or content.known.max() <= 1:
        return False
    is_small = content.known.max() < _MOST_DEVICES_IN_A_ROW
    if reading.is_tabulated and (reading.pairs or reading.is_orderly or column.role is Role.WEIGHT):
        return is_small or content.is_wide
    is_serial = content.distinct == len(content.cells) >= 10
    is_measured = Evidence(replace(reading.layout, level=column, repeats=None), reading.sheet).separates
    return (
        is_small
        and content.is_wide
        and not (is_serial or is_measured or content.is_in_blocks or content.is_cyclic)
    )


def _rising(readings: Readings) -> Readings:
    """Counts that nothing names are the fires, unless those fall with the level. A faint fall is in doubt."""

    def is_natural(reading: Evidence) -> bool:
        layout = reading.layout
        if not layout.is_grouped:
            return True
        if layout.result is None and layout.no_fires and layout.no_fires.role is not Role.NO_FIRES:
            return reading.trend > 0 and reading.level.max() > 0
        return reading.trend > -CLEAR or reading.level.max() < 0

    return _prefer(readings, is_natural)


def _least_odd(readings: Readings) -> Readings:
    least = min(each.oddities for each in readings)
    are_weak = all(each.is_weak for each in readings if each.oddities == least)
    # A true level may look like a counter: then it stays in question, if nothing else will do.
    return [
        each
        for each in readings
        if each.oddities == least
        or (are_weak and each.is_borne_out and each.oddities == least + each.layout.level.content.names_rows)
    ]


def _adding_up(readings: Readings) -> Readings:
    return _prefer(readings, lambda each: each.adds_up)


def _best_tied(readings: Readings) -> Readings:
    """Of the readings by marks. Between two columns that are both headed so, only the user can choose."""
    ties: dict[tuple[Column, Column | None], float] = {}
    for each in readings:
        key = each.layout.level, each.layout.result
        ties[key] = max(ties.get(key, 0), 0 if each.layout.is_grouped else each.tie)
    sound = [each.tie for each in readings if not (each.layout.is_grouped or each.oddities or each.separates)]
    if (best := max(sound, default=0)) < CLEAR:
        return readings
    return [
        each
        for each in readings
        if each.layout.is_grouped
        or ties[each.layout.level, each.layout.result] >= min(best - 1.5, CLEAR)
        or (
            each.layout.level.is_headed_as_level and each.layout.result and each.layout.result.role in RESULTS
        )
    ]


def _best_rising(readings: Readings) -> Readings:
    """Of the readings by groups."""
    sound = [
        each.rise for each in readings if each.layout.is_grouped and not each.oddities and each.is_orderly
    ]
    if (best := max(sound, default=0)) < STEEP:
        return readings
    return [
        each
        for each in readings
        if not each.layout.is_grouped
        or (each.rise >= FLAT and each.is_orderly)
        or each.rise > best
        or (each.layout.level.is_headed_as_level and each.rise > 0)
    ]


def _evenest(readings: Readings) -> Readings:
    """Whether the second of two counts is the trials or the no-fires."""

    def beats(one: Evidence, other: Evidence) -> bool:
        if not (one.layout.is_grouped and other.layout.is_grouped) or len(one.level) < 3:
            return False
        if set(one.layout.columns) != set(other.layout.columns) or one.layout.level is not other.layout.level:
            return False
        if one.unevenness == 0 or other.unevenness == 0:
            return one.unevenness < other.unevenness
        if not one.layout.trials or other.layout.trials:
            return False
        mostly_equal = 2 * np.unique(one.trials, return_counts=True)[1].max() > len(one.trials)
        are_full = np.sum((one.fires if one.layout.result else one.trials - one.fires) == one.trials) > 1
        return bool(are_full or (mostly_equal and 2 * one.unevenness < other.unevenness))

    return _prefer(readings, lambda each: not any(beats(one, each) for one in readings))


def _marks_or_groups(readings: Readings) -> Readings:
    """Two marks in a column are likelier results than a stray pair of counts that shows no rise."""
    if any(
        each.layout.is_grouped and each.is_borne_out and not (each.is_weak or each.oddities)
        for each in readings
    ):
        return _prefer(
            readings, lambda each: each.layout.is_grouped or each.is_borne_out or _is_customary(each)
        )
    if any(not each.layout.is_grouped and (each.is_borne_out or _is_customary(each)) for each in readings):
        return _prefer(
            readings, lambda each: not (each.layout.is_grouped and each.is_weak and len(each.level) > 4)
        )
    return readings


def _is_customary(reading: Evidence) -> bool:
    return bool(reading.layout.result and reading.layout.result.content.is_marks and len(reading.level) > 7)


def _in_customary_order(readings: Readings, sheet: Sheet) -> Readings:
    """With no header: level, trials and fires, perhaps after a row number, if nothing speaks against that."""
    numeric = [each for each in sheet.columns if each.content.is_numeric]
    numeric = numeric[1:] if len(numeric) == 4 and numeric[0].counts_rows() else numeric
    for each in readings:
        layout = each.layout
        if layout.result and [layout.level, layout.trials, layout.result] == numeric and each.fires.max() > 1:
            as_no_fires = Evidence(replace(layout, trials=None, no_fires=layout.trials), sheet)
            is_level = each.is_orderly and (
                layout.level.content.is_ladder or not layout.result.content.is_ladder
            )
            if (
                each.unevenness <= as_no_fires.unevenness
                and each.rise >= 0
                and (is_level or len(each.level) < 4)
            ):
                return [each]
    return readings


def _stronger_rivals(chosen: Evidence, candidates: Candidates) -> Iterator[Evidence]:
    """A heading loses its say where the marks ignore its column, and clearly go with another."""
    layout = chosen.layout
    if layout.is_grouped or layout.ticks or layout.repeats or chosen.tie >= FAINT / 2:
        return
    for column in candidates.free:
        content = column.content
        if column in layout.columns or column.role is not Role.UNKNOWN or not content.is_full:
            continue
        if content.is_marks or content.two_marks:
            rival = None if candidates.result or content.is_in_blocks else replace(layout, result=column)
        else:
            rival = None if candidates.level or content.names_rows else replace(layout, level=column)
        if rival and (found := Evidence(rival, chosen.sheet)).tie >= CLEAR + 0.5 and not found.separates:
            yield found


def _only(layouts: list[Layout], sheet: Sheet) -> Layout:
    if len(layouts) == 1:
        return layouts[0]
    levels = list(dict.fromkeys(each.level for each in layouts))
    if len(levels) > 1 and len({each.outcome for each in layouts}) == 1:
        raise sheet.ask("with the levels", "--level-column", levels)
    choices = [f"  {_choice(each, layouts, sheet)}" for each in layouts[:_MOST_OFFERED]]
    more = ["  Or another, which those options can name too"] * (len(layouts) > _MOST_OFFERED)
    raise InputError(
        "\n".join(["it can be read in more than one way, with different results:", *choices, *more])
    )


def _choice(layout: Layout, rivals: list[Layout], sheet: Sheet) -> str:
    """What sets one reading apart from the others, and the options that choose it."""
    parts = []
    if any(each.level is not layout.level for each in rivals):
        parts.append((layout.level, "holds the levels", "--level-column"))
    for place, (column, (use, option)) in enumerate(zip(layout.outcome, _USES, strict=True)):
        if column and any(each.outcome != layout.outcome for each in rivals):
            parts.append((column, "counts the fires" if layout.is_grouped and not place else use, option))
    if not (layout.is_grouped or layout.repeats):
        counts = dict.fromkeys(column for each in rivals for column in each.outcome[1:] if column)
        parts += [
            (each, "counts no devices", "--ignore-column") for each in counts if each not in layout.columns
        ]
    claims = " and ".join(f"{column} {use}" for column, use, _ in parts)
    options = " ".join(sheet.choices([column], option) for column, _, option in parts)
    is_counted = layout.repeats and layout.repeats.role is Role.TRIALS and len(rivals) == 2
    return f"If {claims}, give {options}{', or --fire-mark 1' if is_counted else ''}"
