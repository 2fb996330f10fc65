"""Reads the files that a user names, each test once, and asks whether they are of one lot of one part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from daq.config.options import ReadFlags
from daq.errors import InputError
from daq.qualification.evidence import Series, Source
from daq.qualification.records import read_record
from daq.qualification.tables import read_tables
from daq.record.conditions import Conditions, same_temperature, same_width
from daq.record.events import Outcome
from daq.record.journal import is_record

_MOST_NAMED = 4


def each_source(paths: Sequence[Path], reading: ReadFlags, told: Conditions) -> Iterator[Source]:
    """A folder stands for the records in it, at any depth."""
    files = list({each.resolve(): each for path in paths for each in _files_in(path)}.values())
    names = Counter(path.name for path in files)
    for path in files:
        name = path.name if names[path.name] == 1 else path.as_posix()
        if is_record(path) or path.suffix.lower() == ".daq":
            yield read_record(path, name)
        else:
            yield from read_tables(path, name, reading, told)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if not (records := sorted(each for each in path.rglob("*.daq") if each.is_file())):
        raise InputError(f"{path} holds no record (*.daq). Name a folder that does, or the files themselves.")
    return records


def without_copies(sources: Sequence[Source]) -> list[Source]:
    """A test counts once: as a record rather than as its export, and as the copy that goes furthest."""
    kept: list[Source] = []
    for source in sorted(sources, key=lambda each: -_length(each)):
        place = next((place for place, other in enumerate(kept) if _is_copy(source, other)), None)
        if place is None:
            kept.append(source)
        else:
            note = f"{source.name} holds the same test, which counts once."
            kept[place] = replace(kept[place], deviations=[*kept[place].deviations, note])
    order = [source.name for source in sources]
    return sorted(kept, key=lambda each: order.index(each.name))


def _length(source: Source) -> float:
    """Any record is longer than any table."""
    if source.session:
        return len(source.session.events)
    return -1 / (1 + sum(len(series.trials) for series in source.series))


def _is_copy(source: Source, longer: Source) -> bool:
    if source.session is None:
        if source.lot and longer.lot and folded(source.lot) != folded(longer.lot):
            return False
        return any(_repeats(series, other) for series in source.series for other in longer.series)
    if longer.session is None or source.session.id != longer.session.id:
        return False
    if source.digest not in (event.hash for event in longer.session.events):
        raise InputError(
            f"{source.name} and {longer.name} are copies of one session that went on differently. "
            "Find out which is the original, and give only that."
        )
    return True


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


def grouped_by(sources: Sequence[Source], name_of: Callable[[Source], str | None]) -> dict[str, list[Source]]:
    """By lot or by part, whatever its case and spacing. Sources that name none are left out."""
    spellings: dict[str, str] = {}
    groups = defaultdict(list)
    for source in sources:
        if name := name_of(source):
            groups[spellings.setdefault(folded(name), name)].append(source)
    return dict(groups)


def folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def listed(groups: dict[str, list[Source]]) -> str:
    """Such as: "A" (a.daq), "B" (b.daq and 2 more)."""
    named = [
        f'"{name}" ({first.name}{f" and {len(rest)} more" if rest else ""})'
        for name, (first, *rest) in list(groups.items())[:_MOST_NAMED]
    ]
    return ", ".join(named) + ", …" * (len(groups) > _MOST_NAMED)
