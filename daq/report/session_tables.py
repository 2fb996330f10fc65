"""What a session's record says of itself: who, with what, every shot, and all that went amiss."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from daq.config.units import degrees, format_quantity
from daq.findings import Table
from daq.findings.wording import aligned, count
from daq.record import events
from daq.record.events import Outcome
from daq.record.session import DeviceHistory, Session

_NOTHING = "–"
_INTERRUPTIONS = {
    "pause": "Paused",
    "load": "Stopped for loading",
    "abort": "Aborted",
    "signal": "Stopped by a signal",
    "interlock": "Interlock opened",
    "fault": "Fault",
    "crash": "Crash",
}


def clock_time(iso_time: str) -> str:
    try:
        return f"{datetime.fromisoformat(iso_time):%Y-%m-%d %H:%M:%S}"
    except ValueError:
        # Only in a record that was tampered with, which the report says on top.
        return iso_time


def operators(session: Session) -> list[str]:
    # Whoever queued the session need not have been at the bench.
    names = [fact.operator for fact in session.facts(events.Armed)] or [session.started.operator]
    return list(dict.fromkeys([*names, *(fact.operator for fact in session.facts(events.SessionResumed))]))


def particulars(session: Session) -> list[tuple[str, str]]:
    started = session.started
    outcomes = Counter(_outcome_of(device) for device in session.devices.values())
    tally = ", ".join(f"{number} {outcome}" for outcome, number in outcomes.most_common())
    ends = [event.time for event in session.events if isinstance(event.fact, events.SessionFinished)]
    return [
        *([("Part", part)] if (part := part_of(session)) else []),
        ("Lot", started.lot),
        ("Procedure", started.procedure),
        ("Operator", ", ".join(operators(session))),
        ("Bench", started.bench),
        ("Started", f"{clock_time(session.events[0].time)} UTC"),
        ("Finished", f"{clock_time(ends[-1])} UTC" if ends else "not finished"),
        ("Devices", f"{started.devices_planned} planned; {len(session.devices)} measured"),
        ("Outcomes", tally or "none"),
        ("Temperature", temperatures(session)),
    ]


def temperatures(session: Session) -> str:
    armed = [fact.temperature_C for fact in session.facts(events.Armed) if fact.temperature_C is not None]
    if not armed:
        return f"{degrees(session.started.ambient_C)}, as stated in the plan"
    return f"{' and '.join(dict.fromkeys(map(degrees, armed)))}, as confirmed at arming"


def part_of(session: Session) -> str | None:
    part: str | None = session.started.plan.get("lot", {}).get("part")
    return part


def _outcome_of(device: DeviceHistory) -> str:
    """A device that was only measured has not shown that it would survive anything."""
    if not device.shots and device.outcome in (None, Outcome.NO_FIRE) and not device.correction:
        return "not exposed"
    return str(device.outcome)


def instruments_used(session: Session) -> list[events.Instrument]:
    """Every instrument that took part, since one may have been exchanged before a session resumed."""
    return list(dict.fromkeys(each for fact in session.facts(events.Identified) for each in fact.instruments))


def is_overdue(session: Session, instrument: events.Instrument) -> bool:
    uses = [
        event.time
        for event in session.events
        if isinstance(event.fact, events.Identified) and instrument in event.fact.instruments
    ]
    return instrument.calibration_due is not None and instrument.calibration_due < uses[-1][:10]


def instruments_table(session: Session) -> Table:
    rows = [
        [
            each.role,
            f"{each.maker} {each.model}" + (" (simulated)" if each.simulated else ""),
            each.serial,
            each.firmware,
            (each.calibration_due or "not stated") + (" (overdue)" if is_overdue(session, each) else ""),
        ]
        for each in instruments_used(session)
    ]
    return Table("Instruments", ["Role", "Instrument", "Serial number", "Firmware", "Calibration due"], rows)


def checks_table(session: Session) -> Table:
    """The latest check of the bench. Earlier ones are in the log."""
    rows = [
        [item.name, "passed" if item.passed else "FAILED", item.detail]
        for check in session.facts(events.Checked)[-1:]
        for item in check.items
    ]
    return Table("Latest check of the bench", ["Check", "Result", "Detail"], rows)


def exceptions_table(session: Session) -> Table:
    rows = [
        [str(device.number), device.serial or _NOTHING, str(device.outcome), explanation(device)]
        for device in session.devices.values()
        if device.correction or device.outcome in (Outcome.REJECTED, Outcome.DUD, Outcome.UNKNOWN)
    ]
    header = ["Device", "Serial", "Outcome", "Why"]
    return _without_empty_columns("Rejects, duds, unknowns and corrections", header, rows)


def explanation(device: DeviceHistory) -> str:
    if device.correction is None:
        return device.reason or _NOTHING
    original = None if device.pending else device.finished or device.last_shot
    was = original.outcome if original else Outcome.UNKNOWN
    return f"Corrected from {was} by {device.correction.operator}: {device.correction.reason}"


def devices_table(session: Session) -> Table:
    resistances = aligned([device.resistance_ohm for device in session.devices.values()], "ohm")
    several_loads = any(device.load > 1 for device in session.devices.values())
    rows = [
        [
            str(device.number),
            device.serial or _NOTHING,
            str(device.load) if several_loads else _NOTHING,
            str(device.position),
            "open" if device.resistance_ohm is None else resistance,
            str(len(device.shots) + bool(device.pending)),
            _outcome_of(device) + (" (corrected)" if device.correction else ""),
            device.reason or _NOTHING,
        ]
        for device, resistance in zip(session.devices.values(), resistances, strict=True)
    ]
    header = ["Device", "Serial", "Load", "Position", "Resistance", "Stimuli", "Outcome", "Note"]
    return _without_empty_columns("Every device", header, rows)


def results_table(session: Session) -> Table:
    """Each device in brief, with its last stimulus as it was measured."""
    devices = list(session.devices.values())

    def last(name: str, unit: str, digits: int = 3) -> list[str]:
        shots = [None if device.pending else device.last_shot for device in devices]
        return aligned([getattr(shot, name, None) for shot in shots], unit, digits)

    ohms = aligned([device.resistance_ohm for device in devices], "ohm")
    dwells = [next((shot for shot in each.shots[:-1] if shot.step == "no-fire"), None) for each in devices]
    columns = {
        "Device": [str(device.number) for device in devices],
        "Serial": [device.serial or _NOTHING for device in devices],
        "Resistance": [ohm.replace(_NOTHING, "open") for ohm in ohms],
        "Dwell survived": aligned([dwell.current_A if dwell else None for dwell in dwells], "A"),
        "Current": last("current_A", "A"),
        "Width": last("width_s", "s"),
        "Function": last("time_to_function_s", "s", 3),
        "Outcome": [_outcome_of(device) + " (corrected)" * bool(device.correction) for device in devices],
        "Note": [device.reason or _NOTHING for device in devices],
    }
    return _without_empty_columns("Every device", list(columns), list(zip(*columns.values(), strict=True)))


def shots_table(session: Session) -> Table:
    """With each shot that was begun and has no result."""
    devices = session.devices.values()
    pending = [device.pending for device in devices if device.pending]
    results = [shot for device in devices for shot in device.shots]
    shots: list[events.Shot | events.Intent] = [*results, *pending]
    shots.sort(key=lambda shot: shot.shot)

    def measured(name: str, unit: str | None, digits: int = 3) -> list[str]:
        return aligned([getattr(shot, name, None) for shot in shots], unit, digits)

    columns = {
        "Shot": [str(shot.shot) for shot in shots],
        "Device": [str(shot.device) for shot in shots],
        "Step": [shot.step or _NOTHING for shot in shots],
        "Asked": [_asked(shot.stimulus) for shot in shots],
        "Level": measured("level", session.started.level_unit),
        "Current": measured("current_A", "A"),
        "Width": measured("width_s", "s"),
        "Power": measured("power_W", "W"),
        "Energy": measured("energy_J", "J"),
        "Function": measured("time_to_function_s", "s", 3),
        "Outcome": [_outcome(shot, session.devices[shot.device]) for shot in shots],
        "Trace": [getattr(shot, "trace_quality", None) or _NOTHING for shot in shots],
    }
    if session.started.level_unit is None:
        del columns["Level"]
    return _without_empty_columns("Every shot", list(columns), list(zip(*columns.values(), strict=True)))


def _asked(stimulus: events.Stimulus) -> str:
    current, width = format_quantity(stimulus.current_A, "A"), format_quantity(stimulus.width_s, "s")
    return f"ramp to {current} in {width}" if stimulus.shape == "ramp" else f"{current}, {width}"


def _outcome(shot: events.Shot | events.Intent, device: DeviceHistory) -> str:
    outcome = shot.outcome if isinstance(shot, events.Shot) else "no result recorded"
    if device.correction and shot is (device.pending or device.last_shot):
        return f"{outcome}, corrected to {device.correction.outcome}"
    return str(outcome)


def log_table(session: Session) -> Table:
    rows = [[clock_time(event.time), *entry] for event in session.events if (entry := _log_entry(event.fact))]
    return Table("Log, with every interruption", ["Time (UTC)", "Event", "Detail"], rows)


def _log_entry(fact: events.Fact) -> tuple[str, str] | None:
    match fact:
        case events.SessionStarted():
            return "Started", f"by {fact.operator}, with eed-daq {fact.software}"
        case events.SessionResumed():
            return "Resumed", f"by {fact.operator}, with eed-daq {fact.software}"
        case events.Armed():
            how = "" if fact.typed else ", without the typed confirmation"
            return "Armed", f"by {fact.operator}{how}" + (f": {fact.statement}" if fact.statement else "")
        case events.Remeasured(result=shot):
            return "Measured again", f"device {fact.device} reads as {shot.bridge}: {shot.outcome}"
        case events.SessionReopened():
            return "Reopened", "after a correction, more devices are needed"
        case events.Checked():
            failed = "; ".join(f"{item.name}: {item.detail}" for item in fact.items if not item.passed)
            cable = "" if fact.cable_ohm is None else f"cable {format_quantity(fact.cable_ohm, 'ohm')}"
            return ("Check passed", cable) if fact.passed else ("Check FAILED", failed)
        case events.Loaded():
            return "Loaded", f"load {fact.load}"
        case events.IntentWithdrawn():
            return "Shot withdrawn", f"shot {fact.shot} never reached device {fact.device}"
        case events.Corrected():
            return "Corrected", f"device {fact.device} to {fact.outcome}, by {fact.operator}: {fact.reason}"
        case events.Warned():
            return "Warning", fact.message
        case events.Commanded():
            return f"Asked to {fact.action}", f"from {fact.origin}"
        case events.Interrupted():
            return _INTERRUPTIONS[fact.cause], fact.message
        case events.Disarmed():
            names = ", ".join(fact.unconfirmed)
            return (
                "Disarmed",
                names and f"{count(len(fact.unconfirmed), 'instrument')} not confirmed: {names}",
            )
        case events.SafeToOpen():
            return "Safe to open", ""
        case events.SessionFinished():
            return "Finished", fact.reason
    return None


def _without_empty_columns(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [column for column in range(len(header)) if any(row[column] != _NOTHING for row in rows)]
    return Table(
        title, [header[column] for column in used], [[row[column] for column in used] for row in rows]
    )
