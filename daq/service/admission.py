"""Lets a plan onto the bench: checks it, and creates its record or agrees to resume one."""

import secrets
import uuid
from pathlib import Path

from daq import __version__
from daq.bench.acquisition import capture_for
from daq.bench.bench import Bench
from daq.bench.check import check_pulse
from daq.bench.limits import Limits, meter_range_ohm
from daq.config.loading import refusal
from daq.errors import InputError
from daq.procedures import PlanFile, plan_of
from daq.record.events import SessionStarted
from daq.record.journal import Journal
from daq.record.session import Session, read_session
from daq.record.verify import require_intact


def vet(bench: Bench, plan_file: PlanFile | None) -> None:
    """Refuse whatever is wrong in the files. No instrument is touched."""
    config = bench.config
    loop_ohm = config.dummy_load.resistance_ohm + config.limits.max_cable_resistance_ohm
    if objection := Limits(config).objection(check_pulse(config), loop_ohm):
        raise refusal(bench.file.path, [f"dummy_load: {objection}. Set its current and width inside"])
    if plan_file is None:
        return
    plan, longest_s = plan_file.plan, bench.instruments.scope.longest_record_s
    mistakes = plan.mistakes(config)
    for key, stimulus in plan.extremes(plan.device.min_resistance_ohm).items():
        capture = capture_for(config, stimulus, loop_ohm, plan.device)
        if capture.before_s + capture.after_s > longest_s:
            mistakes.append(
                f"{key}: the scope records {longest_s:g} s at most, with margins. Shorten the stimulus"
            )
    try:
        meter_range_ohm(bench.instruments.meter.test_currents_A, plan.device)
    except InputError as error:
        mistakes.append(str(error))
    if mistakes:
        raise refusal(plan_file.source, mistakes)


def vet_record(bench: Bench, plan_file: PlanFile, record: Path) -> None:
    """Refuse an existing file, unless it is this plan's unfinished session on this bench."""
    if not record.exists():
        return
    try:
        session = read_session(record)
    except InputError as error:
        raise InputError(f"{error} It will not be overwritten: choose another name.") from None
    require_intact(record)
    if session.is_closed:
        raise InputError(f"{record} holds a finished session, and is never overwritten. Choose another name.")
    before, now = (file.plan.model_dump(by_alias=True) for file in (plan_of(session), plan_file))
    if changed := _changed_keys(before, now):
        raise InputError(
            f"{plan_file.source} is not the plan that {record} began with: {', '.join(changed)} changed. "
            "Resume with the original, which daq export --format plan prints, or start a new record."
        )
    if (session.started.bench, session.started.positions) != (bench.config.name, bench.config.positions):
        raise InputError(
            f"{record} began on the bench {session.started.bench}, with {session.started.positions} "
            "position(s). Resume it there, or start a new record."
        )
    if bench.identities:
        require_same_kind_of_bench(bench, session)


def require_same_kind_of_bench(bench: Bench, session: Session) -> None:
    """Simulated and real shots never share a record."""
    before, now = (
        {instrument.role for instrument in instruments if instrument.simulated}
        for instruments in (session.instruments, bench.identities)
    )
    if session.instruments and before != now:
        raise InputError(
            f"{session.path} began with other instruments simulated ({', '.join(sorted(before)) or 'none'}). "
            "Start a new record."
        )


def admit(bench: Bench, plan_file: PlanFile, record: Path, operator: str, seed: int | None = None) -> None:
    """After this the record exists, and holds all that is needed to run it."""
    vet(bench, plan_file)
    vet_record(bench, plan_file, record)
    if record.exists():
        return
    plan = plan_file.plan
    started = SessionStarted(
        session=str(uuid.uuid4()),
        software=__version__,
        operator=operator,
        seed=next(each for each in (plan.seed, seed, secrets.randbelow(2**31)) if each is not None),
        bench=bench.config.name,
        procedure=plan.procedure,
        lot=plan.lot.name,
        ambient_C=plan.lot.ambient_C,
        devices_planned=plan.devices_planned,
        positions=bench.config.positions,
        level_unit=plan.level_unit,
        plan=plan.model_dump(mode="json"),
        plan_text=plan_file.text,
        bench_text=bench.file.text,
    )
    Journal(record, started).close()


def _changed_keys(before: object, now: object, key: str = "") -> list[str]:
    if not (isinstance(before, dict) and isinstance(now, dict)):
        return [] if before == now else [key.lstrip(".")]
    names = dict.fromkeys([*before, *now])
    return [
        found for name in names for found in _changed_keys(before.get(name), now.get(name), f"{key}.{name}")
    ]
