"""The table inside a grid: its header, its columns, and the rows that cannot be used."""

import copy
import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property, partial
from itertools import compress

from daq.errors import InputError
from daq.record.conditions import SIMULATED_WARNING
from daq.tables.column import Column
from daq.tables.content import Content
from daq.tables.grid import HEAD_ROWS, Grid, Row
from daq.tables.header import find_header, is_comment
from daq.tables.marks import customary, fold, is_mark, pair_among
from daq.tables.model import OPTIONS_NOTE, UNDONE_NOTE, LeftOut, Reading, ReadOptions, Unit
from daq.tables.names import Role, role_of
from daq.tables.numbers import MARK_NAMES, Numbers, is_number, marks_shown, parse_count, parse_numbers
from daq.tables.units import bracketed_text, split_heading

_MAX_COLUMNS = 1000
_PROBLEMS_SHOWN = 10
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|count)\b.*", re.IGNORECASE)


class Sheet:
    """The rows below the header. Each is used, or is left out or refused by its line number."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        header, rows = find_header(grid.rows)
        self.options = options
        self.separator = grid.separator
        above = [row for row in grid.rows[:HEAD_ROWS] if header and row.line < header.line]
        title = [" ".join(filter(None, row.cells)) for row in above]
        self.reading = Reading(grid.format, header.line if header else None, title)
        self.problems: dict[int, str] = {}
        first_line = " ".join(grid.rows[0].cells) if grid.rows else ""
        is_note = first_line.startswith(OPTIONS_NOTE)
        self.saved_options = dict(re.findall(r"--([\w-]+)=(\S+)", first_line)) if is_note else {}
        headings = header.cells if header else []
        self.rows = [row for row in rows if row.cells != headings and not is_comment(row)]
        self.reading.left_out = [LeftOut(row.line, None, "a comment") for row in rows if _hides_values(row)]
        comments = ((row.line, (grid.separator or " ").join(row.cells)) for row in rows if is_comment(row))
        self.reading.undone = [
            (line, text.removeprefix(UNDONE_NOTE)) for line, text in comments if text.startswith(UNDONE_NOTE)
        ]
        if _ends_in_totals(self.rows):
            self.reading.left_out.append(LeftOut(self.rows.pop().line, None, "a summary row"))
        head = self.rows[:HEAD_ROWS]
        widths = Counter(len(row.cells) for row in head)
        usual_width = max(widths, key=widths.__getitem__, default=0)
        if max(len(headings), usual_width) > _MAX_COLUMNS:
            raise InputError(f"it has more than {_MAX_COLUMNS} columns. Give each shot a row of its own")
        self.has_header = header is not None
        self.width = len(headings) or usual_width
        self._all_rows = self.rows
        self._below_header = rows
        if self.has_header and usual_width == self.width + 1:
            if self._has_row_names(headings[0]):
                headings, self.width = ["", *headings], usual_width
            elif len(last := _filled(head, self.width)) > 4 and Content(last).is_counter:
                self.width = usual_width
        padded = [*headings, *[""] * (max(self.width, usual_width) - len(headings))]
        in_context = _in_context(padded)
        self.columns = [
            Column(
                index, heading, _filled(head, index), partial(self._content, index), in_context.get(heading)
            )
            for index, heading in enumerate(padded)
        ]
        self.ignored = [self._column(name, "--ignore-column") for name in options.ignore_column]
        self.grouped_by = [self._column(name, "--group-column") for name in options.group_column]
        flags = [each for each in self.columns if each.heading.lower() == "simulated"]
        said = [fold(cell) for each in flags for cell in each.content.tally]
        if any(customary(Counter(said)).values()) or re.search(
            r"(?<!not )\bsimulated\b", " ".join(title), re.IGNORECASE
        ):
            self.reading.simulated = True
            self.reading.warnings.append(SIMULATED_WARNING)

    def _has_row_names(self, first_heading: str) -> bool:
        """R writes a first column of row names with no heading above it."""
        names, second = (_filled(self.rows[:HEAD_ROWS], index) for index in (0, 1))
        if len(names) < 3 or role_of(first_heading) in _COUNTERS or not all(map(str.isdecimal, names)):
            return False
        if self.separator == ",":
            # A decimal comma pushes cells along in the same way.
            return Content(names).is_counter and (len(names) > 5 or "." in "".join(second))
        return len(set(names)) == len(names) and (self.separator is not None or Content(names).is_counter)

    def _content(self, index: int) -> Content:
        cells = [cells[index] if index < len(cells) else "" for cells in self._data_rows]
        return Content(cells, self._told_mark or self._custom_mark or ".")

    @cached_property
    def _data_rows(self) -> list[list[str]]:
        return [cells for _, cells in self._all_rows if not _is_remark(cells)]

    @cached_property
    def notes(self) -> list[Row]:
        """The lines of mere words that stand below the header, and above a row of data."""
        is_note = [is_comment(row) or bool(_is_remark(row.cells)) for row in self._below_header]
        while is_note and is_note[-1]:
            is_note.pop()
        return list(compress(self._below_header, is_note))

    def part(self, rows: list[Row]) -> "Sheet":
        """Some of the rows, with an account of their own. The columns are still judged by all."""
        part = copy.copy(self)
        part.rows, part.problems = rows, {}
        part.reading = copy.deepcopy(self.reading)
        return part

    @property
    def is_export(self) -> bool:
        """Whether `daq export` wrote it."""
        return {"outcome", "stimuli", "corrected_by"} <= {column.heading for column in self.columns}

    def with_role(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def named(self, name: str | None, option: str) -> Column | None:
        """The column that an option names."""
        return None if name is None else self._column(name, option)

    def _column(self, name: str, option: str) -> Column:
        wanted = name.strip().casefold()
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return self.columns[int(wanted) - 1]
        for spelling in (str.strip, lambda heading: split_heading(heading)[0]):
            found = [column for column in self.columns if spelling(column.heading).casefold() == wanted]
            if found:
                return self.only(found, "of that name", option)
        raise InputError(f'it has no column "{name}". Choose with {self.choices(self.columns, option)}')

    def only(self, columns: list[Column], what: str, option: str) -> Column:
        if len(columns) == 1:
            return columns[0]
        raise self.ask(what, option, columns)

    def ask(self, what: str, option: str, columns: list[Column]) -> InputError:
        problem = (
            "more than one column may be the one" if len(columns) > 1 else "no column seems to be the one"
        )
        return InputError(f"{problem} {what}. Choose with {self.choices(columns or self.columns, option)}")

    def choices(self, columns: list[Column], option: str) -> str:
        headings = Counter(column.heading.casefold() for column in self.columns)
        return " or ".join(
            f'{option} "{column.heading[:40]}"'
            if column.label == column.heading != str(column.index + 1)
            and headings[column.heading.casefold()] == 1
            else f"{option} {column.index + 1}"
            for column in columns[:8]
        )

    def cells(self, column: Column) -> list[str]:
        return column.cells_in(self.rows)

    def labels(self) -> list[str]:
        """What each row's device is called, or "" where the file does not say."""
        columns = [
            column for column in self.with_role(Role.DEVICE) + self.with_role(Role.SERIAL) if column.sample
        ]
        return [_label(cell) for cell in self.cells(columns[0])] if columns else [""] * len(self.rows)

    def leave_out(self, reasons: Iterable[str | None], counts: list[int] | None = None) -> None:
        """Drops each row that has a reason, and lists it."""
        reasons, kept = list(reasons), []
        if not any(reasons):
            return
        counts = counts or [1] * len(reasons)
        for row, label, reason, count in zip(self.rows, self.labels(), reasons, counts, strict=True):
            if reason is None:
                kept.append(row)
            else:
                self.reading.left_out.append(LeftOut(row.line, label or None, reason, count))
        self.rows = kept
        self.reading.left_out.sort(key=lambda left_out: left_out.line)

    def keep_data_rows(self, used: Collection[Column]) -> None:
        """Leaves out totals, notes and unused rows, and refuses rows whose cells have slipped."""
        indices = [column.index for column in used]
        self.leave_out(_why_no_data(cells, indices) for _, cells in self.rows)
        # A workbook's cells cannot slip, but 1,5 in a comma-separated file pushes the rest along.
        for line, cells in self.rows if self.separator else ():
            if len(cells) > self.width and (self.separator == " " or _is_value(cells[self.width])):
                self.problems[line] = (
                    f"it has {len(cells)} cells where the table has {self.width}. "
                    "Put a cell that holds the separator in quotes"
                )

    def numbers(self, column: Column, role: str, unit: Unit | None = None) -> tuple[list[float], Unit | None]:
        """The column's SI values. A cell that is no number is NaN, and a problem of its row."""
        cells = self.cells(column)
        for units in self.with_role(Role.UNITS):
            if units.index == column.index + 1 or (units.heading and role == "level"):
                cells = [
                    f"{cell} {each}".strip() for cell, each in zip(cells, self.cells(units), strict=True)
                ]
        parsed = self.parse(cells, column, role, unit)
        self.refuse(cells, {cell: f"the {role} {problem}" for cell, problem in parsed.problems.items()})
        return [parsed.values.get(cell, float("nan")) for cell in cells], parsed.unit

    def parse(self, cells: list[str], column: Column, role: str, unit: Unit | None = None) -> Numbers:
        if unit and column.unit and not column.unit.guessed_milli and unit.written != column.unit.written:
            raise InputError(
                f"{column} is in {column.unit.written}, not {unit.written}. Leave the option out"
            )
        told = self._told_mark
        if not told and self.separator == "," and not any("," in cell for cell in cells):
            told = "."
        parsed = parse_numbers(cells, str(column), unit or column.unit, told=told, custom=self._custom_mark)
        self.reading.columns[role] = column.label
        self.reading.warnings += parsed.warnings
        if parsed.decimal == ",":
            self.reading.decimal = "comma"
        if not parsed.unit and role == "level" and (text := bracketed_text(column.heading)):
            self.reading.warnings.append(f'"{text}" is not a known unit, so the levels are used as written.')
        return parsed

    @property
    def _told_mark(self) -> str | None:
        return {name: mark for mark, name in MARK_NAMES.items()}.get(self.options.decimal or "")

    @cached_property
    def _custom_mark(self) -> str | None:
        """The decimal mark of the file's other numbers, or else the one that goes with its separator."""
        shown = marks_shown(cell for column in self.columns for cell in column.sample)
        if len(shown) == 1:
            return shown.pop()
        return "," if self.separator == ";" else None

    def refuse(self, cells: list[str], problems: dict[str, str]) -> None:
        for row, cell in zip(self.rows, cells, strict=True) if problems else ():
            if cell in problems:
                self.problems.setdefault(row.line, problems[cell])

    def require_no_problems(self) -> None:
        if not self.problems:
            return
        lines = [f"  line {line}: {self.problems[line]}" for line in sorted(self.problems)[:_PROBLEMS_SHOWN]]
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"  and {len(self.problems) - _PROBLEMS_SHOWN} more")
        raise InputError("\n".join(["these rows cannot be read. Mend or remove them:", *lines]))


