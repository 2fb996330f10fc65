"""Records and tables in the one form in which they are judged: series of trials, with their conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.config.units import degrees, format_quantity
from daq.designs import Design
from daq.findings.wording import name_devices
from daq.inference.stopping import StopRule
from daq.procedures.evidence import Proof
from daq.record.events import Outcome
from daq.record.session import Session
from daq.tables import GoNoGoTable

# By unit: "A" and "W". An energy is kept as its power, so that pulses of different widths compare.
Levels = Mapping[str, float]
# Begins the name of a table's device that has none of its own.
UNNAMED = "on line "


@dataclass(frozen=True, slots=True)
class Trial:
    """One stimulus on one device, or on `count` alike.

    `measured` is empty if the stimulus was not measured, and `intended` is what the plan meant it to be.
    `width_s` is as measured, so it ends where the bridge opened. `survival` and `function` are what it
    proves at its own level, of a no-fire and of an all-fire requirement.
    """

    device: str
    outcome: Outcome
    measured: Levels
    intended: Levels
    width_s: float | None
    survival: Proof
    function: Proof
    time_to_function_s: float | None = None
    count: int = 1
    serial: str | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Trials under like conditions, in firing order. A condition that is None is not known.

    `can_show` holds the kinds of requirement that it may speak for; it may speak against any. `is_fixed`
    says that every device was meant to pass, at one level. `unit` is the one in which levels were chosen.
    A series has a `pulse_s` once it is judged by its times, and `width_s` is then the time allowed.
    With `is_width_told`, the file gave no width, and the user did.
    """

    source: str
    trials: Sequence[Trial]
    width_s: float | None
    temperature_C: float | None
    can_show: tuple[str, ...] = ("no-fire", "all-fire")
    is_fixed: bool = False
    is_finished: bool = True
    unit: str | None = None
    design: Design | None = None
    stop: StopRule | None = None
    link: str = "probit"
    pulse_s: float | None = None
    time_resolution_s: float | None = None
    is_width_told: bool = False

    @property
    def was_run_as_timed(self) -> bool:
        return self.design is not None and self.design.width_s is not None

    @property
    def scale(self) -> str:
        return self.design.scale if self.design else "linear"

    @property
    def conditions(self) -> str:
        width = "an unknown width" if self.width_s is None else format_quantity(self.width_s, "s")
        where = "an unknown temperature" if self.temperature_C is None else degrees(self.temperature_C)
        return f"{width} at {where}"


@dataclass(frozen=True)
class Resistance:
    """Of one device before any stimulus. An open circuit is infinite."""

    device: str
    ohm: float
    serial: str | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """A record, or one group of a table's rows.

    `deviations` are what a customer must be told of it, the gravest first. `temperature_C` is that at which
    the resistances were read, and `time` when the record began or the table was saved.
    """

    name: str
    time: str
    digest: str
    lot: str | None
    part: str | None
    temperature_C: float | None
    is_simulated: bool
    series: Sequence[Series]
    resistances: Sequence[Resistance]
    deviations: Sequence[str]
    session: Session | None = None
    table: GoNoGoTable | None = None

    @property
    def is_finished(self) -> bool:
        return self.session is None or self.session.finished is not None


def the_devices(names: Sequence[str]) -> str:
    """Such as "device 3", or "the device on line 4"."""
    return "the " * names[0].startswith(UNNAMED) + name_devices(names)


def levels_of(level: float, unit: str | None, width_s: float | None) -> dict[str, float]:
    if unit == "J" and width_s:
        return {"W": level / width_s}
    return {unit: level} if unit else {}
