"""What the generator puts out, and what the amplifier makes of it."""

import math
from dataclasses import dataclass
from itertools import pairwise

from simulators.physics.curve import FOREVER_S, Curve, Point

# The generator's own error, which reaches the load but is no stimulus.
OFFSET_V = 0.1e-3
LEAST_STIMULUS_V = 0.5e-3
# Later cycles of a long train heat the bridge by their RMS value.
DRAWN_POINTS = 400
# Of the current source, so that its offset alone does not drive an open circuit to the voltage limit.
OUTPUT_OHM = 1e3
# An overshoot rings for this many swings, each that long and that share of the last.
SWINGS, SWING_S, SWING_KEPT = 4, 12.5e-6, 0.4


@dataclass(frozen=True)
class Signal:
    """Open-circuit volts: `cycles` times the `cycle` from `start_s`, and `rest_V` before and after."""

    shape: str = "dc"
    rest_V: float = 0.0
    cycle: tuple[Point, ...] = ()
    period_s: float = 0.0
    cycles: float = 0.0
    start_s: float = 0.0

    @property
    def end_s(self) -> float:
        if not self.cycles:
            return -math.inf
        return self.start_s + (self.cycles - 1) * self.period_s + self.cycle[-1][0]

    def from_time(self, now_s: float) -> Curve:
        """The rest of it, with `now_s` as time zero."""
        if now_s >= self.end_s:
            return Curve([(0.0, self.rest_V)])
        done = math.floor((now_s - self.start_s) / self.period_s)
        first_s = self.start_s - now_s + done * self.period_s
        drawn = max(DRAWN_POINTS // len(self.cycle), 2)
        points: list[Point] = []
        for index in range(int(min(self.cycles - done, drawn))):
            points += [(first_s + index * self.period_s + time, volts) for time, volts in self.cycle]
        if self.cycles - done > drawn:
            whole = Curve([*self.cycle, (self.period_s, self.cycle[-1][1])])
            rms_V = math.sqrt(whole.integral_of_square() / self.period_s)
            points += [(points[-1][0], rms_V), (min(self.end_s - now_s, FOREVER_S), rms_V)]
        end_s = max(points[-1][0], 0.0)
        return Curve([*Curve(points).between(0.0, end_s).points, (end_s, self.rest_V)])


@dataclass(frozen=True)
class Amplification:
    """An amplifier whose output is on. The setpoint adds to what its input commands."""

    mode: str
    gain: float
    setpoint: float
    max_current_A: float
    max_voltage_V: float
    rise_time_s: float
    offset_V: float = OFFSET_V
    overshoot: float = 0.0

    @property
    def settling_s(self) -> float:
        # A straight edge spends 80 % of its length between 10 % and 90 %.
        return self.rise_time_s / 0.8 + (SWINGS * SWING_S if self.overshoot else 0.0)

    def idles_live(self, signal: Signal) -> bool:
        return abs(signal.rest_V + self.setpoint / self.gain) > LEAST_STIMULUS_V

    def command(self, signal: Signal, now_s: float) -> Curve:
        wanted = signal.from_time(now_s).scaled(self.gain, self.setpoint + self.offset_V * self.gain)
        command = Curve([(0.0, self.offset_V * self.gain), *wanted.points]).smoothed(self.rise_time_s / 0.8)
        if self.overshoot:
            levels = [0.0, *(1 + self.overshoot * (-SWING_KEPT) ** swing for swing in range(SWINGS)), 1.0]
            command = command.echoed([(n * SWING_S, b - a) for n, (a, b) in enumerate(pairwise(levels))])
        if self.idles_live(signal):
            return Curve([*command.points, (max(FOREVER_S, command.times[-1]), command.points[-1][1])])
        return command

    def current_A(self, command: float, circuit_ohm: float) -> float:
        limit_A = min(self.max_current_A, self.max_voltage_V / circuit_ohm)
        return max(-limit_A, min(limit_A, command if self.mode == "current" else command / circuit_ohm))

    def deliver(self, command: Curve, circuit_ohm: float) -> tuple[Curve, Curve]:
        """The current and the voltage, held within both limits."""
        if math.isinf(circuit_ohm):
            volts = command.scaled(OUTPUT_OHM if self.mode == "current" else 1.0)
            return command.scaled(0.0), volts.limited(self.max_voltage_V)
        circuit_ohm = max(circuit_ohm, 1e-6)
        wanted = command if self.mode == "current" else command.scaled(1 / circuit_ohm)
        current = wanted.limited(min(self.max_current_A, self.max_voltage_V / circuit_ohm))
        return current, current.scaled(circuit_ohm)
