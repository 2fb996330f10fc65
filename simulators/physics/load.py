"""What a position holds, and the state that its history has left it in."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from simulators.physics.blemishes import Aftermath
from simulators.physics.lot import Device

FIRED_SHORT_OHM = 0.02


@dataclass(eq=False)
class Load:
    """A device, the dummy load (position 0) or the shorting link (no position)."""

    position: int | None
    resistance_ohm: float
    device: Device | None = None
    # Names of fault kinds: open-bridge, short, dud, fired-short.
    flaws: set[str] = field(default_factory=set)
    intact: bool = True
    rise_C: float = 0.0
    rise_at_s: float = 0.0
    aftermath: Aftermath = field(default_factory=Aftermath)

    @property
    def number(self) -> int:
        return self.device.number if self.device else 0

    @property
    def spent_ohm(self) -> float:
        return FIRED_SHORT_OHM if "fired-short" in self.flaws else self.aftermath.residue_ohm

    def warm_ohm(self, time_s: float) -> float:
        return (
            self.device.hot_ohm(self.cooled_rise_C(time_s))
            if self.device and self.intact
            else self.resistance_ohm
        )

    def cooled_rise_C(self, time_s: float) -> float:
        return self.rise_C * math.exp((self.rise_at_s - time_s) / self.device.tau_s) if self.device else 0.0


def in_parallel(resistances_ohm: Iterable[float]) -> float:
    conductance = sum(1 / each if each else math.inf for each in resistances_ohm)
    return 1 / conductance if conductance else math.inf
