"""The table of a test that is run by hand. Each entry is on disk before the next is asked for."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from daq.config.text import decode, read_bytes
from daq.errors import InputError
from daq.tables import GoNoGoTable, ReadOptions, read_table
from daq.tables.marks import opposite
from daq.tables.model import OPTIONS_NOTE, UNDONE_NOTE
from daq.tables.numbers import unmistakable
from daq.tables.workbook import is_workbook

_TIME_HEADING = "time_to_function_ms"
_SERIAL_HEADING = "serial"
_DUD = "dud"


class HandLog:
    """Keeps no state but the file, and writes in that file's own layout, marks and unit."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options

    def read(self) -> GoNoGoTable:
        return self._read(self.path)

    def begin(self, written_unit: str | None, options: Mapping[str, str], timed: bool = False) -> None:
        """Gives a new file its header, and notes the design's options so that the test can be resumed."""
        table = self.read() if self.path.exists() else None
        is_blank = table is None or not (table.reading.columns or is_workbook(read_bytes(self.path)))
        if table and not is_blank and table.row_format is None:
            raise InputError(
                f"{self.path} is a workbook, or has groups or tick columns, to which no shot can be added. "
                "Save it as CSV with one shot in each row, and one result column"
            )
        if timed and table and table.row_format and table.row_format.time_index is None:
            raise InputError(f'{self.path} has no column for the times. Add one: "{_TIME_HEADING}"')
        lines = self._lines() if table else []
        lines = [line for line in lines if not line.lstrip('"').startswith(OPTIONS_NOTE)]
        if is_blank:
            level = f"level_{written_unit.replace('µ', 'u')}" if written_unit else "level"
            lines.append(f"{level},fired" + f",{_TIME_HEADING}" * timed)
        note = " ".join(f"--{name}={value.replace(' ', '')}" for name, value in options.items())
        # Excel's hint at the separator must stay first.
        lines.insert(int(lines[0].lower().startswith("sep=")), OPTIONS_NOTE + note)
        self._write(lines, len(_entries(table)) if table else 0)

    def add(self, level: float, fired: bool | None, time_s: float | None = None, serial: str = "") -> None:
        """`level` is in the unit that the file is written in. `fired` is None for a dud."""
        table, lines = self.read(), self._lines()
        row = table.row_format
        if row is None:
            raise InputError(f"{self.path} no longer has one shot in each row. Restore it")
        point = "," if table.reading.decimal == "comma" and row.separator != "," else "."
        number = unmistakable(-level if table.is_negative else level, 12).replace(".", point)
        blank = "" if row.separator.strip(" ") else "-"
        cells = [blank] * row.width
        cells[row.level_index] = f"{number} {table.written_unit}" if row.unit_in_cells else number
        cells[row.result_index] = _DUD if fired is None else self._mark(table, fired)
        if time_s and row.time_index is not None:
            time = unmistakable(time_s / (row.time_unit_s or 1), 12).replace(".", point)
            cells[row.time_index] = time if row.time_unit_s else f"{time}s"
        if serial and row.serial_index is not None:
            cells[row.serial_index] = serial
        elif serial:
            if table.reading.header_line is None:
                raise InputError(f'{self.path} has no header. Add one, with a column "{_SERIAL_HEADING}"')
            lines[table.reading.header_line - 1] += row.separator + _SERIAL_HEADING
            for line in _entries(table):
                lines[line - 1] += row.separator + blank
            cells.append(serial)
        self._write([*lines, row.separator.join(cells)], len(_entries(table)) + 1)

    def undo(self) -> bool:
        """The last shot becomes a comment: nothing that was entered is lost. True if it was a dud."""
        table, lines = self.read(), self._lines()
        if not (entries := _entries(table)):
            raise InputError("There is no shot to undo")
        lines[entries[-1] - 1] = UNDONE_NOTE + lines[entries[-1] - 1]
        self._write(lines, len(entries) - 1)
        return entries[-1] not in table.lines

    def _mark(self, table: GoNoGoTable, fired: bool) -> str:
        told = [self.options.fire_mark] if self.options.fire_mark else []
        fire, no_fire = table.reading.fire_marks or told, table.reading.no_fire_marks
        wanted, other = (fire, no_fire) if fired else (no_fire, fire)
        if wanted:
            return wanted[0]
        return opposite(other[0], fired) if other else str(int(fired))

    def _read(self, path: Path) -> GoNoGoTable:
        table = read_table(path, self.options)
        if not isinstance(table, GoNoGoTable):
            raise InputError(f"{self.path} is a width/power table. Name a go/no-go table")
        return table

    def _lines(self) -> list[str]:
        text, _ = decode(read_bytes(self.path), self.path, self.options.encoding)
        return text.rstrip("\n").split("\n") if text.strip() else []

    def _write(self, lines: list[str], shots: int) -> None:
        """Replaces the file in one step, and only with one that reads back."""
        text = "\n".join(lines) + "\n"
        target = self.path.resolve()
        draft = target.with_name(f"{target.name}.draft")
        # Excel takes a file as UTF-8 only if it has the mark.
        encoding = self.options.encoding or ("utf-8" if text.isascii() else "utf-8-sig")
        try:
            with draft.open("w", encoding=encoding) as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if len(_entries(self._read(draft))) != shots:
                raise InputError("the file would not read back")
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        except (OSError, InputError) as error:
            raise InputError(
                f"Nothing was written to {self.path}: {getattr(error, 'strerror', error)}. "
                "If another program has it open, close it and try again"
            ) from None
        finally:
            draft.unlink(missing_ok=True)
        _flush_folder(target.parent)


def _entries(table: GoNoGoTable) -> list[int]:
    """The lines of the shots, duds among them."""
    return sorted([*table.lines, *(row.line for row in table.reading.left_out if row.reason == _DUD)])


def _flush_folder(folder: Path) -> None:
    """Makes a rename survive a power cut. Windows has no such call, and journals the rename itself."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
