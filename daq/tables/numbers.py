"""A column of cells as numbers: its decimal mark, its unit, and the cells that are neither."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

from daq.errors import InputError
from daq.tables.model import Unit
from daq.tables.units import parse_unit

_CELL = re.compile(r"([+-]?[\d.,]*\d(?:[ '’]\d{3})*(?:[.,]\d*)?(?:[eE][+-]?\d{1,3})?) ?(\D*)", re.ASCII)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_UNDER_A_HUNDRED = re.compile(r"[+-]?\d{0,2}([.,]\d*)?")
_THREE_DIGITS = re.compile(r"[+-]?\d{3}")
_LONGEST_CELL = 60
# Squares of levels must not overflow.
_LARGEST = 1e100

MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Numbers:
    """The SI value of each distinct cell, and what is wrong with the others."""

    unit: Unit | None
    decimal: str
    values: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def split_cell(cell: str) -> tuple[str, Unit | None] | None:
    """The number as written and its unit, or None if the cell is no quantity."""
    if len(cell) > _LONGEST_CELL:
        return None
    if not cell.isascii():
        # NFKC would turn the 10³ of a typed level into 103.
        if any(unicodedata.category(character) == "No" for character in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    match = _CELL.fullmatch(cell)
    if match is None:
        return None
    if not match[2]:
        return match[1], None
    unit = parse_unit(match[2])
    return (match[1], unit) if unit else None


def is_number(cell: str) -> bool:
    parts = split_cell(cell)
    return parts is not None and _to_decimal(parts[0], _own_mark(parts[0]) or ".") is not None


def rough_value(cell: str, mark: str = ".") -> float:
    """The SI value of one cell by itself, or NaN. `mark` decides where the cell does not."""
    if mark == "." and cell[:1].isdigit() and cell[-1:].isdigit():
        with suppress(ValueError):
            return min(float(cell), _LARGEST)
    number, unit = split_cell(cell) or ("", None)
    value = _to_decimal(number, _own_mark(number) or mark) if number else None
    return (
        math.nan
        if value is None
        else max(min(float(value), _LARGEST), -_LARGEST) * (unit.factor if unit else 1)
    )


def unmistakable(value: float, digits: int) -> str:
    """A fourth decimal shows that the point of 1.125 does not mark thousands."""
    text = f"{value:.{digits}g}"
    return f"{text}0" if len(text.partition(".")[2]) == 3 else text


def parse_count(cell: str, mark: str = ".") -> int | None:
    """A whole number, which a spreadsheet may have written as 10.0 or 1,200."""
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    number, unit = split_cell(cell) or ("", None)
    value = _to_decimal(number, _own_mark(number) or mark) if number and not unit else None
    return int(value) if value is not None and 0 <= value < 10**9 and value == int(value) else None


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    numbers = (parts[0] for cell in cells if is_number(cell) and (parts := split_cell(cell)))
    return {mark for number in numbers if (mark := _own_mark(number))}


def parse_numbers(
    cells: Iterable[str], column: str, unit: Unit | None, *, told: str | None, custom: str | None
) -> Numbers:
    """`told` is the user's decimal mark, and `custom` the one that the rest of the file suggests."""
    parts = {cell: split_cell(cell) for cell in dict.fromkeys(cells)}
    written = {cell: found for cell, found in parts.items() if found}
    own_marks = {number: _own_mark(number) for number, _ in written.values()}
    units = Counter(found for _, found in written.values() if found)
    commonest_unit = max(units, key=units.__getitem__, default=None)
    numbers = Numbers(unit or commonest_unit, told or _choose_mark(own_marks, column, custom))
    for cell in parts.keys() - written.keys():
        numbers.problems[cell] = f'"{cell[:30]}" is not a number' if cell else "is empty"
    for cell, (number, own_unit) in written.items():
        try:
            mark = told or own_marks[number] or numbers.decimal
            numbers.values[cell] = _si_value(number, mark, own_unit or unit, numbers.unit)
        except ValueError as error:
            numbers.problems[cell] = f'"{cell}" {error}'
    for used in {unit, *units}:
        if used and used.guessed_milli:
            numbers.warnings.append(
                f"The capital M in the unit of {column} was read as milli: {used.written}."
            )
    return numbers


def _si_value(number: str, mark: str, unit: Unit | None, column_unit: Unit | None) -> float:
    value = _to_decimal(number, mark)
    if value is None:
        raise ValueError(f"is not a number with a decimal {MARK_NAMES[mark]}")
    if column_unit and not unit:
        raise ValueError(f"has no unit, though others are in {column_unit.written}")
    if unit and column_unit and (unit.si or unit.written) != (column_unit.si or column_unit.written):
        raise ValueError(f"is in {unit.written}, though the column is in {column_unit.written}")
    # Decimal keeps 390 mA equal to 0.39 A.
    result = float(value * Decimal(repr(unit.factor)) if unit and unit.factor != 1 else value)
    if not math.isfinite(result) or abs(result) > _LARGEST:
        raise ValueError("is too large")
    return result


def _choose_mark(own_marks: dict[str, str | None], column: str, custom: str | None) -> str:
    """1,250 is one and a quarter, or over a thousand: the other cells say which, or the user must."""
    shown = {mark for mark in own_marks.values() if mark}
    ambiguous = [
        number for number, mark in own_marks.items() if not mark and _THOUSANDS_OR_DECIMAL.fullmatch(number)
    ]
    doubtful = {number[-4]: number for number in ambiguous}
    if not doubtful:
        return "," if shown == {","} else "."
    mark, example = next(iter(doubtful.items()))
    other = "," if mark == "." else "."
    if len(doubtful) == 1:
        if shown == {mark}:
            return mark
        # Among numbers under a hundred, 5,375 is more likely a slip for 5.375.
        if shown == {other} and not any(
            _UNDER_A_HUNDRED.fullmatch(number) for number in own_marks.keys() - ambiguous
        ):
            return other
        # 950 beside 1.250 hints at thousands: a program that writes three decimals gives 950.000.
        hundreds = any(_THREE_DIGITS.fullmatch(number) for number in own_marks)
        if not shown and not hundreds and mark == (custom or "."):
            return mark
    raise InputError(
        f'"{example}" in {column} may be {example.replace(",", ".")} or {example.replace(mark, "")}. '
        "Say which mark the decimals have: --decimal point or --decimal comma"
    )


def _own_mark(number: str) -> str | None:
    """The decimal mark that this number shows by itself, if any."""
    point, comma = number.rfind("."), number.rfind(",")
    if point == comma or _THOUSANDS_OR_DECIMAL.fullmatch(number):
        return None
    last, other = (".", ",") if point > comma else (",", ".")
    return last if number.count(last) == 1 else other


def _to_decimal(number: str, mark: str) -> Decimal | None:
    other = "," if mark == "." else "."
    if other in number or " " in number or "'" in number or "’" in number:
        if not _GROUPED[mark].fullmatch(number):
            return None
        number = re.sub(f"[{other} '’]", "", number)
    return Decimal(number.replace(",", ".")) if number.count(mark) <= 1 else None
