"""Which columns of a go/no-go table hold the levels, the results and the counts.

Every reading that the headings and options allow is weighed against the cells. If those that are not ruled
out would give different results, the user is asked.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.tables.column import Column
from daq.tables.layout.candidates import Candidates, Layout
from daq.tables.layout.evidence import CERTAIN, DECISIVE, Evidence
from daq.tables.names import APPLIED, COUNT_OF_ROWS, OPEN, Role, role_of
from daq.tables.sheet import Sheet

__all__ = ["Layout", "find_layout"]

Readings = list[Evidence]

_USES = (
    ("holds the results", "--result-column"),
    ("counts the trials", "--trials-column"),
    ("counts the no-fires", "--no-fires-column"),
    ("counts the devices that had its row's result", "--count-column"),
)
_NAMED = (Role.FIRES, Role.RESULT, Role.NO_FIRES, Role.TRIALS)
_COUNT = re.compile(r"(n ?= ?|[x×] ?)?\d{1,4} ?[^\W\d]*\.?$", re.IGNORECASE)
_MOST_OFFERED = 6
_MOST_RUNGS = 12
_MOST_DEVICES_IN_A_ROW = 1000


def find_layout(sheet: Sheet) -> Layout:
    candidates = Candidates(sheet)
    layouts = candidates.layouts()
    if not sheet.rows:
        # The headings alone cannot tell groups from counted marks, and with no rows it does not matter.
        return _only([each for each in layouts if not each.repeats] or layouts, sheet)
    readings = [Evidence(layout, sheet) for layout in layouts]
    readings = [each for each in readings if _is_meant(each, candidates)] or readings
    readings = _plausible([each for plain in readings for each in _with_counts(plain, candidates)])
    readings += _stronger_rivals(readings[0], candidates)
    different: dict[bytes, Layout] = {}
    for each in readings:
        different.setdefault(each.data, each.layout)
    if len(different) == 1 and _is_far_fetched(readings[0], candidates):
        raise InputError(
            "no way of reading its columns looks like a test. Name them with --level-column and "
            "--result-column, and with --trials-column if a row holds several devices"
        )
    if len(different) > 1:
        return _only(list(different.values()), sheet)
    _require_no_weights(readings[0], candidates)
    return readings[0].completed


def _require_no_weights(best: Evidence, candidates: Candidates) -> None:
    """A tally whose counts were not found must not pass for one device in each row."""
    layout, choices = best.layout, candidates.sheet.choices
    if layout.is_grouped or layout.repeats or layout.ticks or best.pairs < 2 or not best.is_tabulated:
        return
    for column in candidates.free:
        if column not in layout.columns and _may_weigh(column, best):
            remedy = (
                f"If it counts the devices, give {choices([column], '--count-column')}"
                if column.content.is_whole
                else "Put plain counts of devices there"
            )
            raise InputError(
                f"each level has one row for each result, and {column} seems to weigh the rows. {remedy}. "
                f"Only if each row is one device, give {choices([column], '--ignore-column')}"
            )


def _may_weigh(column: Column, reading: Evidence) -> bool:
    content, layout = column.content, reading.layout
    if column.unit or not content.is_full or content.is_constant or content.names_rows:
        return False
    if content.is_numeric and not content.is_whole:
        is_named = role_of(column.heading) is Role.WEIGHT and not column.states_a_unit
        return is_named or _are_shares(column, reading)
    # No true test is in order, with just one fire and one no-fire at level after level.
    is_in_order = layout.level.content.is_sorted or bool(layout.result and layout.result.content.is_in_blocks)
    is_free = column.role in (*OPEN, Role.ASIDE, Role.SHARE) and not content.is_in_blocks
    return (
        is_in_order and is_free and reading.pairs > 2 and column.mostly(lambda cell: bool(_COUNT.match(cell)))
    )


def _are_shares(column: Column, reading: Evidence) -> bool:
    """Of all the devices, or of those at each level."""
    values, levels = column.content.numbers, reading.layout.level.content.numbers
    sums = np.bincount(np.unique(levels, return_inverse=True)[1], np.nan_to_num(values))
    return any(np.allclose(each, whole, rtol=0.02) for each in (sums, sums.sum()) for whole in (1, 100))


def _is_far_fetched(best: Evidence, candidates: Candidates) -> bool:
    """Being the only reading is not enough for counts that nothing names."""
    is_named = any(candidates.is_named(each) for each in best.layout.outcome if each)
    return best.layout.is_grouped and not is_named and len(best.level) > 3 and best.points < -DECISIVE / 2


def _is_meant(reading: Evidence, candidates: Candidates) -> bool:
    """Whether 5 beside a result of 1 is five fires, or one fire in five. Both, if nothing tells."""
    layout, sheet = reading.layout, candidates.sheet
    count, result = layout.repeats or layout.trials or layout.no_fires, layout.result
    is_named = layout.no_fires and (layout.trials or candidates.is_named(layout.no_fires))
    if not (count and result) or is_named or layout.per or candidates.repeats:
        return True
    if not result.content.is_numeric or sheet.options.fire_mark:
        return bool(layout.repeats)
    marked = Evidence(Layout(layout.level, result, repeats=count), sheet)
    if result.content.known.max(initial=0) > 1:
        return bool(layout.repeats) == bool(result.content.two_marks and marked.is_tally)
    if count.role is not Role.TRIALS and count is not candidates.trials:
        # Groups in which never more than one fired, and that nothing names as such.
        levels = layout.level.content
        return levels.is_sorted and levels.distinct == len(reading.level) <= _MOST_RUNGS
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
    return (
        reading.is_tally
        and sum([reading.dependence > DECISIVE, reading.pairs > 2, reading.has_even_groups]) > 1
    )


def _may_count(column: Column, reading: Evidence) -> bool:
    content = column.content
    if content.names_rows or content.is_constant or content.known.max() <= 1:
        return False
    levels = reading.layout.level.content
    # A number that goes with the level in every row is the level's own.
    restates = len(set(zip(levels.cells, content.cells, strict=True))) == levels.distinct == content.distinct
    if (column.role not in OPEN or (restates and levels.is_labels)) and not reading.is_tally:
        return False
    is_small = content.known.max() < _MOST_DEVICES_IN_A_ROW
    if reading.is_tabulated and (
        reading.pairs or levels.is_sorted or levels.is_ladder or column.role is Role.WEIGHT
    ):
        return is_small or content.is_wide
    if reading.is_staircase and column.role is not Role.WEIGHT and np.median(content.known) > 1:
        return False
    is_serial = content.distinct == len(content.cells) >= 10
    is_measured = Evidence(replace(reading.layout, level=column, repeats=None), reading.sheet).separates
    return (
        is_small
        and content.is_wide
        and not (is_serial or is_measured or content.is_in_blocks or content.is_cyclic)
    )


def _plausible(readings: Readings) -> Readings:
    """Those that no other rules out, the likeliest first."""
    if len(readings) == 1:
        return readings
    readings = sorted(readings, key=lambda each: -each.points)
    close = [each for each in readings if each.points > readings[0].points - DECISIVE]
    return [each for each in readings if each in close or _is_rival(each, readings[0])]


def _is_rival(other: Evidence, best: Evidence) -> bool:
    """Whether it differs from the best in a way that no count of points can settle."""
    one, two = best.layout, other.layout
    if replace(two, repeats=one.repeats) == one:
        return not (best.is_tally and other.is_tally)
    if replace(two, level=one.level) == one:
        is_named = two.level.is_headed_as_level or APPLIED.search(two.level.heading)
        if is_named and other.level_customs > -4:
            return True
    elif replace(two, result=one.result) != one:
        return two.level is one.level and all(each.role in _NAMED for each in two.outcome if each)
    elif two.result and two.result.role in (Role.FIRES, Role.RESULT):
        return True
    fits = other.dependence > CERTAIN / 2 and other.points > other.coarse_points - DECISIVE / 2
    return fits and other.coarse_points > best.coarse_points - DECISIVE


def _stronger_rivals(chosen: Evidence, candidates: Candidates) -> Iterator[Evidence]:
    """A heading loses its say where the marks ignore its column, and clearly go with another."""
    layout = chosen.layout
    if layout.is_grouped or layout.ticks or layout.repeats:
        return
    for column in candidates.free:
        content = column.content
        if column in layout.columns or column.role is not Role.UNKNOWN or not content.is_full:
            continue
        if content.is_marks or content.two_marks:
            rival = None if candidates.result or content.is_in_blocks else replace(layout, result=column)
        else:
            rival = None if candidates.level or content.names_rows else replace(layout, level=column)
        found = Evidence(rival, chosen.sheet) if rival and chosen.dependence < 0 else None
        if found and found.dependence > DECISIVE and not found.separates:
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
    # A mark rules out the readings in groups.
    is_counted = layout.repeats and all(each.is_grouped for each in rivals if each is not layout)
    is_counted = is_counted and layout.result and "1" in layout.result.content.tally
    return f"If {claims}, give {options}{', or --fire-mark 1' if is_counted else ''}"
