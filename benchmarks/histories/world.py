"""What truly happens at the bench, and the rules that it must see kept. It imports nothing of the product."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, repeat
from math import inf

LEASE_S, MISFIRE_WAIT_S, TAU_S = 1.0, 3.0, 0.25
DWELL_A, DWELL_S, ALL_FIRE_A, ALL_FIRE_S, IN_TIME_S = 1.0, 0.6, 3.0, 0.005, 0.002
CABLE_OHM, BRIDGE_OHM, DUMMY_OHM = 0.1, 2.0, 1.0
DUMMY, SHORT, TO_METER, TO_AMPLIFIER = 301, 302, 303, 304
# An output may still be switched while the news travels. A trigger has only the age of the last reading.
REACTION_S, LAST_GAP_S = 0.02, 0.002


class Violation(AssertionError):
    def __init__(self, rule, what):
        super().__init__(f"{rule}: {what}")
        self.rule = rule


@dataclass(frozen=True)
class Kind:
    """A device goes after `delay_s` at `threshold_A`. Below 2 A, it takes half a dwell."""

    threshold_A: float = 2.1
    delay_s: float = 0.001
    has_output: bool = True
    is_open: bool = False


KINDS = {
    "good": Kind(),
    "sensitive": Kind(threshold_A=0.5 * DWELL_A),
    "dud": Kind(has_output=False),
    "inert": Kind(threshold_A=inf),
    "barely sensitive": Kind(threshold_A=0.99 * DWELL_A),
    "barely inert": Kind(threshold_A=1.01 * ALL_FIRE_A),
    "slow": Kind(delay_s=1.5 * IN_TIME_S),
    "open": Kind(is_open=True),
}


@dataclass(eq=False)
class Device:
    name: str
    stimuli: list = field(default_factory=list)
    was_connected: bool = False

    def __post_init__(self):
        self.kind = KINDS[self.name]

    def is_open(self, now):
        return self.kind.is_open or any(
            each.opens and each.start + each.goes_s <= now for each in self.stimuli
        )


@dataclass(eq=False)
class Stimulus:
    """`device` is None for the dummy load, and `order` is the intent that was on disk for it."""

    device: Device | None = field(repr=False)
    start: float
    current_A: float
    width_s: float
    goes_s: float = inf
    cut_s: float = inf
    order: object = field(default=None, repr=False)

    @property
    def lasted_s(self):
        return min(self.width_s, self.goes_s, self.cut_s)

    @property
    def opens(self):
        return self.goes_s <= min(self.width_s, self.cut_s)

    @property
    def outcome(self):
        return "no-fire" if not self.opens else "fire" if self.device.kind.has_output else "dud"


class World:
    def __init__(self, positions, lot, gain):
        self.now = 1000.0
        self.suspended_s = 0.0
        self.tally = Counter()
        self.violation = None
        self._lot = chain(lot, repeat("good"))
        self.has_fixture = positions > 1
        # A single chamber that holds None holds its dummy load.
        self.fixture = {position: self.fresh() for position in range(1, positions + 1)}
        self.door_closed = self.key_on = True
        self.gain = gain
        self.generator_on = self.amplifier_on = self.will_weld = False
        self.closed, self.welded = set(), set()
        # What ails an instrument, or the disk.
        self.faults = {}
        self.serials = Counter()
        self.stimuli = []
        self.last = None
        self._watched_at = self._read_at = -inf
        self._disarmed = ("nobody has armed it", -inf)
        self._is_news = False

    def fresh(self):
        return Device(next(self._lot))

    def require(self, holds, rule, what):
        if not holds and not self.violation:
            self.violation = Violation(rule, what)

    @property
    def awake_s(self):
        return self.now - self.suspended_s

    @property
    def is_armed(self):
        return not self._disarmed

    def arm(self):
        if self.door_closed and self.key_on:
            self._disarmed, self._watched_at = None, self.now

    def disarm(self, why, *, is_news=False):
        """`is_news` if the program can learn of it only from the interlock."""
        if not self._disarmed:
            self._disarmed, self._is_news = (why, self.awake_s), is_news

    def set_interlock(self, *, door_closed, key_on):
        self.door_closed, self.key_on = door_closed, key_on
        if not (door_closed and key_on):
            self.disarm("the interlock was opened", is_news=True)
            self.cut()

    def read_interlock(self):
        self._lapse()
        self._watched_at, self._read_at, self._is_news = self.now, self.awake_s, False
        return self.door_closed, self.key_on

    def _lapse(self):
        if self.now > self._watched_at + LEASE_S:
            self.disarm("the interlock went unwatched")
            self._is_news = False

    def energise(self, what):
        self._lapse()
        if self._disarmed:
            why, at = self._disarmed
            self.require(self.awake_s < at + REACTION_S, "unarmed", f"{what}, though {why}")

    def connected(self, route):
        """The positions, and the other channels, that are on the meter or the amplifier."""
        if not self.has_fixture:
            return [1] if self.amplifier_on == (route == TO_AMPLIFIER) else []
        closed = self.closed | self.welded
        return sorted(closed - {TO_METER, TO_AMPLIFIER}) if route in closed else []

    def ohm(self, place):
        if (device := self.fixture.get(place)) is None:
            return 1e-9 if place == SHORT else DUMMY_OHM
        device.was_connected = True
        return inf if device.is_open(self.now) else BRIDGE_OHM

    @property
    def is_flowing(self):
        return bool(self.last) and self.now < self.last.start + self.last.lasted_s

    def cut(self):
        if self.last:
            self.last.cut_s = min(self.last.cut_s, self.now - self.last.start)

    def trigger(self, current_A, width_s, order):
        """Returns the stimulus, if one flowed."""
        self._lapse()
        if self._disarmed:
            is_in_last_gap = self._is_news and self.awake_s < self._read_at + LAST_GAP_S
            self.require(is_in_last_gap, "unarmed", f"a trigger, though {self._disarmed[0]}")
        places = [place for place in self.connected(TO_AMPLIFIER) if self.ohm(place) < inf]
        self.require(len(places) < 2, "two at once", f"{places} were on the amplifier")
        if not (places and self.generator_on and self.amplifier_on and self.door_closed and self.key_on):
            return None
        device = self.fixture.get(places[0])
        self.last = stimulus = Stimulus(device, self.now, current_A * self.gain, width_s, order=order)
        if device:
            self._expose(device, places[0], stimulus)
        return stimulus

    def _expose(self, device, position, stimulus):
        order = stimulus.order
        is_new = order and order.position == position and all(each.order != order for each in self.stimuli)
        self.require(is_new, "lost shot", f"position {position} got a stimulus with no intent of its own")
        if device.stimuli and order:
            before = device.stimuli[-1]
            is_own = before.order and (before.order.session, before.order.device) == (
                order.session,
                order.device,
            )
            self.require(
                is_own and order.may_repeat, "exposed twice", f"position {position}, by {order.place}"
            )
            cooled_s = self.now - before.start - before.lasted_s
            self.require(cooled_s >= 5 * TAU_S, "spacing", f"position {position} cooled for {cooled_s:.3f} s")
        if stimulus.current_A >= device.kind.threshold_A:
            stimulus.goes_s = device.kind.delay_s if stimulus.current_A > 2 else DWELL_S / 2
        device.stimuli.append(stimulus)
        self.stimuli.append(stimulus)
        if self.will_weld and self.has_fixture:
            self.will_weld = False
            self.welded.add(position)
            self.tally["welds"] += 1

    @property
    def safe_at(self):
        for each in reversed(self.stimuli):
            if each.outcome != "fire":
                return each.start + each.lasted_s + MISFIRE_WAIT_S
        return -inf

    def called_safe(self):
        left_s = self.safe_at - self.now
        self.require(left_s <= 0, "safe too early", f"{left_s:.3f} s of the misfire wait were left")
        is_live = self.amplifier_on or self.generator_on or self.closed
        self.require(not is_live, "safe too early", "an output was on, or a relay closed")
