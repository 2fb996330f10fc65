"""A session's results, one row for each device, for other programs and for spreadsheets."""

import csv
from dataclasses import replace
from typing import Any, TextIO

from daq.record.conditions import Conditions
from daq.record.events import Armed, Intent
from daq.record.session import DeviceHistory, Session

_MEASURED = (
    "current_A",
    "width_s",
    "power_W",
    "energy_J",
    "time_to_function_s",
    "resistance_after_ohm",
    "trace_quality",
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def device_rows(session: Session) -> list[dict[str, Any]]:
    conditions, at_last_stimulus = Conditions.of(session), {}
    armed = conditions
    for event in session.events:
        match event.fact:
            case Armed(temperature_C=temperature_C) if temperature_C is not None:
                armed = replace(conditions, temperature_C=temperature_C)
            case Intent(device=number):
                at_last_stimulus[number] = armed
    return [
        _row(session, device, at_last_stimulus.get(device.number, conditions))
        for device in session.devices.values()
        if device.outcome is not None
    ]


def _row(session: Session, device: DeviceHistory, conditions: Conditions) -> dict[str, Any]:
    shot = None if device.pending else device.last_shot
    asked = device.pending or shot
    row = {
        "device": device.number,
        "load": device.load,
        "position": device.position,
        "lot": session.started.lot,
        "serial": device.serial,
        "outcome": device.outcome,
        "reason": device.reason,
        "corrected_by": device.correction and device.correction.operator,
        "stimuli": len(device.shots) + bool(device.pending),
        "step": asked and asked.step,
    }
    if unit := session.started.level_unit:
        row |= {f"level_{unit}": shot and shot.level, f"asked_level_{unit}": asked and asked.asked_level}
    return (
        row
        | {"resistance_ohm": device.resistance_ohm}
        | {name: getattr(shot, name, None) for name in _MEASURED}
        | {
            "asked_width_s": asked and asked.stimulus.width_s,
            "ambient_C": conditions.temperature_C,
            "simulated": conditions.simulated,
            "output_seen": shot and shot.output_seen,
        }
    )


def write_csv(session: Session, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_row(session, DeviceHistory(0, 0, 0, None, None), Conditions()))
    writer.writerows([_inert(value) for value in row.values()] for row in device_rows(session))


def _inert(value: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value
