"""Finds the files that hold one test twice, since a device that counted twice would narrow a bound."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from daq.errors import InputError
from daq.qualification.evidence import UNNAMED, Series, Source, Trial
from daq.qualification.files import folded
from daq.record.conditions import same_temperature, same_width
from daq.record.events import Corrected, Outcome

# Nobody chooses a level to more figures than the first, and a spreadsheet keeps at least the second.
_CHOSEN_FIGURES, _KEPT_FIGURES = 5, 7
_FEWEST_SHARED = 2


def without_copies(sources: Sequence[Source]) -> list[Source]:
    """A test counts once: as a record rather than as its export, and as the copy that goes furthest."""
    kept: list[Source] = []
    for source in sorted(sources, key=_extent, reverse=True):
        place = next((place for place, other in enumerate(kept) if _is_copy(source, other)), None)
        if place is None:
            kept.append(source)
        else:
            note = f"{source.name} holds the same test, which counts once."
            if source.table and kept[place].table:
                note += " If its devices are others, give each its own name in a Serial column."
            kept[place] = replace(kept[place], deviations=[*kept[place].deviations, note])
    order = [source.name for source in sources]
    return sorted(kept, key=lambda each: order.index(each.name))


def _extent(source: Source) -> tuple[int, ...]:
    """Any record goes further than any table. Of two tables alike, one may have more columns."""
    trials = _trials(source)
    details = len(source.resistances) + sum(trial.time_to_function_s is not None for trial in trials)
    return len(source.session.events) if source.session else 0, len(trials), details


def _is_copy(source: Source, longer: Source) -> bool:
    if source.session is None:
        if _is_an_export(source, longer):
            return True
        if source.lot and longer.lot and folded(source.lot) != folded(longer.lot):
            return False
        if longer.session is None and _names_other_devices(source, longer):
            return False
        if not source.series:
            return not longer.series and source.resistances == longer.resistances
        return any(_repeats(series, other) for series in source.series for other in longer.series)
    if longer.session is None or source.session.id != longer.session.id:
        return False
    if source.digest not in (event.hash for event in longer.session.events):
        raise InputError(
            f"{source.name} and {longer.name} are copies of one session that went on differently. "
            "Find out which is the original, and give only that."
        )
    return True


def _names_other_devices(table: Source, other: Source) -> bool:
    """Two batches of a count have the same rows, but for the devices' names."""
    names, others = ({trial.device for trial in _trials(each)} for each in (table, other))
    return bool(names) and not names & others and not any(name.startswith(UNNAMED) for name in names | others)


def _repeats(series: Series, other: Series) -> bool:
    """Whether a table holds only rows of another test, from its start, under conditions that may be its."""
    for same, one, two in (
        (same_width, series.width_s, other.width_s),
        (same_temperature, series.temperature_C, other.temperature_C),
    ):
        if one is not None and two is not None and not same(one, two):
            return False
    # With any row in doubt, the table may say what the other does not.
    rows, others = (
        [
            trial
            for trial in each.trials
            if trial.outcome in (Outcome.FIRE, Outcome.NO_FIRE) and trial.measured
        ]
        for each in (series, other)
    )
    return (
        0 < len(rows) <= len(others)
        and len(series.trials) - len(rows) <= len(other.trials) - len(others)
        and all(
            (row.outcome, row.count) == (twin.outcome, twin.count)
            and all(
                abs(level - twin.measured.get(unit, -1)) <= 1e-4 * level
                for unit, level in row.measured.items()
            )
            for row, twin in zip(rows, others, strict=False)
        )
    )


def _is_an_export(table: Source, other: Source) -> bool:
    """Measured levels tell which devices a table holds, however its rows were sorted, cut or corrected."""
    rows, others = _by_measured_level(table), _by_measured_level(other)
    shared = rows.keys() & others.keys()
    if len(shared) < max(_FEWEST_SHARED, min(len(_trials(table)), len(_trials(other))) / 2):
        return False
    corrected = {str(each.device) for each in other.session.facts(Corrected)} if other.session else set()
    differ = [key for key in shared if rows[key].outcome is not others[key].outcome]
    # The rows that cannot be matched must be no more of any outcome than the other can account for.
    rest, others_rest = (
        Counter(trial.outcome for trial in _trials(source)) - Counter(known[key].outcome for key in shared)
        for source, known in ((table, rows), (other, others))
    )
    is_explained = all(others[key].device in corrected for key in differ)
    if not is_explained or len(differ) + (rest - others_rest).total() > len(corrected):
        raise InputError(
            f"{table.name} and {other.name} hold the same devices, but do not say the same of them. "
            "Find out which is right, and give only that."
        )
    return True


def _trials(source: Source) -> list[Trial]:
    return [trial for series in source.series for trial in series.trials]


def _by_measured_level(source: Source) -> dict[str, Trial]:
    found = {}
    for series in source.series:
        for trial in series.trials:
            level = trial.measured.get("A" if series.unit == "A" else "W", 0)
            if float(key := f"{level:.{_KEPT_FIGURES}g}") != float(f"{level:.{_CHOSEN_FIGURES}g}"):
                found[key] = trial
    return found
