"""Strict readers of SCPI replies. Each raises ValueError for text that is not of its kind."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from drivers.roles import Identity

# SCPI writes infinity as 9.9E37 and not-a-number as 9.91E37.
INFINITY = 9.9e37

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"[+-]?\d+", re.ASCII)
_WORD = re.compile(r'([A-Z][A-Z0-9]*)|"([A-Z][A-Z0-9:]*)"')
_ERROR = re.compile(r'([+-]?\d+), ?"[ !#-~]*"', re.ASCII)


def parse_number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise ValueError("expected a number")
    return value


def parse_integer(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise ValueError("expected a whole number")
    return int(text)


def parse_flag(text: str) -> bool:
    if text not in ("0", "1", "+0", "+1"):
        raise ValueError("expected 0 or 1")
    return text.endswith("1")


def parse_word(text: str) -> str:
    if not (match := _WORD.fullmatch(text)):
        raise ValueError("expected a keyword")
    return match[1] or match[2]


def parse_error_code(text: str) -> int:
    if not (match := _ERROR.fullmatch(text)):
        raise ValueError("expected an entry of the error queue")
    return int(match[1])


def parse_identity(text: str) -> Identity:
    fields = [field.strip() for field in text.split(",")]
    if fields[0].upper() == "KEPCO" and len(fields) in (2, 3, 5, 6):
        fields[1:] = _kepco_fields(" ".join(fields[1:]))
    if len(fields) != 4 or not text.isprintable() or not re.match(r"[A-Za-z][^;]*$", fields[0]):
        raise ValueError("expected maker, model, serial number and firmware")
    return Identity(*fields)


def _kepco_fields(text: str) -> list[str]:
    """Its commas fall anywhere. The model ends in its rating, and a date may come before the serial."""
    if not (match := re.fullmatch(r"(.*?\d+-\d+\w*)(?: +\d+[-/]\d+[-/]\d+)? *(\S*) *(.*)", text)):
        return [text, "", ""]
    return list(match.groups())


@dataclass(frozen=True)
class Expect:
    """A setting to read back: its header, and what it must be."""

    header: str
    wanted: str
    accepts: Callable[[str], bool]


def number(header: str, value: float, relative: float = 1e-6, absolute: float = 0.0) -> Expect:
    """The tolerances allow for the instrument's resolution."""
    tolerance = abs(value) * relative + absolute
    return Expect(header, f"{value:g}", lambda text: abs(parse_number(text) - value) <= tolerance)


def flag(header: str, value: bool) -> Expect:
    return Expect(header, str(int(value)), lambda text: parse_flag(text) == value)


def word(header: str, value: str) -> Expect:
    return Expect(header, value, lambda text: parse_word(text) == value)


def keyword(header: str, short_form: str) -> Expect:
    """For an instrument that may answer with the long form."""
    return Expect(header, short_form, lambda text: parse_word(text).startswith(short_form))
