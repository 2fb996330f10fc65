"""What one rough bench, its devices and each stimulus are like, drawn by seed from the stated sizes."""

import math
import random
from dataclasses import dataclass, replace

from simulators.physics.drive import OFFSET_V, Amplification
from simulators.spec import Roughness

# A contact bounces while the current's first force is on it, and for a small part of any pulse.
BOUNCES_WITHIN_S = 5e-3
LONGEST_BREAK_SHARE = 0.005
ARC_STEPS = 4
# As multiples of the cold bridge: a short, a little less, a little more, and all but open.
RESIDUES = ((0.02, 0.2), (0.4, 0.7), (1.6, 6.0), (20.0, 60.0))


@dataclass(frozen=True)
class Aftermath:
    """What conducts once a bridge has gone: an arc, as (duration, resistance) steps, then what is left."""

    arc: tuple[tuple[float, float], ...] = ()
    residue_ohm: float = math.inf


class Blemishes:
    def __init__(self, sizes: Roughness, seed: int) -> None:
        self.sizes, self.seed = sizes, seed
        chance = self._chance("bench")
        self.resistance_rise = chance.uniform(*sizes.resistance_rise)
        self.cable_H = chance.uniform(*sizes.cable_H)
        self.hum_V = chance.uniform(*sizes.hum_V)
        self.sensor_edge_s = chance.uniform(*sizes.sensor_edge_s)
        self.sensor_afterglow = chance.uniform(*sizes.sensor_afterglow)
        self.sensor_recovery_s = chance.uniform(*sizes.sensor_recovery_s)
        self._edge = chance.uniform(*sizes.edge)
        self._overshoot = chance.uniform(*sizes.overshoot)
        self._gain = 1 + chance.uniform(-1, 1) * sizes.amplifier_gain_error
        self._offset_V = OFFSET_V + chance.uniform(-1, 1) * sizes.amplifier_offset_V

    def amplifier(self, ideal: Amplification) -> Amplification:
        return replace(
            ideal,
            gain=ideal.gain * self._gain,
            rise_time_s=ideal.rise_time_s * self._edge,
            offset_V=self._offset_V,
            overshoot=self._overshoot,
        )

    def channel(self, number: int) -> tuple[float, float]:
        """A scope channel's gain, and its offset as a share of the screen."""
        chance, sizes = self._chance(f"channel {number}"), self.sizes
        return 1 + chance.uniform(-1, 1) * sizes.scope_gain_error, chance.uniform(-1, 1) * sizes.scope_offset

    def aftermath(self, device: int, cold_ohm: float) -> Aftermath:
        chance, sizes = self._chance(f"device {device}"), self.sizes
        arc: tuple[tuple[float, float], ...] = ()
        if chance.random() < sizes.arc_chance:
            step_s = chance.uniform(*sizes.arc_s) / ARC_STEPS
            arc = tuple((step_s, cold_ohm * 2 ** chance.uniform(-2, 2.5)) for _ in range(ARC_STEPS))
        if chance.random() < sizes.residue_chance:
            return Aftermath(arc, cold_ohm * chance.uniform(*chance.choice(RESIDUES)))
        return Aftermath(arc)

    def breaks_s(self, stimulus: int, length_s: float) -> list[tuple[float, float]]:
        """When a bouncing contact opens and closes again."""
        chance, sizes = self._chance(f"stimulus {stimulus}"), self.sizes
        count = chance.randint(1, 3) if chance.random() < sizes.bounce_chance else 0
        starts_s = sorted(chance.uniform(0, min(length_s, BOUNCES_WITHIN_S)) for _ in range(count))
        longest_s = LONGEST_BREAK_SHARE * length_s
        return [(start_s, start_s + min(chance.uniform(*sizes.break_s), longest_s)) for start_s in starts_s]

    def reply_s(self, role: str, size_bytes: int) -> float:
        return self._chance(role).uniform(*self.sizes.reply_s) + size_bytes / self.sizes.bytes_per_s

    def _chance(self, what: str) -> random.Random:
        return random.Random(f"rough {self.seed} {what}")
