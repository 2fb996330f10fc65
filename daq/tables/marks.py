"""Which marks in a column of results stand for a fire."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from daq.errors import InputError

# The last line of each is how spreadsheets in other languages write true, false, yes and no.
_FIRE = {
    *("1", "x", "f", "y", "t", "fire", "fired", "go", "yes", "true"),
    *("function", "functioned", "ignition", "ignited"),
    *("wahr", "vrai", "verdadero", "vero", "ja", "oui", "sí", "si", "sì", "sim", "tak", "да", "是"),
}
_NO_FIRE = {
    *("0", "o", "m", "n", "nf", "ng", "nofire", "nogo", "no", "false", "misfire"),
    *("notfired", "nonfire", "unfired", "didnotfire", "nofunction", "noignition", "survived"),
    *("falsch", "faux", "falso", "nein", "non", "nee", "nej", "não", "nie", "нет", "否"),
}
# A device passes a no-fire test by surviving, and an all-fire test by firing.
_AMBIGUOUS = {"p", "pass", "passed", "fail", "failed", "success", "failure", "ok", "nok", "good", "bad", "+"}
_PAIRS = [
    *(("1", "0"), ("X", "O"), ("F", "N"), ("F", "M"), ("fire", "no-fire"), ("go", "no-go")),
    *(("yes", "no"), ("true", "false"), ("pass", "fail")),
]
_NOT_TRIALS = {"rejected": "rejected", "unknown": "unknown"} | dict.fromkeys(
    ["dud", "duds", "dudded", "blindgänger"], "dud"
)
_WHOLE_NUMBER = re.compile(r"\+?(\d+|(?=[.,]0))[.,]0*(?:[eE]\+?0+)?")
# Cyrillic and Greek letters that look like X and O.
_LOOK_ALIKE = {"х": "x", "χ": "x", "о": "o", "ο": "o"}


@lru_cache(maxsize=1024)
def fold(cell: str) -> str:
    """One spelling for "No-Fire" and "no fire", and for 1 and 1.0."""
    if match := _WHOLE_NUMBER.fullmatch(cell):
        return match[1] or "0"
    return _LOOK_ALIKE.get(cell.lower()) or re.sub(r"(?<=[a-z])[\s_-]+(?=[a-z])", "", cell.lower())


def is_mark(cell: str) -> bool:
    mark = fold(cell)
    return mark in _FIRE or mark in _NO_FIRE or mark in _AMBIGUOUS or mark in _NOT_TRIALS


def is_no_trial(cell: str) -> bool:
    """An outcome of the bench that says nothing of the device's threshold."""
    return fold(cell) in _NOT_TRIALS


def no_trial(cell: str) -> str | None:
    """Which of those it is: dud, rejected or unknown."""
    return _NOT_TRIALS.get(fold(cell))


def opposite(mark: str, fired: bool) -> str:
    """The mark that goes with this one, for a file that has only seen the other result."""
    for pair in _PAIRS:
        if fold(mark) in map(fold, pair):
            return pair[fold(mark) == fold(pair[0])]
    return str(int(fired))


def pair_among(headings: Sequence[str]) -> dict[str, bool]:
    """Whether each is the fire, if two of the headings are marks, as in a table of counts by result."""
    folded = {fold(heading): heading for heading in headings}
    for fire, no_fire in _PAIRS:
        # F, N and M name other things too.
        if fire not in ("F", "pass") and {fold(fire), fold(no_fire)} <= folded.keys():
            return {folded[fold(fire)]: True, folded[fold(no_fire)]: False}
    return {}


def interpret(cells: Sequence[str], column: str, fire_mark: str | None) -> dict[str, bool]:
    """Whether each spelling is a fire. One that is missing from the result is a mistake in its row."""
    spellings = Counter(cell for cell in cells if cell)
    marks: Counter[str] = Counter()
    for spelling, count in spellings.items():
        marks[fold(spelling)] += count
    if fire_mark is None and (problem := doubt(marks, column)):
        raise ask_for_fire_mark(problem, marks)
    meaning = customary(marks) if fire_mark is None else _as_told(marks, column, fire_mark)
    return {spelling: meaning[fold(spelling)] for spelling in spellings if fold(spelling) in meaning}


def doubt(cells: Counter[str], column: str) -> str | None:
    """Why custom does not tell which of these cells is a fire, if it does not."""
    marks = Counter(map(fold, cells.elements()))
    meaning = customary(marks)
    known = sum(marks[mark] for mark in meaning)
    two_strange_marks = len(marks) == 2 and len(meaning) == 1 and marks.total() - known > 2
    if marks.keys() & _AMBIGUOUS or two_strange_marks or (marks and not known):
        return f"{column} holds {_listed(marks)}, which does not say what a fire is"
    return None


def customary(marks: Counter[str]) -> dict[str, bool]:
    meaning = {mark: mark in _FIRE for mark in marks if mark in _FIRE or mark in _NO_FIRE}
    if "t" in marks and "f" in marks:
        meaning["f"] = False
    return meaning


def _as_told(marks: Counter[str], column: str, fire_mark: str) -> dict[str, bool]:
    fire = fold(fire_mark.strip())
    usual = customary(marks)
    if fire in usual and len(set(usual.values())) == 2:
        return {mark: custom == usual[fire] for mark, custom in usual.items()}
    others = [mark for mark, _ in marks.most_common() if mark != fire]
    # A test may have had no fire yet, but then it has one other mark only.
    if fire not in marks and (len(others) > 1 or (others and others[0] in _FIRE - {"f"} and fire != "0")):
        raise InputError(f'--fire-mark "{fire_mark}" is not in {column}, which holds {_listed(marks)}')
    return {fire: True} | dict.fromkeys(others[:1], False)


def ask_for_fire_mark(problem: str, marks: Counter[str]) -> InputError:
    choices = " or ".join(
        f'--fire-mark "{mark}"' if " " in mark else f"--fire-mark {mark}" for mark, _ in marks.most_common(2)
    )
    return InputError(f"{problem}. Name the mark of a device that fired: {choices}")


def _listed(marks: Counter[str]) -> str:
    shown = ", ".join(f'"{mark[:20]}"' for mark, _ in marks.most_common(5))
    return shown + (", …" if len(marks) > 5 else "")
