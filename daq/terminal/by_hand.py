"""A test that is run by hand: its next level, once or as a dialogue."""

import re
import shlex
import sys

from daq.config.text import printable
from daq.config.units import format_quantity, positive_quantity
from daq.designs import Design
from daq.errors import InputError
from daq.findings.reading import reading_table, reading_values, reading_warnings
from daq.findings.wording import count
from daq.record.journal import is_record
from daq.sources.design import FileUnit
from daq.sources.hand_test import HandTest, table_of
from daq.stats.timed_checks import RESOLUTION
from daq.tables import GoNoGoTable
from daq.tables.hand_log import HandLog
from daq.terminal.json_output import print_json

_RESULTS = dict.fromkeys(["f", "fire", "fired", "x", "y", "yes", "go", "1"], True) | dict.fromkeys(
    ["n", "no", "no-fire", "no fire", "nofire", "no-go", "o", "0"], False
)
_DUD = ("d", "dud")
# It goes into a table, where a separator, a quote or the start of a formula would do harm.
_SERIAL = re.compile(r"[^\W_][\w./:-]{0,63}")
_UNDO, _QUIT = ("u", "undo"), ("q", "quit", "exit")
# An applied level this far from the one asked for, as a share of it, may be a slip of the finger.
_FAR = 0.2


class _Undo(Exception):
    """The user takes back the last thing that they entered."""


def print_next(test: HandTest, as_json: bool) -> None:
    table = test.table()
    (plan, design), step = test.plan(table), test.step(table)
    warnings = [*reading_warnings(table.reading), *filter(None, [step.advice])]
    if as_json:
        print_json(
            {
                "level": step.level,
                "unit": plan.unit.si,
                "text": step.text,
                "pulse_s": design.pulse_s,
                "shot": step.shot,
                "design": design.name,
                "stop": step.stop is not None,
                "warnings": warnings,
                "read_as": reading_values(table.reading, plan.unit.written),
            }
        )
        return
    print_reading(table, plan.unit)
    if step.advice:
        print(f"Warning: {step.advice}", file=sys.stderr)
    if step.stop:
        print(f"{step.stop} The test can stop here.")
    print(f"Shot {step.shot}: {step.text}{_for_how_long(design)}")


def _for_how_long(design: Design) -> str:
    return f" for {format_quantity(design.pulse_s, 's')}" if design.pulse_s else ""


def print_reading(table: GoNoGoTable, unit: FileUnit) -> None:
    if len(table.levels) and table.reading.columns:
        rows = reading_table(table.reading, unit.written).rows
        print(
            printable(f"Read as: {'; '.join(f'{item.lower()}: {how}' for item, how in rows)}"),
            file=sys.stderr,
        )
    for warning in reading_warnings(table.reading):
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def run_by_hand(test: HandTest) -> None:
    if is_record(test.path):
        raise InputError(f"{test.path} is a bench's record, which only the bench adds to. Name a CSV file")
    log = HandLog(test.path, test.read_options)
    table = test.table() if test.path.exists() else table_of([], [], FileUnit.spelled(test.reading.unit), "")
    plan, design = test.plan(table)
    test.step(table)
    log.begin(plan.unit.written, plan.options, timed=design.width_s is not None)
    print_reading(table, plan.unit)
    print(f"{design.name.capitalize()} test in {test.path}. At any question: u to undo, q to quit.")
    print('A serial number may follow the result, as in "f A017". A dud opened its bridge with no output.')
    if design.width_s:
        print(
            "Time each fire from the pulse's start to the output, not to the bridge's opening, to "
            f"{format_quantity(RESOLUTION * design.width_s, 's')} or better. Subtract no delay of the sensor."
        )
    try:
        while True:
            try:
                _one_shot(test, log)
            except InputError as error:
                print(f"  Not recorded. {error}")
                # A file that can no longer be read ends the dialogue.
                test.step(log.read())
    except (EOFError, KeyboardInterrupt):
        name = shlex.quote(str(test.path)).replace("'", '"')
        table = log.read()
        duds = f", and {count(table.duds, 'dud')}" if table.duds else ""
        print(f"\nShots in the file: {len(table.levels)}{duds}.")
        print(f"Resume with: daq next {name} --interactive\nAnalyse with: daq analyze {name}")


