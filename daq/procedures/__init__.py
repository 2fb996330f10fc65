"""What is done to a device: one file for each procedure, and the reading of a plan file into one."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from daq.config.loading import as_listed, choose_from, parse_toml, refusal, validate
from daq.config.text import read_text
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.wording import name_devices
from daq.procedures.acceptance import Acceptance
from daq.procedures.evidence import duds_in
from daq.procedures.go_no_go import GoNoGo
from daq.procedures.procedure import Options, Procedure
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.procedures.resistance import Resistance
from daq.procedures.width_power import WidthPower
from daq.record.events import Corrected, Outcome
from daq.record.session import DeviceHistory, Session
from daq.record.verify import verify
from daq.stats.checks import check_share

PROCEDURES: dict[str, type[Procedure]] = {
    "go-no-go": GoNoGo,
    "resistance": Resistance,
    "ramp": Ramp,
    "pulse-train": PulseTrain,
    "width-power": WidthPower,
    "acceptance": Acceptance,
}


@dataclass(frozen=True)
class PlanFile:
    source: str
    text: str
    plan: Procedure


def parse_plan(text: str, source: object) -> PlanFile:
    table = parse_toml(text, source)
    name = as_listed(table.get("procedure"), PROCEDURES)
    if name is None and "generator" in table:
        raise InputError(f"{source} is a bench file, where the plan should be. Check the order of the files.")
    if not isinstance(name, str) or name not in PROCEDURES:
        problem = "missing" if name is None else f"{name!r} is unknown"
        raise refusal(source, [f"procedure: {problem}. {choose_from(name, PROCEDURES)}"])
    return PlanFile(str(source), text, validate(PROCEDURES[name], table | {"procedure": name}, source))


def read_plan(path: Path) -> PlanFile:
    return parse_plan(read_text(path), path)


def plan_of(session: Session) -> PlanFile:
    return parse_plan(session.started.plan_text, f"the plan in {session.path}")


def findings(session: Session, **options: Any) -> Findings:
    """The findings of a record, with a list of the devices that they leave out. `options` are Options'."""
    chosen, plan = Options(**options), plan_of(session).plan
    for name in ("reliability", "confidence"):
        if (value := getattr(chosen, name)) is not None:
            check_share(name, value)
    found = plan.findings(session, chosen)
    left_out = [
        {"device": device.number, "outcome": device.outcome, "reason": reason}
        for device in session.devices.values()
        if (reason := _why_left_out(plan, device, chosen))
    ]
    changes = [f"The record is not as it was written: {each}." for each in verify(session.path).problems]
    notices = _dud_notices(plan, session)
    warnings = [*notices, *_rating_warnings(plan, session), *found.warnings, *_sensor_warnings(session)]
    warnings += ["Device {device} ({outcome}) is left out: {reason}.".format(**each) for each in left_out]
    corrections = [fact.model_dump(mode="json") for fact in session.facts(Corrected)]
    warnings += [
        "Device {device} was corrected to {outcome} by {operator}: {reason}".format(**each)
        for each in corrections
    ]
    warnings += changes
    if any(instrument.simulated for instrument in session.instruments):
        warnings.append("Simulated instruments took part, so this is no result for a real lot.")
    if not session.finished:
        warnings.append("The session is unfinished.")
        found = replace(found, in_plain_words=f"So far: {found.answer}")
    return replace(
        found,
        values={**found.values, "left_out": left_out, "corrections": corrections, "warnings": warnings},
        warnings=warnings,
        notices=[*changes, *notices, *found.notices],
    )


def _dud_notices(plan: Procedure, session: Session) -> list[str]:
    """A go/no-go test and an acceptance count their duds themselves."""
    if not (plan.heats_before_firing and (duds := duds_in(session))):
        return []
    return [
        f"There was no output from {name_devices(duds)}, though the bridge was destroyed. These figures are "
        "of the other devices, and show no level at which the lot functions."
    ]


def _sensor_warnings(session: Session) -> list[str]:
    fired = [each for each in session.devices.values() if each.outcome is Outcome.FIRE]
    if all(each.correction or any(shot.output_seen for shot in each.shots) for each in fired):
        return []
    return [
        "With no output sensor, a device counts as fired when its bridge opens, and so would a dud. "
        "Inspect the devices, and use daq correct for any that gave no output."
    ]


def _rating_warnings(plan: Procedure, session: Session) -> list[str]:
    rated_A = plan.device.rated_no_fire_current_A
    numbers = [
        device.number
        for device in session.devices.values()
        if device.outcome is Outcome.FIRE
        and (shot := device.last_shot)
        and (shot.current_A or math.inf) <= rated_A
    ]
    if not numbers:
        return []
    return [
        f"The lot does not meet its rated no-fire current of {format_quantity(rated_A, 'A')}: "
        f"{name_devices(numbers)} fired at or below it. Correct the rating before the next session, since "
        "the meter's current is chosen from it."
    ]


def _why_left_out(plan: Procedure, device: DeviceHistory, options: Options) -> str | None:
    if device.number in options.exclude:
        return "on request"
    if plan.counts(device) or not (device.finished or device.pending):
        return None
    if device.outcome in (Outcome.FIRE, Outcome.NO_FIRE):
        return "its stimulus was not measured as the plan asks"
    return device.reason or "it gave no result"
