"""All that can change the bench's safety. The first five are requests, which `safety.step` may refuse."""

from dataclasses import dataclass

from daq.bench.stop import Stop


class Event:
    """By itself, it says only that time has passed."""


class Confirm(Event):
    """A named operator has given the word."""


class Arm(Event):
    """The instruments have been identified since, and the interlock read."""


class Energise(Event):
    """An output is to be switched on, or the heartbeat toggled."""


@dataclass(frozen=True)
class Connect(Event):
    """A device, or else the dummy load, is to be put on the amplifier."""

    is_device: bool


@dataclass(frozen=True)
class Trigger(Event):
    spacing_s: float


@dataclass(frozen=True)
class Flowing(Event):
    until: float


@dataclass(frozen=True)
class Observed(Event):
    """Both signs of a stimulus are in."""

    seen_to_fire: bool


@dataclass(frozen=True)
class Read(Event):
    """The interlock has answered."""

    door_closed: bool
    key_on: bool
    asked_at: float


@dataclass(frozen=True)
class Trip(Event):
    reason: Stop
    for_good: bool = False


@dataclass(frozen=True)
class MadeSafe(Event):
    unconfirmed: tuple[tuple[str, str], ...]


class Released(Event):
    """The armed work has ended, or never began."""


@dataclass(frozen=True)
class RelaysTested(Event):
    stuck: bool


@dataclass(frozen=True)
class Recalled(Event):
    """What a ledger or a record says of the time before this program."""

    wait_owed: bool
    relay_stuck: bool = False


@dataclass(frozen=True)
class LoadWanted(Event):
    wanted: bool
