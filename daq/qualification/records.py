"""A session's record as evidence."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from daq.errors import InputError
from daq.findings.wording import name_devices
from daq.procedures import evidence, plan_of
from daq.procedures.acceptance import Acceptance
from daq.procedures.go_no_go import GoNoGo
from daq.procedures.procedure import Procedure
from daq.qualification.evidence import Levels, Resistance, Series, Source, Trial, levels_of
from daq.record.events import Corrected, Outcome, Shot, Stimulus
from daq.record.session import DeviceHistory, Session, read_session
from daq.record.verify import verify
from daq.report import notices, session_tables


def read_record(path: Path, name: str) -> Source:
    if problems := verify(path).problems:
        raise InputError(
            f"{path} is not as it was written, and is refused. Its hash chain is broken: {problems[0]}. "
            "Restore it from a copy."
        )
    session = read_session(path)
    plan = plan_of(session).plan
    return Source(
        name=name,
        time=session.events[0].time,
        digest=session.hash,
        lot=session.started.lot,
        part=plan.lot.part,
        temperature_C=plan.temperature_at(None),
        is_simulated=any(each.simulated for each in session_tables.instruments_used(session)),
        series=list(_series(session, plan, name)),
        resistances=[
            Resistance(str(device.number), _ohm(device), device.serial) for device in session.devices.values()
        ],
        deviations=_deviations(session),
        session=session,
    )


def _ohm(device: DeviceHistory) -> float:
    return math.inf if device.resistance_ohm is None else device.resistance_ohm


def _series(session: Session, plan: Procedure, name: str) -> Iterator[Series]:
    groups: dict[tuple[str | None, float], list[Trial]] = defaultdict(list)
    for device in session.devices.values():
        for seen in evidence.trials_of(device):
            # An operator has struck it out, or the bench is sure that it applied nothing.
            if seen.word is Outcome.REJECTED or (seen.shot.untriggered and seen.outcome is Outcome.NO_FIRE):
                continue
            width_s = _specified(seen.shot, device, plan).width_s
            groups[seen.shot.step, width_s].append(_trial(seen, device, plan))
    intervals_s = [shot.sample_interval_s for shot in session.facts(Shot) if shot.sample_interval_s]
    for (step, width_s), trials in groups.items():
        # A device that is heated again and again can show no requirement, but can break one.
        series = Series(
            name, trials, width_s, plan.temperature_at(step), (), is_finished=session.finished is not None
        )
        if isinstance(plan, Acceptance) and step:
            series = replace(series, can_show=(step,), is_fixed=True)
        elif isinstance(plan, GoNoGo):
            series = replace(
                series,
                can_show=Series.can_show,
                unit=plan.level_unit,
                design=plan.design_of(session),
                stop=plan.stop_rule,
                link=plan.test.link,
                time_resolution_s=max(intervals_s, default=None),
            )
        yield series


def _specified(shot: Shot, device: DeviceHistory, plan: Procedure) -> Stimulus:
    """An acceptance aims a little beyond its levels, and a device that fails there has failed at them."""
    if isinstance(plan, Acceptance) and shot.step:
        return plan.extremes(_ohm(device))[shot.step.replace("-", "_")]
    return shot.stimulus


def _trial(seen: evidence.Trial, device: DeviceHistory, plan: Procedure) -> Trial:
    shot = seen.shot
    is_off_course = seen.is_measured and not shot.as_asked
    # Here a shot stands at the level that was measured, so one that was not as asked is evidence too.
    at_its_level = replace(seen, shot=shot.model_copy(update={"as_asked": True}))
    return Trial(
        device=str(device.number),
        outcome=Outcome.DUD if seen.is_dud else seen.outcome,
        measured=_measured(shot, device, plan),
        intended={} if is_off_course else _levels(_specified(shot, device, plan).current_A, device),
        width_s=evidence.pulse_needed_s(shot),
        survival=evidence.survived(at_its_level, None),
        function=evidence.functioned(at_its_level, None, None),
        # With no sensor the time is that at which the bridge opened, which may come before any output.
        time_to_function_s=shot.time_to_function_s if shot.output_seen else None,
        serial=device.serial,
    )


def _measured(shot: Shot, device: DeviceHistory, plan: Procedure) -> Levels:
    if shot.current_A is None:
        return {}
    chosen = {} if shot.level is None else levels_of(shot.level, plan.level_unit, shot.stimulus.width_s)
    return {**_levels(shot.current_A, device), **chosen}


def _levels(current_A: float, device: DeviceHistory) -> Levels:
    """The power is that in the cold bridge, which does not depend on how the device responded."""
    return {"A": current_A, "W": current_A**2 * _ohm(device)}


def _deviations(session: Session) -> list[str]:
    exceptions = [
        f"Device {each.device} was corrected to {each.outcome} by {each.operator}: {each.reason}"
        for each in session.facts(Corrected)
    ]
    for outcome in (Outcome.DUD, Outcome.UNKNOWN, Outcome.REJECTED):
        numbers = [each.number for each in session.devices.values() if each.outcome is outcome]
        if numbers:
            exceptions.append(f"Outcome {outcome}: {name_devices(numbers)}.")
    progress = [f"{notice.headline} {notice.detail}" for notice in notices.progress_notices(session)]
    return [*exceptions, *progress, *session.warnings, *notices.overdue_warnings(session)]
