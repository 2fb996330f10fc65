"""Turns a FILE, be it a record or a table of either kind, into findings."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags, flag_name, given
from daq.config.units import positive_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.go_no_go.levels import GoNoGoFindings, go_no_go_findings
from daq.findings.go_no_go.timed import TimedData, timed_findings
from daq.findings.reading import with_reading
from daq.record.journal import is_record
from daq.sources.design import TIMED_OPTIONS, FileUnit, plan_for
from daq.sources.timed import pulse_of, reading_with_times, require_a_held_level, times_of
from daq.tables import GoNoGoTable, ReadOptions, WidthPowerTable, read_groups, read_table
from daq.tables.model import LeftOut


def file_findings(
    path: Path,
    reading: ReadFlags | None = None,
    model: ModelFlags | None = None,
    design: DesignFlags | None = None,
    width_power: WidthPowerFlags | None = None,
) -> Findings:
    """The subclass, GoNoGoFindings or WidthPowerFindings, tells what the file held."""
    reading, model = reading or ReadFlags(), model or ModelFlags()
    design, width_power = design or DesignFlags(), width_power or WidthPowerFlags()
    if is_record(path):
        _refuse(given(reading) | given(width_power), f"{path} is a record, which has its plan")
        findings = _record_findings(path, model, design)
        if given(design).keys() <= set(TIMED_OPTIONS):
            return findings
        warnings = [
            *findings.warnings,
            "A record holds its own design, so --design and its settings were not used.",
        ]
        return replace(findings, values={**findings.values, "warnings": warnings}, warnings=warnings)
    table = file_table(path, reading, width_power)
    if isinstance(table, GoNoGoTable):
        _refuse(given(width_power), f"{path} is a go/no-go table")
        return _go_no_go_findings(path, table, model, design)
    unused = (
        given(design)
        | given(ModelFlags(model.scale, model.link))
        | given(ReadFlags(unit=reading.unit, group=reading.group))
    )
    _refuse(unused, f"{path} is a width/power table")
    return _width_power_findings(table, model, width_power)


def findings_by_group(
    path: Path,
    reading: ReadFlags | None = None,
    model: ModelFlags | None = None,
    design: DesignFlags | None = None,
) -> dict[str, GoNoGoFindings]:
    """For each lot, width and temperature in a go/no-go table, by name. Empty if it holds only one."""
    model, design = model or ModelFlags(), design or DesignFlags()
    tables = {} if is_record(path) else read_groups(path, ReadOptions(**given(reading or ReadFlags())))
    if len(tables) < 2:
        return {}
    if model.exclude:
        raise InputError("--exclude cannot tell the groups apart. Take one at a time, with --group NAME")
    return {name: _go_no_go_findings(path, table, model, design) for name, table in tables.items()}


def file_table(path: Path, reading: ReadFlags, width_power: WidthPowerFlags) -> GoNoGoTable | WidthPowerTable:
    columns = {name: value for name, value in given(width_power).items() if hasattr(ReadOptions, name)}
    return read_table(path, ReadOptions(**given(reading), **columns))


def require_go_no_go(
    findings: Findings, path: Path, or_timed: bool = False
) -> tuple[GoNoGoFindings, FileUnit]:
    """With the unit in which a bare level in an option is meant."""
    if not isinstance(findings, GoNoGoFindings):
        raise InputError(f"{path} does not hold a go/no-go test, which this analysis needs")
    if isinstance(findings.data, TimedData) and not or_timed:
        raise InputError(
            f"{path} holds a timed test, in which a late device has still fired. This analysis needs a "
            "plain go/no-go test"
        )
    written = findings.values.get("read_as", {}).get("unit")
    return findings, FileUnit.spelled(written or findings.data.unit)


def _refuse(options: dict[str, Any], why: str) -> None:
    if options:
        raise InputError(f"{why}: leave out {', '.join(map(flag_name, options))}")


def _record_findings(path: Path, model: ModelFlags, flags: DesignFlags) -> Findings:
    from daq.procedures import findings
    from daq.record.session import read_session

    session = read_session(path)
    serials = [device.serial or "" for device in session.devices.values()]
    numbers = list(session.devices)
    places = _excluded(model.exclude, list(map(str, numbers)), serials)
    _refuse(
        given(DesignFlags(pulse=flags.pulse, time_resolution=flags.time_resolution)), f"{path} is a record"
    )
    timing = {"timed": bool(flags.timed or flags.width), "width_s": _quantity(flags, "width", "s")}
    found = findings(session, **given(model) | timing | {"exclude": [numbers[place] for place in places]})
    if timing["timed"]:
        require_a_held_level(require_go_no_go(found, path, or_timed=True)[0].data.unit)
    return found


def _go_no_go_findings(
    path: Path, table: GoNoGoTable, model: ModelFlags, flags: DesignFlags
) -> GoNoGoFindings:
    if model.exclude:
        table = _without(table, _excluded(model.exclude, _names(table.devices)))
    plan = plan_for(table, flags, model.scale)
    usual_scale = plan.design.scale if plan.design else None
    table.require_logarithms(path, "log10" if plan.clock else model.scale or usual_scale)
    choices: dict[str, Any] = {
        "unit": plan.unit.si,
        "design": plan.design,
        "conditions": table.conditions,
        "duds": table.duds,
        **given(replace(model, exclude=None)),
    }
    if plan.clock:
        require_a_held_level(plan.unit.si)
        choices |= vars(plan.clock) | {"pulse_s": plan.clock.pulse_s or pulse_of(table)}
        choices["has_sensor"] = not table.times_the_bridge
        findings = timed_findings(table.levels, table.fired, times_of(table, path), **choices)
        return with_reading(findings, reading_with_times(table), plan.unit.written)
    findings = go_no_go_findings(
        table.levels, table.fired, trials=table.trials, stop=plan.stop, signed=table.is_signed, **choices
    )
    return with_reading(findings, table.reading, plan.unit.written)


def _without(table: GoNoGoTable, places: Sequence[int]) -> GoNoGoTable:
    gone = [LeftOut(table.lines[place], table.devices[place] or None, "on request") for place in places]
    return replace(
        table,
        levels=np.delete(table.levels, places),
        fired=np.delete(table.fired, places),
        trials=None if table.trials is None else np.delete(table.trials, places),
        times_s=None if table.times_s is None else np.delete(table.times_s, places),
        devices=np.delete(table.devices, places).tolist(),
        lines=np.delete(table.lines, places).tolist(),
        reading=replace(table.reading, left_out=[*table.reading.left_out, *gone]),
    )


def _width_power_findings(table: WidthPowerTable, model: ModelFlags, flags: WidthPowerFlags) -> Findings:
    from daq.findings.width_power import width_power_findings
    from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT
    from daq.stats.width_power import FeasibleRegion, Firings

    if flags.sides not in (None, 1, 2):
        raise InputError(f"--sides is 1 or 2, not {flags.sides}")
    names = _names(table.devices)
    numbered = all(re.fullmatch(r"\d{1,9}", name) for name in names) and len(set(map(int, names))) == len(
        names
    )
    numbers: Sequence[int | str] = list(map(int, names)) if numbered else names
    tau_s = _quantity(flags, "time_constant", "s")
    findings = width_power_findings(
        Firings(numbers, table.fixed, table.width_s, table.power_W, table.resistance_ohm),
        exclude=[numbers[place] for place in _excluded(model.exclude, names)],
        proportion=0.999 if model.reliability is None else model.reliability,
        confidence=0.95 if model.confidence is None else model.confidence,
        time_constant_s=tau_s,
        feasible=FeasibleRegion(
            min_width_s=_quantity(flags, "min_width", "s") or 0.0,
            max_width_s=(tau_s or math.inf) / WIDTHS_PER_TIME_CONSTANT,
            max_power_W=_quantity(flags, "max_power", "W") or math.inf,
        ),
        sides=flags.sides or 1,
    )
    return with_reading(findings, table.reading)


def _quantity(flags: WidthPowerFlags | DesignFlags, name: str, unit: str) -> float | None:
    text = getattr(flags, name)
    return None if text is None else positive_quantity(flag_name(name), text, unit)


def _names(labels: Sequence[str]) -> list[str]:
    return [label or str(place) for place, label in enumerate(labels, 1)]


def _excluded(lists: Sequence[str] | None, *namings: Sequence[str]) -> list[int]:
    """The places of the devices that --exclude names, one by one or as a range of numbers."""
    places: set[int] = set()
    for item in filter(None, (item.strip() for each in lists or () for item in each.split(","))):
        matches = ([place for place, name in enumerate(names) if name == item] for names in namings)
        found = next(filter(None, matches), [])
        if not found and (ends := re.fullmatch(r"(\d{1,9})-(\d{1,9})", item)):
            numbers = range(int(ends[1]), int(ends[2]) + 1)
            found = [
                place for place, name in enumerate(namings[0]) if name.isdecimal() and int(name) in numbers
            ]
        if not found:
            such_as = f', such as "{namings[0][0]}"' if namings[0] else ""
            raise InputError(f'--exclude: the file has no device "{item}". Give its label{such_as}')
        places.update(found)
    return sorted(places)
