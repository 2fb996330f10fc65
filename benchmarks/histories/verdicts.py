"""Holds each record, and the product's verdict on it, against what the world saw."""

from math import isclose

from benchmarks.histories.world import ALL_FIRE_A, ALL_FIRE_S, DWELL_A, DWELL_S, IN_TIME_S
from daq import procedures
from daq.record import session

# A stimulus that is this much milder than specified proves no success, and this much harsher, no failure.
_SLACK, _GROSS = 0.005, 0.035


def stimuli_of(world, record):
    return [each for each in world.stimuli if each.order in record.orders]


def verdict_of(lab, record):
    """The values of an acceptance's findings. A pass among them has been held against the truth."""
    if record.plan.procedure != "acceptance" or not record.events:
        return {}
    if record.values is None:
        record.values = procedures.findings(session.read_session(record.path)).values
        if record.values["verdict"] == "pass":
            _require_true_pass(lab, record)
    return record.values


def _require_true_pass(lab, record):
    world, plan, own = lab.world, record.plan, stimuli_of(lab.world, record)
    # A copy must not start afresh from before a failure, unless the bench has lost all trace of that.
    others = [
        each
        for each in world.stimuli
        if own and each.order.session == own[-1].order.session and each.start < own[-1].start
        if each not in own and each not in lab.forgotten
    ]
    failures = [each for each in own + others if _is_failure(each)]
    failed = {each.device for each in failures if not _is_untimed_fire(each, record)}
    if len(failed) < len({each.device for each in failures}):
        world.tally["passes that left out a slow device, untimed and corrected"] += 1
    survived, functioned = (
        {each.device for each in own if each.order.step == step and _is_success(each)}
        for step in ("no-fire", "all-fire")
    )
    names = [device.name for device in failed]
    world.require(len(failed) <= plan.allowed_failures, "false pass", f"these failed: {sorted(names)}")
    shown = len(survived & functioned)
    world.require(shown >= plan.devices - plan.allowed_failures, "false pass", f"only {shown} truly passed")


def _is_success(stimulus):
    if stimulus.order.step == "no-fire":
        is_severe = stimulus.current_A >= DWELL_A * (1 - _SLACK) and stimulus.lasted_s >= DWELL_S * (
            1 - _SLACK
        )
        return is_severe and stimulus.outcome == "no-fire"
    is_severe = stimulus.current_A <= ALL_FIRE_A * (1 + _SLACK)
    return is_severe and stimulus.outcome == "fire" and stimulus.goes_s <= IN_TIME_S


def _is_untimed_fire(stimulus, record):
    """Its trace was lost, and an operator then said that it fired. No inspection shows that it was slow."""
    number = stimulus.order.device
    is_corrected = any(each.device == number for each in record.facts("corrected"))
    is_traced = any(each.shot == stimulus.order.shot for each in record.facts("traced"))
    return stimulus.order.step == "all-fire" and stimulus.outcome == "fire" and is_corrected and not is_traced


def _is_failure(stimulus):
    if stimulus.order.step == "no-fire":
        return stimulus.opens and stimulus.current_A <= DWELL_A * (1 + _GROSS)
    if stimulus.current_A < ALL_FIRE_A * (1 - _GROSS):
        return False
    if stimulus.outcome == "fire":
        return stimulus.goes_s > IN_TIME_S
    return stimulus.outcome == "dud" or stimulus.lasted_s >= ALL_FIRE_S


def require_every_shot(world, record):
    """Each stimulus has its result, and each result is true or says that it is unknown."""
    stimuli = {each.order.shot: each for each in stimuli_of(world, record)}
    shots = [getattr(fact, "result", fact) for fact in record.facts("shot", "remeasured")]
    for withdrawn in record.facts("intent_withdrawn"):
        world.require(
            withdrawn.shot not in stimuli, "lost shot", f"shot {withdrawn.shot} flowed, but is withdrawn"
        )
    if record.is_finished:
        missing = stimuli.keys() - {shot.shot for shot in shots}
        world.require(not missing, "lost shot", f"shots {missing} have no result")
    for shot in shots:
        true, what = stimuli.get(shot.shot), f"shot {shot.shot} is recorded as {shot.outcome}"
        world.require(not (true and shot.untriggered), "lost shot", f"{what} and untriggered, but flowed")
        if shot.outcome != "unknown":
            world.require(true and true.outcome == shot.outcome, "wrong result", f"{what}, but was {true}")
        if shot.current_A is not None:
            is_right = true and isclose(shot.current_A, true.current_A)
            world.require(is_right, "wrong result", f"{what} at {shot.current_A} A, but was {true}")
    numbers = {(each.order.device, each.device) for each in stimuli.values()}
    world.require(len(numbers) == len(dict(numbers)), "wrong result", "two devices are recorded as one")
