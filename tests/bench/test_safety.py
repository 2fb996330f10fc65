"""Every state that the safety machine can reach, by any order of events, held to the rules.

Time goes in whole ticks, and each state is shifted so that it is now tick 0. Beside the machine runs a
`History`, which knows only what happened and what was granted.
"""

from collections import deque
from dataclasses import replace
from functools import cache
from math import inf
from typing import NamedTuple

import pytest

from daq.bench import safety
from daq.bench import safety_events as on
from daq.bench.safety import Rules, Safety
from daq.bench.stop import Stop
from daq.bench_state import BenchState

RULES = Rules(lease_s=1, misfire_wait_s=2)
SPACING = 1
LONG_AGO = 3
STOP = Stop("abort", "")
TICK = on.Event()
EVENTS = [
    *(TICK, on.Confirm(), on.Arm(), on.Energise(), on.Released()),
    *(on.Connect(is_device=True), on.Connect(is_device=False), on.Trigger(SPACING), on.Flowing(until=1)),
    *(on.Observed(seen_to_fire=True), on.Observed(seen_to_fire=False)),
    *(on.Read(True, True, 0), on.Read(False, True, 0), on.Read(True, False, 0), on.Read(True, True, -2)),
    *(on.Trip(STOP), on.Trip(STOP, for_good=True), on.MadeSafe(()), on.MadeSafe(safety.NOT_MADE_SAFE)),
    *(on.RelaysTested(stuck=True), on.RelaysTested(stuck=False), on.LoadWanted(True), on.LoadWanted(False)),
    *(on.Recalled(wait_owed=True), on.Recalled(wait_owed=False), on.Recalled(False, relay_stuck=True)),
]


class History(NamedTuple):
    # Ticks left to an operator's word that nothing has voided, or None.
    word: int | None = None
    seen_closed: bool = False
    armed: bool = False
    retired: bool = False
    is_off: bool = False
    stuck: bool = False
    is_virgin: bool = True
    in_doubt: bool = True
    since_misfire: int = 0
    since_current: int = -1
    door_moves_owed: int = 0

    def after(self, event):
        match event:
            case on.Confirm():
                return self._replace(word=RULES.lease_s, seen_closed=False)
            case on.Arm():
                return self._replace(armed=True, is_off=False, is_virgin=False)
            case on.Read(door_closed, key_on, asked_at):
                left = RULES.lease_s + asked_at
                is_good = self.word is not None and door_closed and key_on and left >= 0
                owed = self.door_moves_owed - (self.door_moves_owed == (1 if door_closed else 2))
                return self._replace(
                    word=left if is_good else None, seen_closed=is_good, door_moves_owed=owed
                )
            case on.Trip(_, for_good):
                return self._replace(word=None, retired=self.retired or for_good)
            case on.Released():
                return self._replace(word=None, armed=False)
            case on.Connect(is_device=True):
                return self._replace(in_doubt=True, since_misfire=0 if self.in_doubt else self.since_misfire)
            case on.Flowing():
                return self._replace(since_current=-1)
            case on.Observed(seen_to_fire) if self.armed:
                return self._replace(in_doubt=False, since_misfire=self.since_misfire if seen_to_fire else 0)
            case on.MadeSafe(unconfirmed) if not (self.armed and self.word is not None):
                since = 0 if self.in_doubt else self.since_misfire
                doubt = self.in_doubt and bool(unconfirmed)
                return self._replace(
                    is_off=not unconfirmed, since_current=0, since_misfire=since, in_doubt=doubt
                )
            case on.RelaysTested(stuck):
                return self._replace(stuck=stuck)
            case on.LoadWanted(wanted):
                return self._replace(door_moves_owed=2 * wanted)
            case on.Recalled(wait_owed, stuck):
                known = self._replace(is_virgin=False, stuck=self.stuck or stuck)
                if wait_owed:
                    return known._replace(since_misfire=0)
                return known._replace(in_doubt=False, since_misfire=2) if self.is_virgin else known
        return self

    def tick(self):
        return self._replace(
            word=self.word - 1 if self.word else None,
            since_misfire=min(self.since_misfire + 1, RULES.misfire_wait_s),
            since_current=min(self.since_current + 1, SPACING),
        )


