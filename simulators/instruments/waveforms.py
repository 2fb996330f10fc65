"""The signal that a generator's settings describe."""

import math
from collections.abc import Mapping
from typing import Any

from simulators.physics.curve import Curve, Point
from simulators.physics.drive import Signal

SHAPES = {"PULS": "pulse", "RAMP": "ramp", "TRI": "ramp", "SIN": "sine", "SQU": "square", "DC": "dc"}
SINE_POINTS = 24
# A self-repeating burst of more cycles than this counts as continuous.
LONGEST_DRAWN_BURST = 10


def signal_of(
    settings: Mapping[str, Any], open_circuit_gain: float, since_s: float, trigger_s: float | None
) -> Signal:
    """`since_s` is when the settings last changed, and `trigger_s` when a burst was last started."""
    low_V, high_V = settings["low"] * open_circuit_gain, settings["high"] * open_circuit_gain
    if settings["polarity"] == "INV":
        low_V, high_V = high_V, low_V
    if settings["function"] == "DC":
        return Signal(rest_V=(low_V + high_V) / 2)
    shape, period_s = SHAPES[settings["function"]], settings["period"]
    cycle = tuple(
        (part * period_s, low_V + level * (high_V - low_V)) for part, level in _unit_cycle(settings)
    )
    rest_V, count = cycle[0][1], settings["cycles"]
    if not settings["burst"]:
        return Signal(shape, rest_V, cycle, period_s, math.inf, since_s)
    if settings["burst_mode"] == "TRIG" and settings["source"] in ("IMM", "TIM"):
        if count > LONGEST_DRAWN_BURST:
            return Signal(shape, rest_V, cycle, period_s, math.inf, since_s)
        burst = tuple(
            (index * period_s + time, volts) for index in range(int(count)) for time, volts in cycle
        )
        return Signal(
            shape, rest_V, burst, max(settings["burst_period"], count * period_s), math.inf, since_s
        )
    if trigger_s is None:
        return Signal(shape, rest_V)
    return Signal(shape, rest_V, cycle, period_s, count * settings.get("trigger_count", 1), trigger_s)


def _unit_cycle(settings: Mapping[str, Any]) -> list[Point]:
    """Level from 0 to 1 against the fraction of a period. It starts and ends where a burst rests."""
    function, start = settings["function"], settings["phase"] / 360
    if function in ("PULS", "SQU"):
        duty = settings["width"] / settings["period"] if function == "PULS" else settings["square_duty"] / 100
        return [(0.0, 0.0), (0.0, 1.0), (duty, 1.0), (duty, 0.0)]
    if function == "SIN":
        parts = [index / SINE_POINTS for index in range(SINE_POINTS + 1)]
        return [(part, (1 + math.sin(math.tau * (part + start))) / 2) for part in parts]
    # Phase 0 is the rising crossing of the middle, so a ramp rests at LOW only at one other phase.
    rising = settings["symmetry"] / 100 if function == "RAMP" else 0.5
    start = (start + rising / 2) % 1
    two_cycles = Curve([(0.0, 0.0), (rising, 1.0), (1.0, 0.0), (1 + rising, 1.0), (2.0, 0.0)])
    return [(part - start, level) for part, level in two_cycles.between(start, start + 1).points]
