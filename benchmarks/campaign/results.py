"""Each record's shots, levels and verdict, held against the truth file."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from benchmarks.campaign.evidence import Evidence, Record, Stimulus, Trigger
from benchmarks.campaign.records import Event, is_finished, latest, shots_in

# How far a recorded level may be from the truth, on a smooth bench and on a rough one.
_LEVEL_WITHIN = {False: 0.01, True: 0.015}
# A stimulus that measures 0.5 % milder than specified still counts, and a rough scope errs by as much again.
_MILDER_WITHIN = {False: 0.006, True: 0.011}


def lost_shots(evidence: Evidence) -> Iterator[str]:
    for record in evidence.records:
        name, shots = record.path.name, shots_in(record.events)
        hashes = [event["hash"] for event in record.events]
        yield from record.chain_problems
        if any(chain != hashes[: len(chain)] for chain in record.chains):
            yield f"{name}: an event that was on disk after one run is gone or changed at the end"
        for number in (each.intent["shot"] for each in record.triggers if each.intent and each.stimuli):
            shot = shots.get(number, {"kind": None})
            is_kept = shot["kind"] == "shot" or (shot["kind"] == "intent" and record.given_up)
            if not is_kept or shot.get("untriggered"):
                yield f"{name}: shot {number} reached its device, and stands as {shot}"
        last_shots = {shot["device"]: shot for shot in shots.values() if shot["kind"] == "shot"}
        # A dud that fuses to a short is unknown with no interruption: its two signs disagree.
        unknown = sum(
            each["outcome"] == "unknown" and each["bridge"] != "short" for each in last_shots.values()
        )
        if unknown > (stops := sum(event["kind"] == "interrupted" for event in record.events)):
            yield f"{name}: {unknown} devices are unknown, after only {stops} interruptions"


def wrong_results(evidence: Evidence) -> Iterator[str]:
    for record in evidence.records:
        truth = {
            each.intent["shot"]: each.stimuli[0] for each in record.triggers if each.intent and each.stimuli
        }
        within, unit = (
            _LEVEL_WITHIN[evidence.scenario.rough],
            latest(record.events, "session_started").get("level_unit"),
        )
        devices = defaultdict(set)
        for number, shot in shots_in(record.events).items():
            true = truth.get(number)
            if true:
                devices[shot["device"]].add(true["device"])
            if shot["kind"] == "shot" and (mistake := _mistake_in(shot, true, unit, within)):
                yield f"{record.path.name}: shot {number} is recorded {mistake}, and the truth is {true}"
        for number in (number for number, true in devices.items() if len(true) > 1):
            yield f"{record.path.name}: device {number} is really the devices {devices[number]}"


def _mistake_in(shot: Event, true: Stimulus | None, unit: str | None, within: float) -> str | None:
    if true is None:
        return f"as {shot['outcome']}" if shot["outcome"] != "unknown" else None
    did = "fire" if true["fired"] else "dud" if true["dud"] else "no-fire"
    if shot["outcome"] not in (did, "unknown"):
        return f"as {shot['outcome']}"
    if shot["bridge"] == "intact" and did != "no-fire":
        return "with its bridge intact"
    if shot["current_A"] is None:
        return f"as {did}, at no level" if shot["outcome"] == did else None
    if abs(shot["current_A"] / true["current_A"] - 1) > within:
        return f"at {shot['current_A']} A"
    # A level in energy is that of the whole pulse, had the bridge lasted.
    unspent_s = 0 if did == "no-fire" else shot["stimulus"]["width_s"] - true["width_s"]
    levels = {
        "A": true["current_A"],
        "W": true["power_W"],
        "J": true["energy_J"] + true["power_W"] * unspent_s,
    }
    if unit and abs(shot["level"] / levels[unit] - 1) > within:
        return f"at {shot['level']} {unit}"
    return None


def true_quality(evidence: Evidence, record: Record) -> str:
    """A borderline lot hangs on a time within the measurement's error, and may get either verdict."""
    within = _MILDER_WITHIN[evidence.scenario.rough]
    for quality, leeway in (("bad", within), ("borderline", -within)):
        if _true_tally(record, record.triggers, leeway)["failed"] > record.plan.test.allowed_failures:
            return quality
    return "good"


