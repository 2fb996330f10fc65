"""An operator's correction of an outcome. It is appended, and rewrites nothing."""

from contextlib import closing
from pathlib import Path

from daq.errors import InputError
from daq.record.events import Corrected
from daq.record.journal import Journal
from daq.record.session import DeviceHistory, Session, read_session
from daq.record.verify import require_intact


def correct(record: Path, correction: Corrected) -> DeviceHistory:
    """Returns the device as the record now has it."""
    require_intact(record)
    with closing(Journal(record)) as journal:
        session = read_session(record)
        vet_correction(session, correction)
        session.apply(journal.append(correction))
    return session.devices[correction.device]


def vet_correction(session: Session, correction: Corrected) -> None:
    if not correction.operator.strip():
        raise InputError("A correction needs the operator's name. Give it with --operator.")
    if not correction.reason.strip():
        raise InputError("A correction needs its reason. Say what the inspection showed, with --reason.")
    device = session.devices.get(correction.device)
    if device is None or not (device.finished or device.is_exposed):
        raise InputError(
            f"{session.path} has no outcome for device {correction.device}. See daq export for the list."
        )
    if not device.is_exposed:
        raise InputError(f"Device {device.number} was never exposed, so it has no outcome to correct.")