_COUNTERS = (Role.ROW_NUMBER, Role.DEVICE, Role.SERIAL)


def _in_context(headings: list[str]) -> dict[str, Role]:
    roles = {each: Role.FIRES if fired else Role.NO_FIRES for each, fired in pair_among(headings).items()}
    if len(headings) > 2 and not headings[0] and all(headings[1:]):
        # So R and pandas write their row names, which in a table of counts by result are the levels.
        roles[""] = Role.ROW_NUMBER
    return roles if len(headings) > len(roles) - ("" in roles) else {}


def _ends_in_totals(rows: list[Row]) -> bool:
    """In any language: the last row has no number where the others have one, and their sums elsewhere."""
    if not 3 < len(rows) <= HEAD_ROWS:
        return False
    sums, gaps = 0, 0
    for index, cell in enumerate(rows[-1].cells):
        above = _filled(rows[:-1], index)
        if len(above) == len(rows) - 1 and all(map(is_number, above)):
            gaps += not is_number(cell)
            sums += (total := parse_count(cell) or 0) > 1 and total == sum(
                parse_count(each) or 0 for each in above
            )
    return bool(sums and gaps)


def _hides_values(row: Row) -> bool:
    return (
        is_comment(row)
        and any(map(_is_value, row.cells[1:]))
        and not " ".join(row.cells).startswith(UNDONE_NOTE)
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_mark(cell)


def _is_remark(cells: list[str]) -> str | None:
    if cells[0][:1].isalpha():
        if _SUMMARY.fullmatch(cells[0]):
            return "a summary row"
        if len(cells) == 1 and not is_mark(cells[0]):
            return "a note"
    return "a note" if len(cells) == 1 and "°" in cells[0] else None


def _why_no_data(cells: list[str], indices: list[int]) -> str | None:
    if remark := _is_remark(cells):
        return remark
    for index in indices:
        if index < len(cells) and cells[index]:
            return None
    return "no values"


def _filled(rows: list[Row], index: int) -> list[str]:
    return [cells[index] for _, cells in rows if index < len(cells) and cells[index]]


def _label(cell: str) -> str:
    """Without the apostrophe that keeps exported text from being a formula, or the ".0" that pandas adds."""
    return cell.removeprefix("'").removesuffix(".0")
