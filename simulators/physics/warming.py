"""A bridge whose resistance rises with its temperature, and so takes part in its own heating."""

import math
from collections.abc import Callable

from simulators.physics.curve import Curve, Point
from simulators.physics.lot import Device

# Of the firing rise: the most that one step may change the temperature.
STEP = 0.01
SHORTEST_STEP_S = 1e-9


def warm(
    device: Device, rise_C: float, command: Curve, current_A: Callable[[float, float], float]
) -> tuple[Curve, Curve]:
    """The current and the resistance, at the same times. `current_A` takes a command and a resistance."""
    currents: list[Point] = []
    resistances: list[Point] = []

    def note(time_s: float, commanded: float) -> None:
        currents.append((time_s, current_A(commanded, device.hot_ohm(rise_C))))
        resistances.append((time_s, device.hot_ohm(rise_C)))

    note(*command.points[0])
    for start, end in command.lines():
        line, time_s, step_s = Curve([start, end]), start[0], end[0] - start[0]
        while time_s < end[0] and rise_C < device.melting_rise_C:
            step_s = min(step_s, end[0] - time_s)
            # The bridge remembers only the last time constant of a long step.
            felt = line.at(time_s + step_s - min(step_s / 2, device.tau_s))
            after_C = _rise_after_C(device, rise_C, current_A(felt, device.hot_ohm(rise_C)), step_s)
            if abs(after_C - rise_C) > STEP * device.firing_rise_C and step_s > SHORTEST_STEP_S * (
                1 + time_s
            ):
                step_s /= 2
                continue
            rise_C, time_s, step_s = after_C, time_s + step_s, 1.5 * step_s
            if time_s < end[0]:
                note(time_s, line.at(time_s))
        note(*end)
    return Curve(currents), Curve(resistances)


def _rise_after_C(device: Device, rise_C: float, current_A: float, time_s: float) -> float:
    """Exact for a steady current, which keeps the equation linear."""
    cold_C_per_s = current_A**2 * device.resistance_ohm / device.heat_capacity_J_per_C
    growth_per_s = cold_C_per_s * device.resistance_rise / device.firing_rise_C - 1 / device.tau_s
    span_s = math.expm1(min(growth_per_s * time_s, 50)) / growth_per_s if growth_per_s else time_s
    return rise_C + (cold_C_per_s + growth_per_s * rise_C) * span_s
