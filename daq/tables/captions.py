"""Conditions that a table states in words: in its title, or in captions between its rows."""

import re
from bisect import bisect
from dataclasses import dataclass, field

from daq.tables.column import Column
from daq.tables.grid import Row
from daq.tables.header import is_comment
from daq.tables.model import OPTIONS_NOTE, UNDONE_NOTE
from daq.tables.names import Role, role_of
from daq.tables.sheet import Sheet

NUMBER = r"[-+−–]?\d+(?:[.,]\d+)?"
_IN_WORDS = {
    "width": re.compile(rf"(?:width|duration|pulse|puls\w+)\W{{0,4}}({NUMBER} ?[mµμun]?s)\b", re.IGNORECASE),
    "temperature": re.compile(rf"({NUMBER} ?[°º] ?[CF])\b"),
    "part": re.compile(r"\b(?:part(?: no\.?| number)?|p/n)[ :#]+([\w./-]*\d[\w./-]*)", re.IGNORECASE),
    "lot": re.compile(r"\b(?:lot|batch)(?: no\.?| number| code)?[ :#]+([\w./-]*\d[\w./-]*)", re.IGNORECASE),
}
_LABELLED = re.compile(r"(\w+)[ :#]+(\w\w?|[\w./-]*\d[\w./-]*):?")
_NOT_STATED = "not stated"


@dataclass(frozen=True, eq=False)
class Captions(Column):
    """A column in all but place. Each of `sample` holds for the rows from its one of `lines` to the next."""

    lines: list[int] = field(default_factory=list)

    def cells_in(self, rows: list[Row]) -> list[str]:
        return [self.sample[bisect(self.lines, row.line) - 1] for row in rows]

    def __str__(self) -> str:
        return "the captions between the rows"


def stated(kind: str, lines: list[str]) -> str | None:
    """The one width, temperature, part or lot that these lines name."""
    # The note of daq next holds options. Its width is the time allowed to function, and no pulse's.
    lines = [line for line in lines if not line.startswith((OPTIONS_NOTE, UNDONE_NOTE))]
    found = set(_IN_WORDS[kind].findall("\n".join(lines)))
    if kind == "lot" and not found:
        labels = filter(None, (_LABELLED.fullmatch(line.strip("# ")) for line in lines))
        found = {each[2] for each in labels if role_of(each[1]) is Role.LOT}
    return found.pop() if len(found) == 1 else None


def name_a_condition(texts: list[str]) -> bool:
    """Whether they all name one of a kind, and not all the same."""
    values = [{stated(kind, [text]) for text in texts} for kind in _IN_WORDS]
    return any(None not in each and len(each) > 1 for each in values)


def captions(sheet: Sheet) -> dict[str, Captions]:
    """For each kind of condition, what the notes among the rows say of the rows below them."""
    texts = {row.line: " ".join(filter(None, row.cells)) for row in sheet.notes}
    found = {}
    for kind in _IN_WORDS:
        if said := {line: value for line, text in texts.items() if (value := stated(kind, [text]))}:
            found[kind] = _column(stated(kind, sheet.reading.title), said)
    # Other notes are remarks, unless the first rows have one too.
    plain = {row.line: texts[row.line] for row in sheet.notes if not is_comment(row)}
    if not found and len(plain) > 1 and min(plain) == (sheet.reading.header_line or 0) + 1:
        found["group"] = _column(None, plain)
    return found


def _column(first: str | None, said: dict[int, str]) -> Captions:
    return Captions(-1, "captions", [first or _NOT_STATED, *said.values()], lines=[0, *said])
