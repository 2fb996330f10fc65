"""Every way in which a table's columns could be a go/no-go test, within what headings and options say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike

from daq.errors import InputError
from daq.tables import marks
from daq.tables.column import Column
from daq.tables.content import Array
from daq.tables.names import APPLIED, OPEN, Role, speaks_of_no_fires
from daq.tables.numbers import is_number, parse_count, rough_value
from daq.tables.sheet import Sheet

TICKS = frozenset("x1✓✔√")
# A level column is sought among these, the first group first.
_LEVEL_ROLES = ((Role.LEVEL,), (Role.ASKED_LEVEL,), (Role.QUANTITY, Role.POWER), (Role.WIDTH, Role.UNKNOWN))
# Beyond this many unnamed columns of one kind, the user can say sooner than the readings can be weighed.
_MOST_OPEN = 8


@dataclass(frozen=True)
class Layout:
    """With `trials` or `no_fires`, the table is grouped and `result` counts the fires.

    With `repeats`, `result` is a mark, which that many devices had. With `ticks`, each row is one shot,
    ticked in `result` or in `no_fires`. With `per`, `result` holds the fires per that many trials: 1 or 100.
    """

    level: Column
    result: Column | None
    trials: Column | None = None
    no_fires: Column | None = None
    repeats: Column | None = None
    ticks: bool = False
    per: int | None = None

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.level, *self.outcome) if column]

    @property
    def outcome(self) -> tuple[Column | None, ...]:
        return self.result, self.trials, self.no_fires, self.repeats

    def fires_from_shares(self, shares: list[str], trials: ArrayLike) -> Array:
        """NaN where no whole number of fires gives that share, as it was rounded."""
        assert self.per
        share = np.array([rough_value(cell.replace(",", ".")) for cell in shares]) / self.per
        decimals = max((len(re.findall(r"\d", re.sub(r"^[^.,]*", "", cell))) for cell in shares), default=0)
        fires = np.rint(share * trials)
        slack = (0.51 * 10.0**-decimals / self.per + 1e-9) * np.asarray(trials)
        return np.where((np.abs(fires - share * trials) <= slack) & (share <= 1), fires, np.nan)

    @property
    def is_grouped(self) -> bool:
        return bool(self.trials or self.no_fires) and not self.ticks


# Stands in for the level while only the outcome's columns are chosen.
_LATER = Column(-1, "", [])


class Candidates:
    """The user's options bind, and a heading that the content bears out comes before none."""

    def __init__(self, sheet: Sheet) -> None:
        options, self.sheet = sheet.options, sheet
        self.level = sheet.named(options.level_column, "--level-column")
        self.result = sheet.named(options.result_column, "--result-column")
        self.trials = sheet.named(options.trials_column, "--trials-column")
        self.no_fires = sheet.named(options.no_fires_column, "--no-fires-column")
        self.repeats = sheet.named(options.count_column, "--count-column")
        self.named = [
            each for each in (self.level, self.result, self.trials, self.no_fires, self.repeats) if each
        ]
        taken = [*self.named, *sheet.ignored]
        if len(set(taken)) < len(taken):
            raise InputError("two options name the same column. Give each its own")
        if self.trials and self.trials.role is Role.NO_FIRES:
            raise InputError(
                f'{self.trials} counts no-fires, not trials. Give --no-fires-column "{self.trials.label}"'
            )
        taken += sheet.grouped_by
        self.free = [
            each for each in sheet.columns if each not in taken and (each.content.tally or not sheet.rows)
        ]

    def layouts(self) -> list[Layout]:
        outcomes = [
            each for each in (*self._marked(), *self._counted(), *self._shared()) if self._obeys(each)
        ]
        if not outcomes:
            raise self._no_outcome()
        outcomes = [each for each in outcomes if each.ticks] or outcomes
        best = max(map(_named_by_headings, outcomes))
        layouts = [
            replace(outcome, level=level)
            for outcome in outcomes
            if _named_by_headings(outcome) == best
            for level in self._levels(outcome)
            if self._in_one_block(level, outcome)
        ]
        if not layouts:
            raise self.sheet.ask("with the levels", "--level-column", self._numeric_but(outcomes[0]))
        return layouts

    def open_counts(self, layout: Layout) -> list[Column]:
        """Unused columns that could say how many devices each row stands for."""
        return [each for each in self._counts(None, Role.WEIGHT) if each not in layout.columns]

    def _in_one_block(self, level: Column, outcome: Layout) -> bool:
        """Of tables that stand side by side under the same headings, each keeps to its own columns."""
        headings = [each.heading for each in self.sheet.columns]
        blocks = {
            headings[: each.index].count(each.heading)
            for each in replace(outcome, level=level).columns
            if each.heading and headings.count(each.heading) == headings.count(level.heading) > 1
        }
        return len(blocks) < 2 or len(self.named) > 1

    def _obeys(self, outcome: Layout) -> bool:
        used = [each for each in outcome.outcome if each]
        return len(set(used)) == len(used) and all(each in used or each is self.level for each in self.named)

    def _marked(self) -> Iterator[Layout]:
        """One mark in each row, for one device or for several."""
        for result in self._mark_columns():
            yield Layout(_LATER, result)
            for count in [told] if (told := self.repeats or self.trials) else self._headed(Role.TRIALS):
                if told or not _numbers_the_shots(count):
                    yield Layout(_LATER, result, repeats=count)
        for fires, no_fires in product(
            self._told_or(self.result, Role.FIRES),
            self._told_or(self.no_fires, Role.NO_FIRES) or self._headed(Role.DUDS),
        ):
            cells = {cell.casefold() for cell in (*fires.sample, *no_fires.sample)}
            if (
                cells <= TICKS
                and no_fires.sample
                and "" in fires.content.cells
                and "" in no_fires.content.cells
            ):
                yield Layout(_LATER, fires, no_fires=no_fires, ticks=True)

    def _mark_columns(self) -> list[Column]:
        if self.result:
            return (
                [self.result]
                if not _holds_counts_over_one(self.result) or self.result.content.two_marks
                else []
            )
        columns = self._headed(Role.FIRES, Role.RESULT, Role.NO_FIRES, Role.DUDS, Role.VERDICT, Role.UNKNOWN)
        if (told := self.sheet.options.fire_mark) is not None:
            # Even a heading such as "Remark" or "Bridge after" may stand over the user's own two words.
            own = [each for each in self.free if each.content.two_marks and not each.content.is_numeric]
            wanted = marks.fold(told.strip())
            holding = [
                each for each in dict.fromkeys(columns + own) if wanted in map(marks.fold, each.content.tally)
            ]
            if found := [each for each in holding if each.content.is_marks or each.content.two_marks]:
                return found
        return [each for each in columns if not self.sheet.rows or _may_be_marks(each)]

    def _counted(self) -> Iterator[Layout]:
        """Any two of fires, no-fires and trials."""
        if self.repeats:
            return
        fires = self._counts(self.result, Role.FIRES, Role.RESULT, Role.VERDICT)
        no_fires = self._counts(self.no_fires, Role.NO_FIRES, Role.VERDICT, Role.DUDS)
        trials = self._counts(self.trials, Role.TRIALS, Role.WEIGHT)
        for part, whole in product(fires, trials):
            if (
                part.content.is_marks and whole is not self.trials and _numbers_the_shots(whole)
            ) or not self._fits_in(part, whole):
                continue
            named = self._told_or(self.no_fires, Role.NO_FIRES)
            rest = next((each for each in named if each in no_fires and each is not part), None)
            if not rest or self.is_named(part, whole) or _add_up(part, rest, whole):
                yield Layout(_LATER, part, whole, rest)
        for part, whole in product(no_fires, trials):
            may_count = (
                part is self.no_fires or part.role is Role.NO_FIRES or part.content.known.max(initial=0) > 1
            )
            if may_count and self._fits_in(part, whole):
                yield Layout(_LATER, None, whole, part)
        for one, other in permutations(dict.fromkeys(fires + no_fires), 2):
            is_marks = any(
                each.content.known.max(initial=0) <= 1 and each.role in OPEN and each not in self.named
                for each in (one, other)
            )
            is_marks |= other.role is Role.DUDS and one.content.is_marks and not self.no_fires
            if one in fires and other in no_fires and not is_marks:
                yield Layout(_LATER, one, no_fires=other)

    def _shared(self) -> Iterator[Layout]:
        """The trials, and the share of them that fired."""
        shares = (
            [self.result] if self.result else self._headed(Role.SHARE, Role.UNKNOWN, Role.RESULT, Role.FIRES)
        )
        for share, whole in product(shares, self._counts(self.trials, Role.TRIALS, Role.WEIGHT)):
            content = share.content
            is_share = share.role is Role.SHARE or (not content.is_whole and not share.unit)
            if not (is_share and content.is_numeric and content.is_full) or speaks_of_no_fires(share.heading):
                continue
            in_percent = "%" in share.heading + share.sample[0] or content.known.max() > 1
            if share.role is Role.SHARE or "%" in share.sample[0] or not in_percent:
                layout = Layout(_LATER, share, whole, per=100 if in_percent else 1)
                if np.isfinite(layout.fires_from_shares(content.cells, whole.content.numbers)).mean() > 0.7:
                    yield layout

    def is_named(self, *columns: Column) -> bool:
        return all(each in self.named or each.role not in OPEN for each in columns)

    def _fits_in(self, part: Column, whole: Column) -> bool:
        """A slip in one row must end as that row's error, and not as another reading."""
        too_many = int(np.sum(part.content.numbers > whole.content.numbers))
        if whole.role is Role.TRIALS or whole in self.named:
            return part.role not in OPEN or part in self.named or 2 * too_many <= len(part.content.cells)
        return too_many <= whole.content.is_constant

    def _counts(self, told: Column | None, *roles: Role) -> list[Column]:
        if told:
            return [told] if _holds_counts(told) and told.role is not Role.SHARE else []
        headed = [each for each in self._headed(*roles) if each.role not in OPEN and _holds_counts(each)]
        unnamed = [
            each
            for each in self.free
            if each.role in (Role.UNKNOWN, *set(roles) & set(OPEN))
            or (Role.WEIGHT in roles and each.belies_its_heading)
            if each.content.is_whole and each.content.is_full and not each.states_a_unit
        ]
        return headed + sorted(unnamed, key=lambda each: each.content.names_rows)[:_MOST_OPEN]

    def _levels(self, outcome: Layout) -> list[Column]:
        if self.level:
            return [self.level]
        free = [each for each in self.free if each not in outcome.outcome]
        numeric = self._numeric_but(outcome)
        unnamed = [each for each in numeric if each.role in _LEVEL_ROLES[-1] and each.content.is_full]
        for roles in _LEVEL_ROLES[:-1]:
            # A column that is named as a stimulus is one, however many of its cells are wrong.
            garbled = [each for each in free if each.role in roles and not each.content.is_marks]
            if found := [each for each in numeric if each.role in roles] or garbled:
                rivals = [each for each in numeric if each.role in (*_LEVEL_ROLES[2], Role.UNKNOWN)]
                applied = [
                    each for each in rivals if APPLIED.search(each.heading) and not self.sheet.is_export
                ]
                if all(map(_may_be_no_level, found)) and len(self.sheet.rows) > 2:
                    applied += [each for each in rivals + unnamed if not each.content.is_constant]
                    found = [each for each in found if not any(_ranks(each, other) for other in applied)]
                return list(dict.fromkeys(found + applied))
        is_the_other = len(self.sheet.columns) == 2 and not any(
            each.role in (Role.SERIAL, Role.DEVICE) or each.counts_rows() for each in numeric
        )
        return unnamed or (numeric if is_the_other else [])

    def _numeric_but(self, outcome: Layout) -> list[Column]:
        free = [each for each in self.free if each not in outcome.outcome]
        return [each for each in free if each.content.is_numeric or not self.sheet.rows]

    def _headed(self, *roles: Role) -> list[Column]:
        return [each for each in self.free if each.role in roles]

    def _told_or(self, told: Column | None, role: Role) -> list[Column]:
        return [told] if told else self._headed(role)

    def _no_outcome(self) -> InputError:
        results = [self.result] if self.result else self._headed(Role.FIRES, Role.RESULT, Role.NO_FIRES)
        if counted := next(filter(_holds_counts_over_one, results), None):
            return InputError(
                f"{counted} holds counts, but no column seems to hold the rest of each group. Name the one "
                "that counts its trials with --trials-column, or its no-fires with --no-fires-column"
            )
        if shares := self._headed(Role.SHARE):
            return InputError(
                f"{shares[0]} holds shares, but a fit needs to know how many devices were tested and how "
                "many fired. Add those counts, or name them with --trials-column and --result-column"
            )
        if marked := [each for each in self.free if _may_be_marks(each)]:
            return self.sheet.ask("with the results", "--result-column", marked)
        tried = ", ".join(str(each) for each in self.free[:_MOST_OPEN])
        return InputError(
            f"no column seems to be the one with the results ({tried}). "
            "Name the marks or the counts of fires with --result-column, and for counts give "
            "--trials-column or --no-fires-column too"
        )


