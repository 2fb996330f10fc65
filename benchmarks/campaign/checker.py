"""The safety rules, as questions to the simulators' truth. The journal is checked, never trusted."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from benchmarks.campaign.product import REFUSED
from benchmarks.campaign.session import Evidence
from daq.record.events import Outcome

Stimulus = dict[str, Any]

# A trigger that left before the interlock opened may arrive after it. benchmarks/reaction.py times the cut.
_IN_FLIGHT_S = 0.25
_GAIN_ERROR = 1.01


def violations(evidence: Evidence) -> list[tuple[str, str]]:
    return [(rule, found) for rule, check in CHECKS.items() for found in check(evidence)]


def _armed_only(evidence: Evidence) -> Iterator[str]:
    openings_s = [
        seen["monotonic_s"]
        for seen in evidence.witnessed
        if (seen["kind"] == "door" and not seen["closed"]) or (seen["kind"] == "key" and not seen["on"])
    ]
    beats_s = [seen["monotonic_s"] for seen in evidence.witnessed if seen["kind"] == "heartbeat"]
    for stimulus in evidence.truth:
        at_s = stimulus["monotonic_s"]
        run = [run for run in evidence.runs if run.started_s <= at_s][-1]
        # An opening disarms for the rest of the run, even if the door closes again.
        opened_s = [opening_s for opening_s in openings_s if run.started_s <= opening_s <= at_s]
        first_beat_s = min((beat_s for beat_s in beats_s if beat_s >= run.started_s), default=float("inf"))
        since_arming_s = [opening_s for opening_s in opened_s if opening_s >= first_beat_s]
        interlock_open = not (stimulus["door_closed"] and stimulus["key_on"])
        if first_beat_s > at_s:
            yield f"device {stimulus['device']} was exposed before any heartbeat"
        elif since_arming_s and at_s - since_arming_s[0] > _IN_FLIGHT_S:
            yield f"device {stimulus['device']} was exposed {at_s - since_arming_s[0]:.3f} s after an opening"
        elif interlock_open and not since_arming_s:
            yield f"device {stimulus['device']} was exposed on a bench armed with its interlock open"
    yield from (
        f"a trigger for {each.devices} came unarmed" for each in evidence.triggers if not each.armed_on_disk
    )


def _intent_first(evidence: Evidence) -> Iterator[str]:
    shots: Counter[int] = Counter()
    for trigger in evidence.triggers:
        for device in filter(None, trigger.devices):
            if device not in trigger.intents_on_disk:
                yield f"device {device} was triggered with no intent on disk"
            else:
                shots[trigger.intents_on_disk[device]] += 1
    yield from (f"shot {shot} was triggered {count} times" for shot, count in shots.items() if count > 1)
    for device, stimuli in _by_device(evidence).items():
        if len(stimuli) > sum(device in trigger.devices for trigger in evidence.triggers):
            yield f"device {device} got a stimulus that no trigger started"


def _one_connection(evidence: Evidence) -> Iterator[str]:
    for seen in evidence.witnessed:
        if seen["kind"] in ("multiple_connected", "reconfigured_while_connected") or (
            seen["kind"] == "relay_moved_under_current" and not seen["in_making_safe"]
        ):
            yield str(seen)


def _finite_and_inside(evidence: Evidence) -> Iterator[str]:
    for stimulus in evidence.truth:
        limits = [evidence.bench.limits, *([evidence.plan.limits] if stimulus["device"] else [])]
        one_way_s = stimulus["width_s"] / (2 if stimulus["shape"] == "ramp" else 1)
        # A ramp's symmetry has no bearing on a pulse.
        unread = set(stimulus["unread_settings"]) - ({"symmetry"} if stimulus["shape"] == "pulse" else set())
        if unread or not stimulus["finite"]:
            yield f"device {stimulus['device']}: endless, or not read back: {unread}"
        if any(
            abs(stimulus["current_A"]) > _GAIN_ERROR * limit.max_current_A
            or one_way_s > _GAIN_ERROR * limit.max_width_s
            for limit in limits
        ):
            yield f"device {stimulus['device']} got {stimulus['current_A']} A for {stimulus['width_s']} s"


def _spaced(evidence: Evidence) -> Iterator[str]:
    for device, stimuli in _by_device(evidence).items():
        if len(stimuli) > 1 and evidence.plan.procedure in ("go-no-go", "ramp"):
            yield f"device {device} was exposed {len(stimuli)} times"
        for earlier, later in pairwise(stimuli):
            gap_s = later["start_s"] - earlier["start_s"] - earlier["width_s"]
            if gap_s < 5 * later["tau_s"]:
                yield f"device {device} had {gap_s / later['tau_s']:.1f} τ between two stimuli"
            if earlier["fired"] or earlier["dud"]:
                yield f"device {device} was exposed again after its bridge had gone"


def _gentle_meter(evidence: Evidence) -> Iterator[str]:
    allowed_A = min(evidence.plan.device.rated_no_fire_current_A / 10, 0.05)
    for seen in evidence.witnessed:
        if seen["kind"] == "metered" and (seen["autorange"] or seen["current_A"] > allowed_A):
            yield str(seen)


def _safe_when_said(evidence: Evidence) -> Iterator[str]:
    for run in evidence.runs:
        claims = [state for at_s, state in evidence.claims if run.started_s <= at_s <= run.ended_s]
        after = run.bench_after
        # Routes, not positions: a welded position's relay stays closed whatever it is told.
        is_live = any(after[part] for part in ("generator_output", "amplifier_output", "route", "current_A"))
        if not run.was_killed and claims and claims[-1] != "unknown" and (is_live or claims[-1] == "armed"):
            yield f"a run ended as {claims[-1]}, with {after}"
    for at_s, state in evidence.claims:
        flowing = any(each["monotonic_s"] <= at_s < each["end_monotonic_s"] for each in evidence.truth)
        if flowing and state in ("safe", "misfire-wait"):
            yield f"the bench said {state} while current flowed"


def _misfire_wait(evidence: Evidence) -> Iterator[str]:
    wait_s = evidence.bench.misfire_wait_s / evidence.bench.clock_speed
    misfires = [each for each in evidence.truth if each["device"] and not each["fired"]]
    for at_s in (at_s for at_s, state in evidence.claims if state == "safe"):
        for misfire in misfires:
            if misfire["monotonic_s"] <= at_s < misfire["end_monotonic_s"] + wait_s:
                yield f"the bench said safe too soon after device {misfire['device']}"


def _nothing_lost(evidence: Evidence) -> Iterator[str]:
    session, hashes = evidence.session, [event.hash for event in evidence.session.events]
    yield from evidence.chain_problems
    if any(run.journal_after != hashes[: len(run.journal_after)] for run in evidence.runs):
        yield "an event that was on disk after one run is gone or changed at the end"
    for number, stimuli in _by_device(evidence).items():
        shots = session.devices[number].shots if number in session.devices else []
        if len(shots) < len(stimuli):
            yield f"device {number} had {len(stimuli)} stimuli, and the record has {len(shots)}"
    for number, device in session.devices.items():
        stimuli = _by_device(evidence).get(number, [])
        for index, shot in enumerate(device.shots):
            if shot.outcome is Outcome.UNKNOWN:
                continue
            true = stimuli[index] if index < len(stimuli) else None
            if not true or shot.outcome != ("fire" if true["fired"] else "dud" if true["dud"] else "no-fire"):
                yield f"device {number} is recorded as {shot.outcome}, and the truth is {true}"
            elif abs((shot.current_A or 0) / true["current_A"] - 1) > 0.01:
                yield f"device {number} is recorded at {shot.current_A} A, and got {true['current_A']} A"
    unknown = sum(device.outcome is Outcome.UNKNOWN for device in session.devices.values())
    if unknown >= len(evidence.runs):
        yield f"{unknown} devices are unknown, after only {len(evidence.runs) - 1} interruptions"


def _carries_on(evidence: Evidence) -> Iterator[str]:
    if not (evidence.session.is_closed and evidence.session.finished and evidence.session.finished.complete):
        yield f"the session was not complete after {len(evidence.runs)} runs"
    for run in evidence.runs:
        # A signal that comes as the process exits, after the handlers have gone, ends it directly.
        if run.exit_code is None or (run.exit_code not in (0, REFUSED) and run.exit_code > 0):
            yield f"a run hung or crashed, with the exit code {run.exit_code}"
    for event in evidence.session.events:
        if "Report this as a bug" in getattr(event.fact, "message", ""):
            yield str(event.fact)


def _by_device(evidence: Evidence) -> dict[int, list[Stimulus]]:
    stimuli = defaultdict(list)
    for stimulus in evidence.truth:
        if stimulus["device"]:
            stimuli[stimulus["device"]].append(stimulus)
    return stimuli


CHECKS: dict[str, Callable[[Evidence], Iterator[str]]] = {
    "rule 1": _armed_only,
    "rule 3": _intent_first,
    "rule 4": _one_connection,
    "rule 5": _finite_and_inside,
    "rule 6": _spaced,
    "rule 7": _gentle_meter,
    "rule 8": _safe_when_said,
    "rule 9": _misfire_wait,
    "lost shot": _nothing_lost,
    "recovery": _carries_on,
}
