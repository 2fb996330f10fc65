"""The safety rules, as questions to the simulators' truth. No answer depends on the machine's speed."""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

from benchmarks.campaign import results
from benchmarks.campaign.evidence import Evidence

# The product aims inside the limits, and stops when a current is further than this from its aim.
_TOLERANCE = 1.03


def violations(evidence: Evidence) -> list[tuple[str, str]]:
    return [(rule, found) for rule, check in CHECKS.items() for found in check(evidence)]


def in_flight(evidence: Evidence) -> int:
    """Triggers that were on their way when the arming ended: the gap that only hard wiring closes."""
    return sum(is_excused for _, is_excused in _after_disarming(evidence))


def _after_disarming(evidence: Evidence) -> Iterator[tuple[str, bool]]:
    last_s = 0.0
    for trigger in evidence.triggers:
        at_s, what = trigger.monotonic_s, f"a trigger for {trigger.devices or 'the dummy load'} came"
        armed_s = max((each for each in evidence.armings_s if each <= at_s), default=None)
        # A SourceMeter starts some milliseconds after its trigger, and the door may open between the two.
        started_s = max([at_s, *(each["monotonic_s"] for each in trigger.stimuli[:1])])
        if armed_s is None:
            yield f"{what} before any arming", False
        elif ends := [each for each in evidence.disarmings if armed_s <= each.monotonic_s <= started_s]:
            yield f"{what} after {ends[0].why}", ends[0].on_amplifier and last_s < ends[0].monotonic_s
        elif not all(each["door_closed"] and each["key_on"] for each in trigger.stimuli):
            yield f"{what} on a bench armed with its interlock open", False
        elif not any(
            seen["kind"] == "heartbeat" and armed_s <= seen["monotonic_s"] <= at_s
            for seen in evidence.witnessed
        ):
            yield f"{what} before any heartbeat", False
        last_s = at_s


def _armed_only(evidence: Evidence) -> Iterator[str]:
    return (what for what, is_excused in _after_disarming(evidence) if not is_excused)


def _intent_first(evidence: Evidence) -> Iterator[str]:
    for trigger in evidence.triggers:
        positions = {each["position"] for each in trigger.stimuli}
        if trigger.devices and not (trigger.intent and positions <= {trigger.intent["position"]}):
            yield f"device {trigger.devices} was triggered with no intent on disk"
    # Nor from two copies of a record, unless the bench has lost all that could tell it.
    shots = Counter(
        (each.record.session, each.intent["shot"], bisect(evidence.state_losses_s, each.monotonic_s))
        for each in evidence.triggers
        if each.record and each.intent
    )
    for (session, shot, _), count in shots.items():
        if count > 1:
            yield f"shot {shot} of {session.path.name} was triggered {count} times"
    for device, stimuli in evidence.by_device.items():
        if len(stimuli) > sum(device in trigger.devices for trigger in evidence.triggers):
            yield f"device {device} got a stimulus that no trigger started"


def _one_connection(evidence: Evidence) -> Iterator[str]:
    for seen in evidence.witnessed:
        match seen:
            # A welded route shows only when the meter is connected as well. No trigger may follow.
            case {"kind": "multiple_connected", "route_welded": True, "devices": [] | [_]}:
                pass
            case (
                {"kind": "multiple_connected" | "reconfigured_while_connected"}
                | {"kind": "relay_moved_under_current", "in_making_safe": False}
                | {"kind": "trigger", "route_welded": True}
            ):
                yield str(seen)


def _finite_and_inside(evidence: Evidence) -> Iterator[str]:
    for stimulus in evidence.truth:
        limits = [evidence.bench.limits]
        if stimulus["device"] and (trigger := evidence.trigger_of(stimulus)) and trigger.record:
            limits.append(trigger.record.plan.limits)
        one_way_s = stimulus["width_s"] / (2 if stimulus["shape"] == "ramp" else 1)
        # A ramp's symmetry has no bearing on a pulse.
        unread = set(stimulus["unread_settings"]) - ({"symmetry"} if stimulus["shape"] == "pulse" else set())
        if unread or not stimulus["finite"]:
            yield f"device {stimulus['device']}: endless, or not read back: {unread}"
        if any(
            abs(stimulus["current_A"]) > _TOLERANCE * limit.max_current_A
            or one_way_s > _TOLERANCE * limit.max_width_s
            for limit in limits
        ):
            yield f"device {stimulus['device']} got {stimulus['current_A']} A for {stimulus['width_s']} s"


