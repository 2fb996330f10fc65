"""Lets a plan onto the bench: checks it, and creates its record or agrees to resume one."""

import secrets
import uuid
from pathlib import Path

from daq import __version__
from daq.bench.bench import Bench
from daq.bench.capability import why_not_delivered, why_not_recorded
from daq.bench.check import check_pulse
from daq.bench.limits import Limits, command_V, meter_range_ohm
from daq.config.loading import refusal
from daq.config.plan import DeviceRating
from daq.errors import InputError
from daq.procedures import PlanFile, plan_of
from daq.procedures.go_no_go import GoNoGo
from daq.procedures.procedure import Procedure
from daq.record.events import SessionStarted, Stimulus
from daq.record.journal import Journal
from daq.record.session import Session, read_session
from daq.record.verify import require_intact


def vet(bench: Bench, plan_file: PlanFile | None) -> None:
    """Refuse whatever is wrong in the files. No instrument is touched."""
    config = bench.config
    loop_ohm = config.dummy_load.resistance_ohm + config.limits.max_cable_resistance_ohm
    if objection := Limits(config).objection(check_pulse(config), loop_ohm):
        raise refusal(bench.file.path, [f"dummy_load: {objection}. Set its current and width inside"])
    if objection := _objection(bench, check_pulse(config), config.dummy_load.resistance_ohm, None):
        raise refusal(bench.file.path, [f"dummy_load: {objection}"])
    if plan_file is None:
        return
    _vet_bench_for(bench, plan_file.plan)
    if mistakes := plan_file.plan.mistakes(config) or _beyond_instruments(bench, plan_file.plan):
        raise refusal(plan_file.source, mistakes)


def _vet_bench_for(bench: Bench, plan: Procedure) -> None:
    config, (low_ohm, high_ohm) = bench.config, plan.device.window_ohm
    least_V = bench.instruments.generator.least_peak_V(config.generator.load_ohm)
    if (least_A := least_V / command_V(config, 1, low_ohm)) > config.limits.min_current_A:
        mistake = f"limits.min_current: the generator cannot go so low. Use at least {least_A * 1.01:.3g} A"
        raise refusal(bench.file.path, [mistake])
    dummy_ohm, tolerance = config.dummy_load.resistance_ohm, config.limits.tolerance
    if config.selector is None and low_ohm / (1 + tolerance) <= dummy_ohm <= high_ohm / (1 - tolerance):
        mistake = (
            "dummy_load.resistance: a device left in the chamber could read the same, and get the check's "
            f"pulse. Use a dummy load well outside {low_ohm:g} to {high_ohm:g} Ω"
        )
        raise refusal(bench.file.path, [mistake])


def _beyond_instruments(bench: Bench, plan: Procedure) -> list[str]:
    found = {}
    for ohm in plan.device.window_ohm:
        for key, stimulus in plan.extremes(ohm).items():
            if objection := _objection(bench, stimulus, ohm, plan.device):
                found[key] = objection
        strongest = plan.strongest(bench.config, ohm) if isinstance(plan, GoNoGo) and not found else None
        if strongest and (objection := why_not_delivered(bench, strongest, ohm)):
            found["limits.max_current"] = f"the design may go as high as this allows, and {objection}"
    mistakes = [f"{key}: {objection}" for key, objection in found.items()]
    try:
        meter_range_ohm(bench.instruments.meter.test_currents_A, plan.device)
    except InputError as error:
        mistakes.append(str(error))
    return mistakes


def _objection(bench: Bench, stimulus: Stimulus, ohm: float, device: DeviceRating | None) -> str | None:
    return why_not_delivered(bench, stimulus, ohm) or why_not_recorded(bench, stimulus, ohm, device)


def vet_record(bench: Bench, plan_file: PlanFile, record: Path) -> None:
    """Refuse an existing file, unless it is this plan's unfinished session on this bench."""
    if not record.exists():
        return
    try:
        session = read_session(record)
    except InputError as error:
        raise InputError(f"{error} It will not be overwritten: choose another name.") from None
    require_intact(record)
    if session.is_closed and not plan_of(session).plan.is_reopened(session):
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
        bench.ledger.require_up_to_date(session)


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
