"""A session as its journal tells it. Resuming, the next level and every view are read from here."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from daq.errors import InputError
from daq.record.events import (
    Corrected,
    DeviceFinished,
    DeviceMeasured,
    Event,
    Fact,
    Identified,
    Instrument,
    Intent,
    IntentWithdrawn,
    Loaded,
    Outcome,
    Remeasured,
    SafeToOpen,
    SessionFinished,
    SessionReopened,
    SessionStarted,
    Shot,
    Traced,
    Warned,
)
from daq.record.journal import read_events

SomeFact = TypeVar("SomeFact", bound=Fact)


@dataclass
class DeviceHistory:
    number: int
    load: int
    position: int
    serial: str | None
    resistance_ohm: float | None
    shots: list[Shot] = field(default_factory=list)
    pending: Intent | None = None
    finished: DeviceFinished | None = None
    correction: Corrected | None = None
    # What the scope saw of the pending shot.
    traced: Traced | None = None
    # Withdrawn ones too.
    intents: int = 0

    @property
    def last_shot(self) -> Shot | None:
        return self.shots[-1] if self.shots else None

    @property
    def _latest_word(self) -> Corrected | DeviceFinished | Shot | None:
        return self.correction or self.finished or self.last_shot

    @property
    def outcome(self) -> Outcome | None:
        """None until something has been done to it. A shot with no result yet is unknown."""
        if self.pending and not self.correction:
            return Outcome.UNKNOWN
        return self._latest_word.outcome if self._latest_word else None

    @property
    def reason(self) -> str | None:
        if self.pending and not self.correction:
            return "the shot has no result"
        return self._latest_word.reason if self._latest_word else None

    @property
    def is_exposed(self) -> bool:
        return bool(self.shots or self.pending)

    @property
    def lacks_reading(self) -> bool:
        """Whether its bridge has not been read since its last stimulus, and nobody has inspected it."""
        shot = self.last_shot
        return not self.correction and bool(shot and shot.outcome is Outcome.UNKNOWN and shot.bridge is None)

    @property
    def is_observed(self) -> bool:
        """Whether it clearly fired or did not, under a last stimulus that was measured."""
        measured = self.last_shot is not None and self.last_shot.current_A is not None
        return measured and not self.pending and self.outcome in (Outcome.FIRE, Outcome.NO_FIRE)


@dataclass(frozen=True)
class Trials:
    """Go/no-go results in firing order, at the delivered levels."""

    devices: list[int]
    levels: list[float]
    fired: list[bool]
    unit: str | None
    # None for a no-fire, and for a fire that was not timed.
    times_s: list[float | None] = field(default_factory=list)


class Session:
    def __init__(self, path: Path, events: list[Event]) -> None:
        if not events or not isinstance(events[0].fact, SessionStarted):
            raise InputError(f"{path} has lost its first event. Run daq verify on it.")
        self.path = path
        self.started = events[0].fact
        self.events: list[Event] = []
        self.devices: dict[int, DeviceHistory] = {}
        self.instruments: tuple[Instrument, ...] = ()
        self.finished: SessionFinished | None = None
        self.load: int | None = None
        self.intents = 0
        self._misfire_seen = False
        for event in events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        self.events.append(event)
        match fact := event.fact:
            case Identified():
                self.instruments = fact.instruments
            case Loaded():
                self.load = fact.load
            case DeviceMeasured():
                intents = self.devices[fact.device].intents if fact.device in self.devices else 0
                self.devices[fact.device] = DeviceHistory(
                    fact.device, fact.load, fact.position, fact.serial, fact.resistance_ohm, intents=intents
                )
            case Intent():
                device = self._device(fact.device)
                self.intents, device.pending, device.traced = fact.shot, fact, None
                device.intents += 1
            case Traced():
                self._device(fact.device).traced = fact
            case IntentWithdrawn():
                self._device(fact.device).pending = None
            case Shot():
                self._device(fact.device).pending = None
                self._device(fact.device).shots.append(fact)
                self._misfire_seen |= not fact.is_seen_to_fire
            case Remeasured(result=shot):
                device = self._device(fact.device)
                device.shots[-1:] = [shot]
                device.finished = DeviceFinished(
                    device=device.number, position=device.position, outcome=shot.outcome, reason=shot.reason
                )
            case DeviceFinished():
                self._device(fact.device).finished = fact
            case Corrected():
                self._device(fact.device).correction = fact
            case SafeToOpen():
                self._misfire_seen = False
            case SessionFinished():
                self.finished = fact
            case SessionReopened():
                self.finished = None

    def _device(self, number: int) -> DeviceHistory:
        if number not in self.devices:
            raise InputError(
                f"{self.path} has lost the first event of device {number}. Run daq verify on it."
            )
        return self.devices[number]

    def facts(self, kind: type[SomeFact]) -> list[SomeFact]:
        return [event.fact for event in self.events if isinstance(event.fact, kind)]

    @property
    def id(self) -> str:
        return self.started.session

    @property
    def hash(self) -> str:
        return self.events[-1].hash

    @property
    def next_device(self) -> int:
        """The first that is not finished."""
        unfinished = (device.number for device in self.devices.values() if not device.finished)
        return min(unfinished, default=len(self.devices) + 1)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(fact.message for fact in self.facts(Warned)))

    def latest(self, *kinds: type[Fact]) -> Fact | None:
        return next((event.fact for event in reversed(self.events) if isinstance(event.fact, kinds)), None)

    @property
    def is_closed(self) -> bool:
        """Finished, and wound up to the point of being safe to open."""
        return self.finished is not None and isinstance(self.latest(SessionFinished, SafeToOpen), SafeToOpen)

    @property
    def owes_misfire_wait(self) -> bool:
        return self._misfire_seen or any(device.pending for device in self.devices.values())

    def trials(self, exclude: Collection[int] = ()) -> Trials:
        levels = {
            device.number: device.last_shot.level
            for device in self.devices.values()
            if device.is_observed and device.number not in exclude
            if device.last_shot and device.last_shot.level is not None
        }
        fired = [self.devices[number].outcome is Outcome.FIRE for number in levels]
        times_s = [
            (self.devices[number].shots[-1].time_to_function_s or None) if has_fired else None
            for number, has_fired in zip(levels, fired, strict=True)
        ]
        return Trials(list(levels), list(levels.values()), fired, self.started.level_unit, times_s)


def read_session(path: Path) -> Session:
    return Session(path, read_events(path))
