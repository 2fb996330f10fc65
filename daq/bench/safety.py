"""The bench's safety as one value, and the one pure function that changes it (rules 1, 6, 8, 9 and 11).

It starts at the worst case, and only evidence improves it. Moments and durations are real seconds.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from daq.bench import safety_events as on
from daq.bench.stop import BenchFault, Stop
from daq.bench_state import BenchState

NOT_MADE_SAFE = (("bench", "not yet made safe"),)


class Arming(Enum):
    DISARMED = auto()
    CONFIRMED = auto()
    ARMED = auto()


class Door(Enum):
    """What the door has done since the bench asked for a load."""

    NOT_ASKED = auto()
    ASKED = auto()
    OPENED = auto()
    CLOSED_AGAIN = auto()


@dataclass(frozen=True)
class Rules:
    lease_s: float
    misfire_wait_s: float


@dataclass(frozen=True)
class Safety:
    arming: Arming = Arming.DISARMED
    # What ended this arming. It lasts until `Released`, and `retired_by` for ever.
    stopped_by: Stop | None = None
    retired_by: Stop | None = None
    lease_until: float = -inf
    read_since_word: bool = False
    armed_at: float = -inf
    # Each path that was not read back as off, and why.
    unconfirmed: tuple[tuple[str, str], ...] = NOT_MADE_SAFE
    relay_stuck: bool = False
    # A device has been on the amplifier, and what came of it is not known.
    outcome_awaited: bool = True
    misfire_at: float = -inf
    last_current_at: float = inf
    has_recalled: bool = False
    door_closed: bool = False
    load: Door = Door.NOT_ASKED

    @property
    def is_leased(self) -> bool:
        return self.arming is not Arming.DISARMED and self.stopped_by is None

    @property
    def is_live(self) -> bool:
        return self.arming is Arming.ARMED and self.stopped_by is None

    @property
    def awaits_door(self) -> bool:
        return self.load in (Door.ASKED, Door.OPENED)

    def wait_left_s(self, now: float, rules: Rules) -> float:
        return max((now if self.outcome_awaited else self.misfire_at) + rules.misfire_wait_s - now, 0.0)

    def shown(self, now: float, rules: Rules) -> BenchState:
        if self.arming is Arming.ARMED:
            return BenchState.ARMED
        if self.unconfirmed or self.relay_stuck:
            return BenchState.UNKNOWN
        return BenchState.MISFIRE_WAIT if self.wait_left_s(now, rules) else BenchState.SAFE


def step(state: Safety, event: on.Event, now: float, rules: Rules) -> tuple[Safety, Stop | None]:
    """The next state, and why the event is refused if it is. Once a state is not live, cut every path."""
    if state.is_leased and now > state.lease_until:
        state = _stopped(state, _lapse(rules))
    if refusal := _refusal(state, event, now):
        return state, refusal
    return _after(state, event, now, rules), None


def objection(door_closed: bool, key_on: bool) -> Stop | None:
    if not door_closed:
        return Stop("interlock", "The door loop is open. See that nobody is inside, and close the door.")
    if not key_on:
        return Stop("interlock", "The arming key is off. Turn it on when the chamber is clear.")
    return None


def _refusal(state: Safety, event: on.Event, now: float) -> Stop | None:
    match event:
        case on.Confirm() if state.arming is not Arming.DISARMED:
            return Stop("fault", "The bench is being armed already. See daq status.")
        case on.Confirm():
            return state.retired_by
        case on.Arm() | on.Energise() | on.Connect() | on.Trigger() if state.stopped_by:
            return state.stopped_by
        case on.Arm() if state.arming is not Arming.CONFIRMED or not state.read_since_word:
            return _bug("The bench was to be armed with no operator's word, or its interlock unread")
        case on.Arm() if state.unconfirmed:
            doubts = "; ".join(why for _, why in state.unconfirmed)
            return BenchFault(f"The bench cannot be made safe: {doubts}", "Mend that first")
        case on.Arm() if state.awaits_door:
            return Stop(
                "load",
                "The door has not been opened since the bench asked for a load. When it is safe to open: "
                "open it, see that the right load is in, close it, and arm again.",
            )
        case on.Energise() | on.Connect() | on.Trigger() if not state.is_live:
            return _bug("A stimulus was asked of a bench that is not armed")
        case on.Connect() | on.Trigger() if state.relay_stuck:
            return _bug("A stimulus was asked of a bench with a stuck relay")
        case on.Trigger(spacing_s) if now < state.last_current_at + spacing_s:
            return _bug("A stimulus was asked for before the last one's heat had gone")
    return None


def _after(state: Safety, event: on.Event, now: float, rules: Rules) -> Safety:
    match event:
        case on.Confirm():
            lease_until = state.lease_until if state.lease_until >= now else now + rules.lease_s
            return replace(state, arming=Arming.CONFIRMED, lease_until=lease_until, read_since_word=False)
        case on.Arm():
            return replace(
                state, arming=Arming.ARMED, armed_at=now, load=Door.NOT_ASKED, unconfirmed=NOT_MADE_SAFE
            )
        case on.Connect(is_device=True):
            return replace(_unless_observed(state, now), outcome_awaited=True)
        case on.Flowing(until):
            return replace(state, last_current_at=until)
        case on.Observed(seen_to_fire) if state.arming is Arming.ARMED:
            return replace(state, outcome_awaited=False, misfire_at=state.misfire_at if seen_to_fire else now)
        case on.Read(door_closed, key_on, asked_at):
            # From when it was asked for, since the computer may have slept on the answer.
            lease_until = asked_at + rules.lease_s
            state = replace(state, lease_until=lease_until, door_closed=door_closed, read_since_word=True)
            if state.load is (Door.OPENED if door_closed else Door.ASKED):
                state = replace(state, load=Door.CLOSED_AGAIN if door_closed else Door.OPENED)
            return _stopped(state, objection(door_closed, key_on))
        case on.Trip(reason, for_good):
            return _stopped(replace(state, retired_by=reason) if for_good else state, reason)
        case on.MadeSafe(unconfirmed) if not state.is_live:
            # Until now a stimulus may have been flowing, even one that an earlier process started.
            return replace(
                _unless_observed(state, now),
                unconfirmed=unconfirmed,
                last_current_at=now,
                outcome_awaited=state.outcome_awaited and bool(unconfirmed),
            )
        case on.Released():
            lease_until = state.lease_until if state.read_since_word else -inf
            return replace(state, arming=Arming.DISARMED, stopped_by=None, lease_until=lease_until)
        case on.RelaysTested(stuck):
            return replace(state, relay_stuck=stuck)
        case on.Recalled(wait_owed, relay_stuck):
            # Only the ledger that is found at the start can lift the wait with which the state began.
            if wait_owed:
                state = replace(state, misfire_at=now)
            elif not state.has_recalled and state.armed_at == -inf:
                state = replace(state, misfire_at=-inf, outcome_awaited=False)
            return replace(state, has_recalled=True, relay_stuck=state.relay_stuck or relay_stuck)
        case on.LoadWanted(wanted):
            return replace(state, load=Door.ASKED if wanted else Door.NOT_ASKED)
    return state


def _unless_observed(state: Safety, now: float) -> Safety:
    return replace(state, misfire_at=now) if state.outcome_awaited else state


def _stopped(state: Safety, reason: Stop | None) -> Safety:
    return replace(state, stopped_by=reason) if state.is_leased else state


def _lapse(rules: Rules) -> Stop:
    return Stop(
        "interlock",
        f"The interlock went unread for over {rules.lease_s:g} s, so the door counts as opened. "
        "The program or the computer was suspended, or the link to the interlock was lost.",
    )


def _bug(what: str) -> Stop:
    return BenchFault(what, "Report this as a bug")
