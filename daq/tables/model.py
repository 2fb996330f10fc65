"""What the reader of tables takes, and what it gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.record.conditions import Conditions

# The comments that `daq next` writes into a file.
OPTIONS_NOTE = "# daq next "
UNDONE_NOTE = "# undone: "

_SIGNED = re.compile(r"(?<![a-z])(log|ln|lg(?![a-z])|db)|°", re.IGNORECASE)


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. A column is given by its name, or its number from 1."""

    level_column: str | None = None
    result_column: str | None = None
    trials_column: str | None = None
    fire_mark: str | None = None
    unit: str | None = None
    width_column: str | None = None
    power_column: str | None = None
    width_unit: str | None = None
    power_unit: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    no_fires_column: str | None = None
    count_column: str | None = None
    time_column: str | None = None
    ignore_column: Sequence[str] = ()
    group_column: Sequence[str] = ()
    group: str | None = None


@dataclass(frozen=True)
class LeftOut:
    """`reason` is just "dud", "rejected" or "unknown" for those outcomes, which `count` devices had."""

    line: int
    device: str | None
    reason: str
    count: int = 1


@dataclass
class Reading:
    """How a file was read. `columns` maps each role to the column that fills it.

    `title` holds the lines above the header, and `unused` says what each other column seems to hold.
    With `group`, only that group's rows were read. `undone` holds the line and the text of each shot that
    was taken back in `daq next`.
    """

    format: str
    header_line: int | None = None
    title: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    fire_marks: list[str] = field(default_factory=list)
    no_fire_marks: list[str] = field(default_factory=list)
    decimal: str = "point"
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)
    simulated: bool = False
    group: str | None = None
    undone: list[tuple[int, str]] = field(default_factory=list)


@dataclass(frozen=True)
class RowFormat:
    """How to write another shot into a text file."""

    separator: str
    width: int
    level_index: int
    result_index: int
    unit_in_cells: bool
    time_index: int | None = None
    # The unit in the heading of the times, if it has one.
    time_unit_s: float | None = None
    serial_index: int | None = None


@dataclass(frozen=True)
class GoNoGoTable:
    """Levels are in the SI `unit`, or as written if that is None. With `trials`, `fired` holds counts.

    One `written_unit`, the unit that the file uses, is `factor` of `unit`. `saved_options` are
    those that `daq next` noted above the header. `times_s` holds each row's time to function, or NaN.
    `resistances_ohm`, `dud_levels` and `labels` go by line, and take in the rows that were left out. With
    `is_negative`, the file writes the levels with a minus sign, and `levels` are their magnitudes. With
    `times_the_bridge`, the times are those at which the bridge opened, which may be before any output.
    """

    levels: NDArray[np.float64]
    fired: NDArray[np.int64]
    trials: NDArray[np.int64] | None
    unit: str | None
    written_unit: str | None
    factor: float
    devices: list[str]
    lines: list[int]
    reading: Reading
    saved_options: dict[str, str]
    row_format: RowFormat | None = None
    conditions: Conditions = field(default_factory=Conditions)
    duds: int = 0
    times_s: NDArray[np.float64] | None = None
    resistances_ohm: dict[int, float] = field(default_factory=dict)
    dud_levels: dict[int, float] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    is_negative: bool = False
    time_column: str | None = None
    names_a_quantity: bool = False
    times_the_bridge: bool = False

    @property
    def is_signed(self) -> bool:
        """Whether the levels are decibels, degrees or logarithms, whose zero is a level like any other."""
        return bool(_SIGNED.search(f"{self.reading.columns.get('level', '')} {self.written_unit or ''}"))

    @property
    def ends_at_zero(self) -> bool:
        """Whether the levels are known to be of a quantity, such as a current, that has none below zero."""
        is_known = self.written_unit or (self.names_a_quantity and (self.levels >= 0).all())
        return bool(is_known) and not self.is_signed

    def require_logarithms(self, path: Path, scale: str | None) -> None:
        if scale != "log10" or (self.levels > 0).all():
            return
        fired_at_zero = (self.levels == 0) & (self.fired > 0)
        if fired_at_zero.any() and self.levels.min() == 0:
            raise InputError(
                f"{path}: line {self.lines[int(np.argmax(fired_at_zero))]}: a device fired at zero, with no "
                "stimulus, so the bench or the lot is suspect. No curve on the log10 scale allows that. Find "
                "the cause before you rely on this test"
            )
        row = int(np.argmax(self.levels <= 0))
        control = "Remove the row if it is a control at zero, or use" if self.levels[row] == 0 else "Use"
        raise InputError(
            f"{path}: line {self.lines[row]}: the level {self.levels[row] / self.factor:g} has no "
            f"logarithm. {control} --scale linear"
        )


@dataclass(frozen=True)
class WidthPowerTable:
    """One firing in each row. `fixed` holds "width" or "power"."""

    devices: list[str]
    fixed: list[str]
    width_s: NDArray[np.float64]
    power_W: NDArray[np.float64]
    resistance_ohm: NDArray[np.float64] | None
    reading: Reading


@dataclass(frozen=True)
class Unit:
    """A unit as written, and what one of it is in the SI unit. `si` is None for one such as cm."""

    written: str
    si: str | None
    factor: float
    guessed_milli: bool = False
