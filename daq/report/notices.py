"""What a record says against its own result, which a document puts before that result."""

from collections.abc import Sequence

from daq.errors import DaqError
from daq.findings.wording import count, name_devices
from daq.record import events
from daq.record.conditions import SIMULATED_WARNING
from daq.record.session import Session
from daq.record.verify import verify
from daq.report import session_tables
from daq.report.document import Notice

SIMULATED = Notice("Simulated bench.", "The data are simulated, so this report qualifies no real lot.")
_MOST_PROBLEMS = 5
# How the warnings of the findings begin that the notices here say too.
SAID_HERE = (SIMULATED_WARNING, "The record is not as it was written", "The session is unfinished")


def chain_problems(session: Session) -> list[str]:
    try:
        return verify(session.path).problems
    except DaqError as error:
        return [str(error)]


def integrity_notices(problems: list[str]) -> list[Notice]:
    if not problems:
        return []
    more = f"; and {len(problems) - _MOST_PROBLEMS} more" if len(problems) > _MOST_PROBLEMS else ""
    detail = f"Its hash chain is broken: {'; '.join(problems[:_MOST_PROBLEMS])}{more}. Trust nothing below."
    return [Notice("The record is not as it was written.", detail)]


def bench_notices(instruments: Sequence[events.Instrument]) -> list[Notice]:
    simulated = list(dict.fromkeys(each.role for each in instruments if each.simulated))
    if not simulated:
        return []
    if all(each.simulated for each in instruments):
        return [SIMULATED]
    detail = f"Simulated: {', '.join(simulated)}. Do not take these results as measurements of a real lot."
    return [Notice("The bench mixed real and simulated instruments.", detail)]


def progress_notices(session: Session) -> list[Notice]:
    notices = []
    if session.finished is None:
        begun = count(sum(device.outcome is not None for device in session.devices.values()))
        detail = f"The result is provisional, after {begun} of {session.started.devices_planned} planned."
        if isinstance(stop := session.latest(events.Interrupted, events.Armed), events.Interrupted):
            detail += f" {stop.message}"
        notices.append(Notice("Unfinished session.", detail))
    elif not session.finished.complete:
        notices.append(Notice("The session ended short of its plan.", session.finished.reason))
    for disarmed in session.facts(events.Disarmed)[-1:]:
        if disarmed.unconfirmed:
            detail = f"These could not be confirmed safe: {', '.join(disarmed.unconfirmed)}."
            notices.append(Notice("When last disarmed: state unknown, do not approach.", detail))
    return notices


def session_warnings(session: Session) -> list[str]:
    """The findings of a record already name the duds, rejects and unknowns that they leave out."""
    warnings = session.warnings
    if numbers := [device.number for device in session.devices.values() if device.correction]:
        warnings.append(f"The outcome was corrected afterwards for {name_devices(numbers)}.")
    return warnings + overdue_warnings(session)


def overdue_warnings(session: Session) -> list[str]:
    return [
        f"The {each.role} was used after its calibration fell due on {each.calibration_due}."
        for each in session_tables.instruments_used(session)
        if session_tables.is_overdue(session, each)
    ]
