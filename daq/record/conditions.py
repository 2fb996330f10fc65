"""What a test's result holds for: the lot, the pulse's width and the temperature."""

from dataclasses import dataclass

from daq.record.events import Identified
from daq.record.session import Session

SIMULATED_WARNING = "Simulated instruments took part, so this is no result for a real lot."
_SAME_TEMPERATURE_C = 3
# Measured widths scatter by less than this, as a ratio.
_SAME_WIDTH = 1.05


@dataclass(frozen=True)
class Conditions:
    """A value is None if it is not known, or varies. `mixed` names what varies, and so was pooled."""

    width_s: float | None = None
    temperature_C: float | None = None
    lot: str | None = None
    simulated: bool = False
    mixed: tuple[str, ...] = ()
    part: str | None = None
    # A width that a table gives with no unit.
    bare_width: float | None = None

    @classmethod
    def of(cls, session: Session, width_s: float | None = None) -> "Conditions":
        simulated = any(each.simulated for fact in session.facts(Identified) for each in fact.instruments)
        return cls(width_s, session.started.ambient_C, session.started.lot, simulated)


def same_width(one: float, other: float) -> bool:
    return max(one, other) <= _SAME_WIDTH * min(one, other)


def same_temperature(one_C: float, other_C: float) -> bool:
    return abs(one_C - other_C) <= _SAME_TEMPERATURE_C + 1e-9
