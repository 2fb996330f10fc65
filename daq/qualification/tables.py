"""A user's go/no-go table as evidence."""

import hashlib
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from daq.config.options import DesignFlags, ReadFlags, given
from daq.config.text import read_bytes
from daq.config.units import degrees, format_quantity
from daq.findings.wording import count
from daq.procedures.evidence import Proof
from daq.qualification.evidence import UNNAMED, Levels, Resistance, Series, Source, Trial, levels_of
from daq.record.conditions import Conditions
from daq.record.events import Outcome
from daq.sources.design import plan_for
from daq.tables import GoNoGoTable, ReadOptions, read_groups

_PASSED, _FAILED, _UNSETTLED = Proof(passed=True), Proof(passed=False), Proof(unsettled=True)
# A row that was left out for one of these reasons is of an exposed device.
_EXPOSED = {"dud": Outcome.DUD, "unknown": Outcome.UNKNOWN, "its level was not measured": Outcome.UNKNOWN}


def read_tables(path: Path, name: str, reading: ReadFlags, told: Conditions) -> list[Source]:
    """One source for each lot, width and temperature. `told` fills in what the file does not state."""
    groups = read_groups(path, ReadOptions(**given(reading)), or_survey=True)
    digest = hashlib.sha256(read_bytes(path)).hexdigest()
    saved = datetime.fromtimestamp(path.stat().st_mtime, UTC).isoformat()
    for table in groups.values() if reading.group else ():
        table.reading.warnings.append(f'Only the group "{reading.group}" of the file was read.')
    return [
        _source(f"{name} ({group})" if group else name, table, told, digest, saved)
        for group, table in groups.items()
    ]


def _source(name: str, table: GoNoGoTable, told: Conditions, digest: str, saved: str) -> Source:
    own, plan, deviations = table.conditions, plan_for(table, DesignFlags(), None), []
    planned_s = (plan.clock and plan.clock.pulse_s) or (plan.design.pulse_s if plan.design else None)
    width_s, temperature_C = own.width_s or planned_s, own.temperature_C
    if len(table.levels) and width_s is None and "width" not in own.mixed and (width_s := told.width_s):
        deviations.append(f"It states no pulse width, and was taken as {format_quantity(width_s, 's')}.")
    if temperature_C is None and "temperature" not in own.mixed and told.temperature_C is not None:
        temperature_C = told.temperature_C
        deviations.append(f"It states no temperature, and was taken as {degrees(temperature_C)}.")
    for reason in dict.fromkeys(row.reason for row in table.reading.left_out):
        lines = [str(row.line) for row in table.reading.left_out if row.reason == reason]
        deviations.append(f"{count(len(lines), 'row')} left out ({reason}), from line {lines[0]}.")
    if table.times_the_bridge:
        deviations.append(
            f'The times in "{table.time_column}" are those at which the bridge opened, which is not the time '
            "to function. They were not used."
        )
    trials = list(_trials(table, plan.unit.si, width_s))
    series = Series(
        *(name, trials, width_s, temperature_C),
        unit=plan.unit.si,
        design=plan.design,
        stop=plan.stop,
        time_resolution_s=plan.clock.resolution_s if plan.clock else None,
        is_width_told=not (own.width_s or planned_s),
    )
    return Source(
        name=name,
        time=saved,
        digest=digest,
        lot=own.lot,
        part=own.part,
        temperature_C=temperature_C,
        is_simulated=table.reading.simulated,
        series=[series] if trials else [],
        resistances=[
            Resistance(_named(table.labels.get(line), line), ohm)
            for line, ohm in table.resistances_ohm.items()
        ],
        deviations=[*deviations, *table.reading.warnings],
        table=table,
    )


def _trials(table: GoNoGoTable, unit: str | None, width_s: float | None) -> Iterator[Trial]:
    # A device with no resistance would drop out of a test in power, and it may be one that failed.
    ohms = table.resistances_ohm
    gives_power = unit == "A" and all(ohms.get(line, 0) > 0 for line in (*table.lines, *table.dud_levels))

    def levels_at(level: float, line: int) -> Levels:
        return levels_of(level, unit, width_s) | ({"W": level**2 * ohms[line]} if gives_power else {})

    for row, level in enumerate(table.levels.tolist()):
        device, fires = _named(table.devices[row], table.lines[row]), int(table.fired[row])
        levels = levels_at(level, table.lines[row])
        time_s = math.nan if table.times_s is None or table.times_the_bridge else float(table.times_s[row])
        if fires:
            # A counter that never stopped or never started shows zero, or less.
            seen_s = time_s if 0 < time_s < math.inf else None
            yield Trial(device, Outcome.FIRE, levels, levels, width_s, _FAILED, _PASSED, seen_s, fires)
        if survivors := (1 if table.trials is None else int(table.trials[row])) - fires:
            yield Trial(device, Outcome.NO_FIRE, levels, levels, width_s, _PASSED, _FAILED, None, survivors)
    for left in table.reading.left_out:
        if outcome := _EXPOSED.get(left.reason):
            function = _FAILED if outcome is Outcome.DUD else _UNSETTLED
            is_placed = outcome is Outcome.DUD and left.line in table.dud_levels
            levels = levels_at(table.dud_levels[left.line], left.line) if is_placed else {}
            device, survival = _named(left.device, left.line), _FAILED if is_placed else _UNSETTLED
            yield Trial(device, outcome, levels, levels, width_s, survival, function, None, left.count)


def _named(device: str | None, line: int) -> str:
    return device or f"{UNNAMED}{line}"