def _named_by_headings(outcome: Layout) -> int:
    """How far the headings speak for these columns in these uses."""
    uses = (
        {Role.FIRES: 2, Role.RESULT: 2, Role.VERDICT: 1, Role.NO_FIRES: 1},
        {Role.TRIALS: 2},
        {Role.NO_FIRES: 2, Role.VERDICT: 1, Role.DUDS: 1},
        {Role.TRIALS: 2},
    )
    # Results that never vary may be a check that every device passed, and the true ones lie elsewhere.
    return sum(
        use.get(column.role, 0)
        for column, use in zip(outcome.outcome, uses, strict=True)
        if column and not (column.role is Role.VERDICT and column.content.is_constant)
    )


def _add_up(fires: Column, no_fires: Column, trials: Column) -> bool:
    return bool(np.array_equal(fires.content.numbers + no_fires.content.numbers, trials.content.numbers))


def _may_be_marks(column: Column) -> bool:
    content = column.content
    if column.role is Role.UNKNOWN:
        is_own = bool(content.two_marks) and not content.is_dates
        return content.is_full and not column.states_a_unit and (content.is_marks or is_own)
    if content.two_marks == ["-1", "1"]:
        return True
    if content.two_marks and content.is_whole and content.is_labels:
        # R and SPSS code two results as 1 and 2.
        return content.known.max() <= 2 or not _holds_counts_over_one(column)
    return not _holds_counts_over_one(column) and (
        content.is_marks or not content.is_numeric or content.is_whole
    )


