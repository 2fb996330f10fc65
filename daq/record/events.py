"""Everything that can happen in a session. These fields are the record's format, and MQTT's."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict

Bridge = Literal["intact", "open", "short", "changed"]
Cause = Literal["pause", "load", "abort", "signal", "interlock", "fault", "crash"]


class Outcome(StrEnum):
    FIRE = "fire"
    NO_FIRE = "no-fire"
    DUD = "dud"
    REJECTED = "rejected"
    UNKNOWN = "unknown"


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stimulus(Value):
    """A pulse holds the current for `width_s`. A ramp rises to it in that time, and falls again."""

    shape: Literal["pulse", "ramp"] = "pulse"
    current_A: float
    width_s: float


class Instrument(Value):
    role: str
    driver: str
    address: str
    maker: str
    model: str
    serial: str
    firmware: str
    simulated: bool
    calibration_due: str | None


class CheckItem(Value):
    name: str
    passed: bool
    detail: str


class Fact(Value):
    """What one event says."""

    kind: ClassVar[str]


class SessionStarted(Fact):
    kind = "session_started"
    session: str
    software: str
    operator: str
    seed: int
    bench: str
    procedure: str
    lot: str
    ambient_C: float
    devices_planned: int
    positions: int
    level_unit: str | None
    plan: dict[str, Any]
    plan_text: str
    bench_text: str


class SessionResumed(Fact):
    kind = "session_resumed"
    operator: str
    software: str
    bench_text: str


class Identified(Fact):
    kind = "identified"
    instruments: tuple[Instrument, ...]
    clock_speed: float


class Armed(Fact):
    """`statement` is what the operator confirmed, and `temperature_C` the devices' temperature in it."""

    kind = "armed"
    operator: str
    typed: bool
    statement: str | None = None
    temperature_C: float | None = None


class Checked(Fact):
    """`gain` is the dummy load's current over that asked, and `uncertainty` that of a measured level."""

    kind = "checked"
    passed: bool
    cable_ohm: float | None
    items: tuple[CheckItem, ...]
    gain: float = 1.0
    uncertainty: float | None = None


class Loaded(Fact):
    """The operator has put new devices in. Load 1 is in a fixture when its session starts."""

    kind = "loaded"
    load: int


class DeviceMeasured(Fact):
    """`device` is the running number in the session. An open circuit has no resistance."""

    kind = "device_measured"
    device: int
    load: int
    position: int
    serial: str | None
    resistance_ohm: float | None


class Intent(Fact):
    """On disk before the instruments are set up. `step` is the procedure's name for this stimulus."""

    kind = "intent"
    shot: int
    device: int
    position: int
    stimulus: Stimulus
    asked_level: float | None
    step: str | None


class IntentWithdrawn(Fact):
    """The device was never connected to the amplifier, so it is as it was."""

    kind = "intent_withdrawn"
    shot: int
    device: int


class Traced(Fact):
    """The scope's signs, on disk before the meter is asked for the other."""

    kind = "traced"
    shot: int
    device: int
    output_seen: bool | None
    traces_sha256: str | None = None


class Shot(Fact):
    """What a stimulus did.

    `width_s` and `energy_J` end where the bridge opened. `offered_energy_J` and `level`, the delivered
    stimulus in the plan's unit, cover the whole pulse, since the device's response must not shorten them.
    """

    kind = "shot"
    shot: int
    device: int
    position: int
    stimulus: Stimulus
    asked_level: float | None
    step: str | None
    outcome: Outcome
    reason: str | None = None
    level: float | None = None
    current_A: float | None = None
    width_s: float | None = None
    power_W: float | None = None
    energy_J: float | None = None
    offered_energy_J: float | None = None
    as_asked: bool = False
    time_to_function_s: float | None = None
    # In its place, where the traces give only a time that it did not exceed.
    functioned_by_s: float | None = None
    output_seen: bool | None = None
    bridge: Bridge | None = None
    resistance_after_ohm: float | None = None
    traces_sha256: str | None = None
    # True only if the bench is sure that it stopped before the trigger.
    untriggered: bool = False
    # "clean", or what was wrong with the traces and what was done about it.
    trace_quality: str | None = None
    # Between the scope's samples, and so the resolution of the time to function.
    sample_interval_s: float | None = None

    @property
    def is_seen_to_fire(self) -> bool:
        """With no sensor, an open bridge may be a dud's, which is still live."""
        return self.outcome is Outcome.FIRE and bool(self.output_seen)


class Remeasured(Fact):
    """A bridge was read after an interruption. `result` is the device's last shot with that sign added."""

    kind = "remeasured"
    device: int
    result: Shot


class DeviceFinished(Fact):
    kind = "device_finished"
    device: int
    position: int
    outcome: Outcome
    reason: str | None


class Corrected(Fact):
    kind = "corrected"
    device: int
    outcome: Outcome
    operator: str
    reason: str


class Warned(Fact):
    kind = "warning"
    message: str


class Commanded(Fact):
    kind = "command"
    action: Literal["pause", "abort"]
    origin: str


class Interrupted(Fact):
    kind = "interrupted"
    cause: Cause
    message: str


class Disarmed(Fact):
    """The bench was made safe. `unconfirmed` names the instruments that could not be read back."""

    kind = "disarmed"
    unconfirmed: tuple[str, ...]


class SafeToOpen(Fact):
    kind = "safe_to_open"


class SessionFinished(Fact):
    """`complete` is false if the lot ran out first, or if an unsettled device holds up its verdict."""

    kind = "session_finished"
    reason: str
    complete: bool = True


class SessionReopened(Fact):
    """A correction left a finished session short of results."""

    kind = "session_reopened"


class Analysed(Fact):
    kind = "result"
    sentence: str
    values: dict[str, Any]


FACTS: dict[str, type[Fact]] = {fact.kind: fact for fact in Fact.__subclasses__()}


@dataclass(frozen=True)
class Event:
    """A fact in its place in the journal. `time` is the wall clock in UTC, and decides nothing."""

    seq: int
    time: str
    fact: Fact
    hash: str

    def as_json(self) -> dict[str, Any]:
        head = {"seq": self.seq, "time": self.time, "kind": self.fact.kind, "hash": self.hash}
        return head | self.fact.model_dump(mode="json")