def _one_shot(test: HandTest, log: HandLog) -> None:
    table = log.read()
    (plan, design), step = test.plan(table), test.step(table)
    unit = plan.unit
    # What is shown is what the operator sets, so that is what Enter records.
    shown = step.text
    print()
    _print_estimate(test, table)
    if step.advice:
        print(f"Warning: {step.advice}")
    if step.stop:
        print(f"{step.stop} The test can stop here: q to quit.")
    print(f"Shot {step.shot}: apply {shown}{_for_how_long(design)}")
    try:
        level = _ask_level(unit, shown, design.scale)
    except _Undo:
        undone = "the dud" if log.undo() else _describe(table, unit)
        print(f"  Undone: {undone}. It stays in the file as a comment, and the report lists it.")
        return
    fired = None
    try:
        fired, serial = _ask_result(table)
        time_s = _ask_time(design.pulse_s) if fired and design.pulse_s else None
    except _Undo:
        print(f"  Shot {step.shot} was not recorded. Type u again to undo the last one that was.")
        return
    except (EOFError, KeyboardInterrupt):
        if not fired:
            raise
        # The device is spent, and its result is known.
        log.add(unit.number(level), fired, serial=serial)
        print(f"\n  Recorded {_describe(log.read(), unit)}. It counts as late until the file has its time.")
        raise
    log.add(unit.number(level), fired, time_s, serial)
    entry = f"a dud at {unit.show(level, 12)}" if fired is None else _describe(log.read(), unit)
    print(f"  Recorded {entry}{f', serial {serial}' * bool(serial)}.")
    if fired is None:
        print("  A dud counts against the lot, which now has no all-fire level. Go on with another device.")


def _print_estimate(test: HandTest, table: GoNoGoTable) -> None:
    if 0 < table.fired.sum() < len(table.fired):
        findings = test.findings()
        for notice in findings.notices:
            print(f"Warning: {notice}")
        print(f"So far: {findings.in_brief}")


def _ask(question: str) -> str:
    answer = input(question).strip()
    if answer.lower() in _QUIT:
        raise EOFError
    if answer.lower() in _UNDO:
        raise _Undo
    return answer


def _ask_level(unit: FileUnit, shown: str, scale: str) -> float:
    asked, doubted = unit.parse(shown, "The level"), None
    while True:
        answer = _ask(f"  Level applied [Enter for {shown}]: ")
        try:
            level = unit.parse(answer or shown, "The level")
        except InputError as error:
            is_result = answer.lower() in _RESULTS
            print("  First the level, or Enter. Then the result." if is_result else f"  {error}")
            continue
        if level <= 0 and scale == "log10":
            print("  On the log10 scale a level must be above zero.")
        elif level < 0 and unit.si:
            print("  Give the level's magnitude, with no sign.")
        elif abs(level - asked) > _FAR * abs(asked) and level != doubted:
            doubted = level
            print(f"  {unit.show(level, 12)} is far from {shown}. If it is no slip, type it again.")
        else:
            return level


def _ask_result(table: GoNoGoTable) -> tuple[bool | None, str]:
    """Whether it fired, which is None for a dud, and its serial number if one was typed."""
    known = [*table.devices, *(row.device for row in table.reading.left_out)]
    used, doubted = {each.casefold() for each in known if each}, None
    while True:
        answer = _ask("  Result [f for a fire, n for a no-fire, d for a dud]: ")
        result, _, serial = (answer, "", "") if answer.lower() in _RESULTS else answer.rpartition(" ")
        result, serial = (result.strip().lower(), serial) if result else (serial.lower(), "")
        # A word is no serial number: "no output" may mean a dud, and must not pass for a no-fire.
        if result not in (*_RESULTS, *_DUD) or (serial and not re.search(r"\d", serial)):
            print("  Type f, n or d, then a space and any serial number: one word, with a digit. Or type u.")
        elif serial and not _SERIAL.fullmatch(serial):
            print("  A serial number is one word of letters, digits and . / : - or _.")
        elif serial.casefold() in used and serial != doubted:
            doubted = serial
            print(
                f"  {serial} is in the file already, and a device gets one shot. If no slip, type it again."
            )
        else:
            return _RESULTS.get(result), serial


def _ask_time(pulse_s: float) -> float | None:
    doubted = None
    while (answer := _ask("  Time to function [such as 1.53 ms; ? counts as late]: ")) != "?":
        try:
            time_s = positive_quantity("The time", answer, "s")
        except InputError:
            print("  Type a time above zero, with a decimal point and its unit: ms, us or s. Or ? for none.")
            continue
        if pulse_s / 100 < time_s < 2 * pulse_s or time_s == doubted:
            return time_s
        doubted = time_s
        print(f"  {answer} is far from the pulse's length. If it is no slip, type it again.")
    return None


def _describe(table: GoNoGoTable, unit: FileUnit) -> str:
    result = "fire" if table.fired[-1] else "no-fire"
    if table.fired[-1] and table.times_s is not None and table.times_s[-1] > 0:
        result += f" after {format_quantity(table.times_s[-1], 's')}"
    return f"shot {len(table.levels)}, {unit.show(table.levels[-1], 12)}, {result}"
