"""The true parameters of each device of a lot, which depend only on the seed and its number."""

import math
import random
from dataclasses import dataclass

from simulators.spec import ROOM_TEMPERATURE_C, LotSpec, Spread

FUNCTION_DELAY_S = Spread(40e-6, 8e-6)
WIDEST_DEVIATE = 3.0


@dataclass(frozen=True)
class Device:
    number: int
    resistance_ohm: float
    thermal_resistance_C_per_W: float
    heat_capacity_J_per_C: float
    firing_rise_C: float
    # From reaching the critical temperature until the output, when the bridge also opens.
    function_delay_s: float
    # Of `resistance_ohm`, which is that of the cold bridge, at the firing temperature.
    resistance_rise: float = 0.0

    @property
    def melting_rise_C(self) -> float:
        """A bridge goes on heating until its device functions, but its resistance rises no further."""
        return 1.5 * self.firing_rise_C

    def hot_ohm(self, rise_C: float) -> float:
        share = min(rise_C, self.melting_rise_C) / self.firing_rise_C
        return self.resistance_ohm * (1 + self.resistance_rise * share)

    @property
    def tau_s(self) -> float:
        return self.thermal_resistance_C_per_W * self.heat_capacity_J_per_C

    @property
    def firing_energy_J(self) -> float:
        """For a pulse too short to lose any heat."""
        return self.heat_capacity_J_per_C * self.firing_rise_C

    @property
    def dc_firing_current_A(self) -> float:
        firing_W = self.firing_rise_C / self.thermal_resistance_C_per_W
        return math.sqrt(firing_W / self.hot_ohm(self.firing_rise_C))


def check_temperature(lot: LotSpec, temperature_C: float) -> None:
    critical_C = ROOM_TEMPERATURE_C + lot.firing_rise_C
    if not -273.15 < temperature_C < critical_C:
        raise ValueError(
            f"The temperature must lie above absolute zero and below the {critical_C:g} °C at which the lot "
            f"fires, not at {temperature_C:g} °C."
        )


def draw_device(lot: LotSpec, seed: int, number: int, temperature_C: float = ROOM_TEMPERATURE_C) -> Device:
    source = random.Random(f"device {seed} {number}")
    spreads = (
        lot.resistance_ohm,
        lot.dc_firing_current_A or lot.thermal_resistance_C_per_W,
        lot.time_constant_s or lot.heat_capacity_J_per_C,
        FUNCTION_DELAY_S,
    )
    correlation = 0.0 if lot.dc_firing_current_A else lot.resistance_correlation
    while True:
        deviates = [source.gauss() for _ in spreads]
        deviates[1] = correlation * deviates[0] + math.sqrt(1 - correlation**2) * deviates[1]
        values = [spread.mean + spread.sd * z for spread, z in zip(spreads, deviates, strict=True)]
        if max(map(abs, deviates)) <= WIDEST_DEVIATE and min(values) > 0:
            resistance, steady, transient, delay = values
            rise = lot.resistance_rise or 0.0
            thermal_resistance = (
                lot.firing_rise_C / (steady**2 * resistance * (1 + rise))
                if lot.dc_firing_current_A
                else steady
            )
            heat_capacity = transient / thermal_resistance if lot.time_constant_s else transient
            rise_C = lot.firing_rise_C + (ROOM_TEMPERATURE_C - temperature_C)
            return Device(number, resistance, thermal_resistance, heat_capacity, rise_C, delay, rise)