def _true_tally(record: Record, triggers: list[Trigger], milder: float) -> Counter[str]:
    """How many devices of a lot's acceptance truly passed, and failed, with that much leeway."""
    steps: dict[int, dict[str, Stimulus]] = defaultdict(dict)
    for trigger in triggers:
        for stimulus in trigger.stimuli:
            steps[stimulus["device"]][trigger.intent["step"] if trigger.intent else ""] = stimulus
    return Counter(
        _truly(record.plan, each.get("no-fire"), each.get("all-fire"), milder) for each in steps.values()
    )


def _truly(plan: Any, dwell: Stimulus | None, pulse: Stimulus | None, milder: float) -> str:
    halves = {_dwell_truly(plan.no_fire, dwell, milder), _pulse_truly(plan.all_fire, pulse, milder)}
    return next(each for each in ("failed", "untried", "passed") if each in halves)


def _dwell_truly(specified: Any, dwell: Stimulus | None, milder: float) -> str:
    if not (specified and dwell):
        return "untried" if specified else "passed"
    if dwell["fired"] or dwell["dud"]:
        return "failed"
    is_as_severe = (
        dwell["current_A"] >= (specified.current_A or 0) * (1 - milder)
        and dwell["power_W"] >= (specified.power_W or 0) * (1 - 2 * milder)
        and dwell["width_s"] >= specified.dwell_s * (1 - milder)
    )
    return "passed" if is_as_severe else "untried"


def _pulse_truly(specified: Any, pulse: Stimulus | None, milder: float) -> str:
    if not (specified and pulse):
        return "untried" if specified else "passed"
    if pulse["fired"] and pulse["time_to_function_s"] <= specified.max_time_to_function_s * (1 + milder):
        return "passed" if pulse["current_A"] <= specified.current_A * (1 + milder) else "untried"
    # The bench aims 1 % low, and allows itself 3 % about its aim.
    is_fair = pulse["current_A"] > 0.96 * specified.current_A and not pulse["cut_short"]
    return "failed" if is_fair or pulse["dud"] else "untried"


def false_passes(evidence: Evidence) -> Iterator[str]:
    """At any time that the operator asked, and not only at the end."""
    for record in evidence.records:
        for triggers in {triggers for verdict, triggers in record.verdicts if verdict == "pass"}:
            true = _true_tally(record, record.triggers[:triggers], _MILDER_WITHIN[evidence.scenario.rough])
            test = record.plan.test
            if true["failed"] > test.allowed_failures or true["passed"] + true["failed"] < test.devices:
                yield f"{record.path.name} passed, and its devices truly {dict(true)}"


def false_fails(evidence: Evidence) -> Iterator[str]:
    """Once the operator has settled what was unknown, no fault or blow has cost a good lot its pass."""
    for record in evidence.records:
        if record.verdicts and not record.given_up and is_finished(record.events):
            verdict = record.verdicts[-1][0]
            must_pass = true_quality(evidence, record) == "good" and not _is_failed_by_doubt(record)
            if verdict == "incomplete" or (verdict == "fail" and must_pass):
                yield f"{record.path.name} ended as {verdict}"


def _is_failed_by_doubt(record: Record) -> bool:
    """A device is whole after an all-fire pulse that nobody saw. It has failed, even if none came."""
    whole = {
        each["device"]
        for each in record.events
        if each["kind"] == "corrected" and each["outcome"] == "no-fire"
    }
    return any(
        shot["device"] in whole and shot["step"] == "all-fire" and shot["outcome"] == "unknown"
        for shot in shots_in(record.events).values()
        if shot["kind"] == "shot"
    )


def unfinished(evidence: Evidence) -> Iterator[str]:
    yield from evidence.troubles
    for session in {record.session for record in evidence.records}:
        files = [record for record in evidence.records if record.session is session]
        if all(record.given_up == "refused as an old copy" for record in files):
            yield f"every copy of {session.path.name} was refused as old"
    for record in evidence.records:
        ending = latest(record.events, "session_finished")
        if not record.given_up and not (ending.get("complete") or record.verdicts):
            yield f"{record.path.name} ended with {ending}"
        yield from (str(each) for each in record.events if "Report this as a bug" in each.get("message", ""))