def _may_be_no_level(column: Column) -> bool:
    """Though headed as one: a setting that was held, or a mere number for each row or rung."""
    content = column.content
    is_rank = content.is_whole and content.known.min() <= 1 and np.ptp(content.known) == content.distinct - 1
    return content.is_constant or (not column.unit and bool(is_rank or content.is_counter))


def _ranks(column: Column, levels: Column) -> bool:
    """Whether it merely numbers the rungs of a column that is headed as a stimulus."""
    numbers, rungs = column.content.numbers, np.unique(levels.content.numbers, return_inverse=True)[1]
    return column is not levels and levels.is_headed_as_level and bool(np.ptp(numbers - rungs) == 0)


def _numbers_the_shots(column: Column) -> bool:
    """Groups of 1, 2 and 3 trials may be a coincidence."""
    return column.content.is_counter and (len(column.sample) > 4 or column.heading.lower() == "n")


def _holds_counts(column: Column) -> bool:
    return not column.sample or column.mostly(
        lambda cell: any(parse_count(cell, mark) is not None for mark in ".,")
    )


def _holds_counts_over_one(column: Column) -> bool:
    over_one = sum(is_number(cell) and (parse_count(cell) or 0) > 1 for cell in column.sample)
    return over_one > 1 and not column.content.is_marks
