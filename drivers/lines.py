"""Breaks a message into lines that an instrument's input buffer can hold."""

import math
import re
from dataclasses import dataclass

# Changes nothing, and its reply shows that the line before it has left the buffer.
RECEIPT = "*ESE?"

_UNIT = re.compile(r'(?:"[^"]*"|[^;])+')


@dataclass(frozen=True)
class Line:
    text: str
    # Whether it has a reply, and whether that is part of the message's reply or only a receipt.
    is_answered: bool
    is_receipt: bool = False


@dataclass(frozen=True)
class LineLimits:
    """`characters` counts the terminator. With `joins` false, each command has a line of its own."""

    characters: float = math.inf
    queries: float = math.inf
    joins: bool = True

    @property
    def has_small_buffer(self) -> bool:
        """If so, no line may be sent before the last one has been answered."""
        return self.characters < math.inf

    def split(self, message: str) -> list[Line]:
        """Every header in the message must start at the root, as `drivers.scpi.join` makes it."""
        units = _UNIT.findall(message)
        if not self.joins:
            return [Line(unit, _is_query(unit)) for unit in units]
        if self._holds(units):
            return [Line(message, is_answered=True)]
        groups: list[list[str]] = []
        for unit in units:
            if groups and self._holds(_with_a_query([*groups[-1], unit])):
                groups[-1].append(unit)
            else:
                groups.append([unit])
        return [
            Line(";".join(_with_a_query(group)), True, is_receipt=not any(map(_is_query, group)))
            for group in groups
        ]

    def _holds(self, units: list[str]) -> bool:
        length = sum(len(unit) + 1 for unit in units)
        return length <= self.characters and sum(map(_is_query, units)) <= self.queries


def _is_query(unit: str) -> bool:
    return unit.split()[0].endswith("?")


def _with_a_query(units: list[str]) -> list[str]:
    return units if any(map(_is_query, units)) else [*units, RECEIPT]
