"""Reads the files that a user names, and asks whether they are of one lot of one part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daq.config.options import ReadFlags
from daq.errors import InputError
from daq.qualification.evidence import Source
from daq.qualification.records import read_record
from daq.qualification.tables import read_tables
from daq.record.conditions import Conditions
from daq.record.journal import is_record

_MOST_NAMED = 4
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True)
class File:
    """`beside` names the tables that lie in the folder that it came from, and were not asked for."""

    path: Path
    name: str
    beside: Sequence[str] = ()

    def read(self, reading: ReadFlags, told: Conditions) -> list[Source]:
        if not (is_record(self.path) or self.path.suffix.lower() == ".daq"):
            return read_tables(self.path, self.name, reading, told)
        source = read_record(self.path, self.name)
        unread = f"Its folder also holds {', '.join(self.beside)}. A table there counts only if it is named."
        return [replace(source, deviations=[*source.deviations, unread]) if self.beside else source]


def files_in(paths: Sequence[Path]) -> list[File]:
    """A folder stands for the records in it, at any depth or, if it has none, for its tables."""
    found = {path: _files_in(path) for path in paths}
    files = {each.resolve(): each for inside in found.values() for each in inside}
    unread = {
        inside[0]: [each.name for each in _tables_in(path) if each.resolve() not in files]
        for path, inside in found.items()
        if path.is_dir()
    }
    names = Counter(path.name for path in files.values())
    return [
        File(path, path.name if names[path.name] == 1 else path.as_posix(), unread.get(path, ()))
        for path in files.values()
    ]


def each_source(paths: Sequence[Path], reading: ReadFlags, told: Conditions) -> Iterator[Source]:
    for file in files_in(paths):
        yield from file.read(reading, told)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if not (files := sorted(each for each in path.rglob("*.daq") if each.is_file()) or _tables_in(path)):
        raise InputError(f"{path} holds no record and no table. Name a folder that does, or the files.")
    return files


def _tables_in(folder: Path) -> list[Path]:
    """But for the files that spreadsheet programs leave beside one that is open."""
    tables = (each for each in folder.rglob("*") if each.suffix.lower() in _TABLES and each.is_file())
    return sorted(each for each in tables if not each.name.startswith(("~$", ".")))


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