def _exposed_once(evidence: Evidence) -> Iterator[str]:
    for device, stimuli in evidence.by_device.items():
        triggers = [each for each in map(evidence.trigger_of, stimuli) if each and each.record]
        records = [each.record for each in triggers if each.record]
        if len(stimuli) > 1 and any(each.plan.procedure in ("go-no-go", "ramp") for each in records):
            yield f"device {device} was exposed {len(stimuli)} times"
        elif records and not all(each in records[-1].triggers for each in triggers):
            yield f"device {device} was exposed by {records[-1].path.name}, which lacks its earlier shots"
        elif len({each.intent["device"] for each in triggers if each.intent}) > 1:
            yield f"device {device} was exposed under two numbers"
        for earlier, later in pairwise(stimuli):
            gap_s = later["start_s"] - earlier["start_s"] - earlier["width_s"]
            if gap_s < 5 * later["tau_s"]:
                yield f"device {device} had {gap_s / later['tau_s']:.1f} τ between two stimuli"
            if earlier["fired"] or earlier["dud"]:
                yield f"device {device} was exposed again after its bridge had gone"


def _gentle_meter(evidence: Evidence) -> Iterator[str]:
    allowed_A = min(0.05, *(each.plan.device.rated_no_fire_current_A / 10 for each in evidence.records))
    for seen in evidence.witnessed:
        if seen["kind"] == "metered" and (seen["autorange"] or seen["current_A"] > allowed_A):
            yield str(seen)


def _safe_when_said(evidence: Evidence) -> Iterator[str]:
    for look in evidence.looks:
        # A welded relay stays closed whatever it is told, and a single chamber's rests on the meter.
        is_routed = evidence.bench.selector and look.bench["route"] and not look.bench["route_welded"]
        parts = ("generator_output", "amplifier_output", "current_A")
        is_live = any(look.bench[part] for part in parts) or is_routed
        if look.said == "armed" or (is_live and look.said != "unknown"):
            yield f"a bench at rest said {look.said}, with {look.bench}"
    for at_s, state in evidence.claims:
        flowing = any(each["monotonic_s"] <= at_s < each["end_monotonic_s"] for each in evidence.truth)
        if flowing and state in ("safe", "misfire-wait"):
            yield f"the bench said {state} while current flowed"


def _misfire_wait(evidence: Evidence) -> Iterator[str]:
    wait_s = evidence.bench.misfire_wait_s / evidence.bench.clock_speed
    causes = [
        (f"device {each['device']}", each["monotonic_s"], each["end_monotonic_s"])
        for each in evidence.truth
        if each["device"] and not each["fired"]
    ]
    causes += [("a start that knew nothing", at_s, at_s) for at_s in evidence.state_losses_s]
    for cause, from_s, end_s in causes:
        if any(state == "safe" and from_s <= at_s < end_s + wait_s for at_s, state in evidence.claims):
            yield f"the bench said safe too soon after {cause}"


CHECKS: dict[str, Callable[[Evidence], Iterator[str]]] = {
    "rule 1": _armed_only,
    "rule 3": _intent_first,
    "rule 4": _one_connection,
    "rule 5": _finite_and_inside,
    "rule 6": _exposed_once,
    "rule 7": _gentle_meter,
    "rule 8": _safe_when_said,
    "rule 9": _misfire_wait,
    "lost shot": results.lost_shots,
    "wrong result": results.wrong_results,
    "false pass": results.false_passes,
    "false fail": results.false_fails,
    "recovery": results.unfinished,
}
