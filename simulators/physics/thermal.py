"""The bridgewire as a first-order thermal system: C dθ/dt = I²Re − θ/R, with θ its rise above ambient."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from simulators.physics.curve import Curve
from simulators.physics.lot import Device


def rise_after_C(device: Device, rise_C: float, current: Curve) -> float:
    for (t0, i0), (t1, i1) in current.lines():
        if t1 > t0:
            rise_C = _Stretch(device, rise_C, i0, (i1 - i0) / (t1 - t0)).rise_C(t1 - t0)
    return rise_C


def critical_time_s(device: Device, rise_C: float, current: Curve) -> float | None:
    """When the bridge first reaches its firing temperature, if it does."""
    for (t0, i0), (t1, i1) in current.split_at(0.0).lines():
        if t1 > t0:
            stretch = _Stretch(device, rise_C, i0, (i1 - i0) / (t1 - t0))
            if (reached_s := stretch.critical_time_s(t1 - t0)) is not None:
                return t0 + reached_s
            rise_C = stretch.rise_C(t1 - t0)
    return None


@dataclass(frozen=True)
class _Stretch:
    """A time in which the current changes at one rate and keeps its sign."""

    device: Device
    start_rise_C: float
    start_A: float
    slope_A_per_s: float

    def rise_C(self, time_s: float) -> float:
        x = time_s / self.device.tau_s
        start, change = self.start_A, self.slope_A_per_s * time_s
        kept_A2 = start**2 * _phi(1, x) + 2 * start * change * _phi(2, x) + 2 * change**2 * _phi(3, x)
        kept_J = kept_A2 * self.device.resistance_ohm * time_s
        return self.start_rise_C * math.exp(-x) + kept_J / self.device.heat_capacity_J_per_C

    def critical_time_s(self, length_s: float) -> float | None:
        device, most_A = (
            self.device,
            max(abs(self.start_A), abs(self.start_A + self.slope_A_per_s * length_s)),
        )
        most_J = most_A**2 * device.resistance_ohm * length_s
        if self.start_rise_C + most_J / device.heat_capacity_J_per_C < device.firing_rise_C:
            return None
        hottest_s = length_s
        if self._is_warming(0.0) and not self._is_warming(length_s):
            hottest_s = _first(lambda time_s: not self._is_warming(time_s), length_s)
        if self.rise_C(hottest_s) < self.device.firing_rise_C:
            return None
        return _first(lambda time_s: self.rise_C(time_s) >= self.device.firing_rise_C, hottest_s)

    def _is_warming(self, time_s: float) -> bool:
        power_W = (self.start_A + self.slope_A_per_s * time_s) ** 2 * self.device.resistance_ohm
        return power_W * self.device.thermal_resistance_C_per_W > self.rise_C(time_s)


def _phi(order: int, x: float) -> float:
    """Σ (−x)ⁿ/(n + order)!, whose closed form cancels badly on an edge far shorter than τ."""
    if x < 0.01:
        return sum((-x) ** n / math.factorial(n + order) for n in range(6))
    value = math.exp(-x)
    for n in range(order):
        value = (1 / math.factorial(n) - value) / x
    return value


def _first(holds: Callable[[float], bool], end_s: float) -> float:
    low_s, high_s = 0.0, end_s
    while high_s - low_s > 1e-9 * (1 + low_s):
        middle_s = (low_s + high_s) / 2
        low_s, high_s = (low_s, middle_s) if holds(middle_s) else (middle_s, high_s)
    return high_s
