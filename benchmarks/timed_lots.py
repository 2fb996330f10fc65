"""Lots of first-order bridgewires, and of wires that are not, for the timed test.

Times are in units of the time allowed, and a current of 1 A brings the median wire to its firing point then.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

PULSE = 2.0


@dataclass(frozen=True)
class Lot:
    """R, C and the delay from the firing point to the output are lognormal."""

    tau: float
    sd_r: float
    sd_c: float
    delay: float
    sd_delay: float
    # The delay goes as the current to this power.
    delay_power: float = 0.0
    # This share of R leads to a second mass, whose time constant is ten times the wire's.
    second_mass: float = 0.0
    # The share by which the bridge's resistance has risen at the firing point.
    resistance_rise: float = 0.0
    clock_noise: float = 0.0
    # This share of the devices has 1.5 times the heat capacity.
    heavy_share: float = 0.0

    def draw(self, shape, random):
        r, c, delay = np.exp(np.multiply(random.standard_normal((*shape, 3)), self._spreads)).T
        heavy = np.where(random.random(r.shape) < self.heavy_share, 1.5, 1.0)
        return r.T, (self.tau * r * c * heavy).T, self.delay * delay.T

    def time(self, devices, current):
        """The true time to function, which is infinite if the pulse does not fire the device."""
        r, tau, delay = devices
        heat = current**2 * self._unit_power * r
        if self.second_mass:
            critical = _first(lambda t: self._rise(heat, tau, t) >= 1, 0 * heat, 0 * heat + 1.01 * PULSE)
        else:
            loss = 1 - self.resistance_rise * heat
            with np.errstate(invalid="ignore", divide="ignore"):
                critical = -tau / loss * np.log1p(-loss / heat)
        return np.where(critical <= PULSE, critical + delay * current**self.delay_power, np.inf)

    def measured(self, time, random):
        return np.abs(time + self.clock_noise * random.standard_normal(time.shape))

    @cached_property
    def log_thresholds(self):
        """The log of the least current at which each of many devices functions in time."""
        devices = r, tau, delay = self.draw((1_000_000,), np.random.default_rng(1))

        def in_time(log_current):
            current = np.exp(log_current)
            left = np.maximum(1 - delay * current**self.delay_power, 0.0)
            return self._rise(current**2 * self._unit_power * r, tau, left) >= 1

        return _first(in_time, np.full_like(devices[0], -2.0), np.full_like(r, 2.0), halvings=16)

    @property
    def _spreads(self):
        return self.sd_r, self.sd_c, self.sd_delay

    @cached_property
    def _unit_power(self):
        return float(_first(lambda heat: self._rise(heat, self.tau, 1.0) >= 1, 0.0, 1e3, halvings=40))

    def _rise(self, heat, tau, time):
        """The wire's temperature, as a share of that at which it fires."""
        loss = 1 - self.resistance_rise * heat
        own = time / tau * special.exprel(-loss * time / tau)
        return heat * ((1 - self.second_mass) * own - self.second_mass * np.expm1(-time / (10 * tau)))


def _first(holds, low, high, halvings=20):
    for _ in range(halvings):
        middle = (low + high) / 2
        found = holds(middle)
        low, high = np.where(found, low, middle), np.where(found, middle, high)
    return (low + high) / 2


FIRST_ORDER = {
    "Slow": Lot(27, 0.08, 0.20, 0.02, 0.2),
    "Slow, tight C": Lot(3, 0.20, 0.05, 0.05, 0.1),
    "Middling": Lot(1, 0.10, 0.16, 0.05, 0.3),
    "Middling, delay ∝ 1/x³": Lot(1, 0.10, 0.16, 0.15, 0.4, delay_power=-3),
    "Middling, tight C": Lot(1, 0.20, 0.05, 0.05, 0.1),
    "Quick, tight C": Lot(0.5, 0.20, 0.05, 0.05, 0.1),
    "Fast": Lot(0.35, 0.10, 0.14, 0.05, 0.3),
    "Fast, tight C": Lot(0.35, 0.20, 0.05, 0.05, 0.1),
    "Plateau": Lot(0.05, 0.10, 0.14, 0.025, 0.3),
    "Plateau, tight C": Lot(0.05, 0.20, 0.05, 0.025, 0.1),
}
_MIDDLING, _FAST = FIRST_ORDER["Middling"], FIRST_ORDER["Fast"]
OTHERS = {
    "Middling, second mass": replace(_MIDDLING, second_mass=0.5),
    "τ = 0.1, second mass": replace(_FAST, tau=0.1, second_mass=0.5),
    "Middling, resistance rises 50 %": replace(_MIDDLING, resistance_rise=0.5),
    "Fast, resistance rises 50 %": replace(_FAST, resistance_rise=0.5),
    "Middling, clock noise 5 %": replace(_MIDDLING, clock_noise=0.05),
    "τ = 0.2": replace(_FAST, tau=0.2),
    "Middling, delay 0.3 with SD 0.1": replace(_MIDDLING, delay=0.3, sd_delay=0.1),
    "Middling, delay 0.15 with SD 0.3": replace(_MIDDLING, delay=0.15),
    "Middling, delay 0.3 with SD 0.3": replace(_MIDDLING, delay=0.3),
    "Slow, 2 % with 1.5 times the C": replace(FIRST_ORDER["Slow"], sd_c=0.08, heavy_share=0.02),
}
