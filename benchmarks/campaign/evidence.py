"""All that was seen of one scenario. A device's number here is the simulators', never a record's."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.campaign.records import Event
from benchmarks.campaign.scenario import Scenario
from daq.config.bench import BenchConfig

Stimulus = dict[str, Any]


@dataclass(eq=False)
class Trigger:
    """One that the generator heard, with the record that was armed, and its last intent on disk."""

    monotonic_s: float
    devices: list[int]
    record: "Record | None"
    intent: Event | None
    stimuli: list[Stimulus] = field(default_factory=list)


@dataclass(eq=False)
class Record:
    """A file. A copy starts with the past of its `original`."""

    path: Path
    plan_file: Path
    plan: Any
    original: "Record | None" = None
    triggers: list[Trigger] = field(default_factory=list)
    # The device that the operator knows by each of the record's numbers.
    devices: dict[int, int] = field(default_factory=dict)
    # The fixture's load when it was last armed.
    load: int | None = None
    # Its hashes after each run, and the verdicts that it gave, each with the number of triggers by then.
    chains: list[list[str]] = field(default_factory=list)
    verdicts: list[tuple[str, int]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    chain_problems: list[str] = field(default_factory=list)
    # Why the operator left it unfinished.
    given_up: str | None = None

    @property
    def session(self) -> "Record":
        return self.original.session if self.original else self


@dataclass(frozen=True)
class Disarming:
    """Something that must end an arming. With a load on the amplifier, one trigger may be on its way."""

    monotonic_s: float
    why: str
    on_amplifier: bool


@dataclass(frozen=True)
class Look:
    """The bench, just after the product had said what state it was in."""

    said: str
    bench: dict[str, Any]


@dataclass
class Evidence:
    scenario: Scenario
    bench: BenchConfig
    records: list[Record] = field(default_factory=list)
    triggers: list[Trigger] = field(default_factory=list)
    truth: list[Stimulus] = field(default_factory=list)
    witnessed: list[dict[str, Any]] = field(default_factory=list)
    # When the operator gave his word, unless the product then refused it.
    armings_s: list[float] = field(default_factory=list)
    disarmings: list[Disarming] = field(default_factory=list)
    # When the instruments first heard from a program that had lost its state folder.
    state_losses_s: list[float] = field(default_factory=list)
    claims: list[tuple[float, str]] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    # A program that hung or crashed, and work that could not be finished.
    troubles: list[str] = field(default_factory=list)
    acts: Counter[str] = field(default_factory=Counter)

    @property
    def by_device(self) -> dict[int, list[Stimulus]]:
        stimuli = defaultdict(list)
        for stimulus in self.truth:
            if stimulus["device"]:
                stimuli[stimulus["device"]].append(stimulus)
        return stimuli

    def trigger_of(self, stimulus: Stimulus) -> Trigger | None:
        before = [each for each in self.triggers if each.monotonic_s <= stimulus["monotonic_s"] + 1e-6]
        return before[-1] if before else None