def shifted(state, ticks):
    def moment(at, matters_for):
        return at - ticks if at - ticks >= -matters_for else -inf

    return replace(
        state,
        lease_until=moment(state.lease_until, 0),
        misfire_at=moment(state.misfire_at, RULES.misfire_wait_s - 1),
        last_current_at=moment(state.last_current_at, SPACING - 1),
        armed_at=-inf if state.armed_at == -inf else -LONG_AGO,
        stopped_by=state.stopped_by and STOP,
        door_closed=False,
    )


def broken_by_granting(event, past):
    has_word = past.word is not None and past.seen_closed and not past.retired
    match event:
        case on.Arm() if not (has_word and past.is_off):
            return "rule 1: armed with no standing word, or before it was made safe"
        case on.Arm() if past.door_moves_owed:
            return "rule 6: a load was taken as new though the door has not moved"
        case on.Energise() | on.Connect() | on.Trigger() if not (has_word and past.armed):
            return "rule 1: energised while not armed"
        case on.Connect() | on.Trigger() if past.stuck:
            return "rule 4: connected with a relay stuck"
        case on.Trigger() if past.since_current < SPACING:
            return "rule 6: stimuli too close"
    return None


def broken_by_showing(shown, past):
    if shown in (BenchState.SAFE, BenchState.MISFIRE_WAIT) and (past.armed or not past.is_off or past.stuck):
        return "rule 8: shown as off, which was not confirmed"
    if shown is BenchState.SAFE and (past.in_doubt or past.since_misfire < RULES.misfire_wait_s):
        return "rule 9: safe to open too early"
    return None


def if_granted(past):
    """For each event, the rule that granting it would break, and the history after it."""
    return [
        (broken_by_granting(each, past), past.tick() if each is TICK else past.after(each)) for each in EVENTS
    ]


def walk():
    """The first rule that is broken, the states met, and all that was ever granted or shown."""

    @cache
    def steps(state):
        return [safety.step(shifted(state, 1) if each is TICK else state, each, 0, RULES) for each in EVENTS]

    settled, granted = cache(shifted), cache(if_granted)
    seen = {start := (Safety(), History())}
    waiting, outcomes = deque([start]), set()
    while waiting:
        state, past = waiting.popleft()
        outcomes.add(shown := state.shown(0, RULES))
        if broken := broken_by_showing(shown, past):
            return broken, seen, outcomes
        for event, (after, refusal), (breach, later) in zip(EVENTS, steps(state), granted(past), strict=True):
            if isinstance(event, on.Flowing) and not state.is_live:
                continue
            if not refusal and breach:
                return breach, seen, outcomes
            outcomes.add(None if refusal else type(event))
            reached = (settled(after, 0), past if refusal and event is not TICK else later)
            if reached not in seen:
                seen.add(reached)
                waiting.append(reached)
    return None, seen, outcomes


def test_no_order_of_events_breaks_a_rule():
    broken, seen, outcomes = walk()
    print(f"{len({state for state, _ in seen})} states, {len(seen)} with their histories")
    assert broken is None
    assert outcomes >= {*BenchState, *map(type, EVENTS)}


def test_it_starts_unknown_and_owes_the_wait():
    assert Safety().shown(1e9, RULES) is BenchState.UNKNOWN
    assert Safety().wait_left_s(1e9, RULES) == RULES.misfire_wait_s


@pytest.mark.parametrize(
    ("target", "name", "fault", "rule"),
    [
        (safety, "_lapse", lambda rules: None, "rule 1"),
        (safety, "objection", lambda door_closed, key_on: None if door_closed else STOP, "rule 1"),
        (Safety, "awaits_door", False, "rule 6"),
        (Safety, "wait_left_s", lambda self, now, rules: 0, "rule 9"),
    ],
)
def test_the_walk_finds_a_fault_that_is_put_in(monkeypatch, target, name, fault, rule):
    monkeypatch.setattr(target, name, fault)
    assert walk()[0].startswith(rule)
