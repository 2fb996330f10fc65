"""One column of a table: what its heading says, as far as its cells bear that out."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from daq.tables.content import Content
from daq.tables.grid import Row
from daq.tables.marks import is_mark
from daq.tables.model import Unit
from daq.tables.names import STIMULI, Role, role_of
from daq.tables.units import parse_unit, split_heading


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: str
    sample: list[str]
    read_content: Callable[[], Content] | None = None
    # What its heading means beside the others, where that is not what it means by itself.
    in_context: Role | None = None

    @cached_property
    def content(self) -> Content:
        return self.read_content() if self.read_content else Content(self.sample)

    @cached_property
    def role(self) -> Role:
        """What the heading says, unless the cells say otherwise."""
        if self._holds_units():
            return Role.UNITS
        role, content = role_of(self.heading), self.content
        if self.in_context is Role.ROW_NUMBER:
            return Role.ROW_NUMBER if content.is_counter else role
        if self.in_context and content.is_whole:
            return self.in_context
        if role is Role.ROW_NUMBER and content.is_numeric and not content.is_counter:
            # "I" is a current as often as an index, and no row's number has decimals.
            return Role.UNKNOWN if not content.is_whole or self.heading.lower() == "i" else role
        if role is Role.WEIGHT and self.sample and (self.states_a_unit or not content.is_whole):
            return Role.UNKNOWN
        if role is Role.UNKNOWN and self.unit and self.unit.si == "s":
            return Role.WIDTH if content.is_full and 2 * content.distinct <= len(content.cells) else role
        return Role.TEMPERATURE if role is Role.UNKNOWN and self.mostly(lambda cell: "°" in cell) else role

    @property
    def is_headed_as_level(self) -> bool:
        return self.role in STIMULI

    @property
    def belies_its_heading(self) -> bool:
        """A "No." or a "Sample" whose numbers name no row may be a count."""
        content = self.content
        if self.role not in (Role.ROW_NUMBER, Role.DEVICE) or not content.is_whole:
            return False
        return not (
            content.names_rows or content.is_cyclic or (content.is_sorted and not content.is_constant)
        )

    @property
    def states_a_unit(self) -> bool:
        return bool(self.unit or re.search(r"[(\[].*(Hz|g|%)[)\]]", self.heading))

    def _holds_units(self) -> bool:
        is_named_so = re.fullmatch(r"((\w+[ _])?units?|uom)?", self.heading, re.IGNORECASE)
        # Lots A and B are not amperes.
        are_letters = all(len(cell) == 1 for cell in self.sample) and not all(map(parse_unit, self.sample))
        return bool(is_named_so and not are_letters) and self.mostly(
            lambda cell: bool(parse_unit(cell)) and not is_mark(cell)
        )

    @property
    def unit(self) -> Unit | None:
        return split_heading(self.heading)[1]

    @property
    def label(self) -> str:
        """What an option calls it."""
        return self.heading if self.heading and not self.heading.isdecimal() else str(self.index + 1)

    def __str__(self) -> str:
        return f'column "{self.heading}"' if self.heading else f"column {self.index + 1}"

    def cells_in(self, rows: list[Row]) -> list[str]:
        index = self.index
        return [cells[index] if index < len(cells) else "" for _, cells in rows]

    def mostly(self, test: Callable[[str], bool]) -> bool:
        return bool(self.sample) and 2 * sum(map(test, self.sample)) >= len(self.sample)

    def counts_rows(self) -> bool:
        """Whether it runs 1, 2, 3, … or 0, 1, 2, …"""
        return bool(self.sample) and any(
            self.sample == [str(first + offset) for offset in range(len(self.sample))] for first in (0, 1)
        )
