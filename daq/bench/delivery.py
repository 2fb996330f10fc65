"""Works out from a shot's traces what the bridge really received."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.config.bench import BenchLimits
from daq.record.events import Stimulus
from daq.record.traces import Traces

PULSE_TRIGGER_FRACTION = 0.3
RAMP_TRIGGER_FRACTION = 0.1
_MIN_SAMPLES = 5
_MAX_IDLE_FRACTION = 0.05
_MAX_RAMP_BEND = 0.01
_RAMP_STRETCHES = 25
# An exponential edge is within 1 % of its top after this many rise times.
_RISE_TIMES_TO_SETTLE = 2
_TOO_BRIEF = "the current flowed too briefly for the scope to measure it"
_OFF_SCREEN = "the trace is clipped: it ran off the scope's screen"

Samples = NDArray[np.float64]


class UnmeasurableError(Exception):
    """The traces do not show how much was delivered."""


@dataclass(frozen=True)
class Delivery:
    """What flowed until the bridge stopped conducting, and what the whole stimulus offered."""

    start_s: float
    width_s: float
    current_A: float
    power_W: float
    energy_J: float
    offered_current_A: float
    offered_power_W: float
    offered_energy_J: float
    cut_short: bool
    rise_time_s: float | None = None


@dataclass(frozen=True)
class _InBridge:
    time_s: Samples
    current_A: Samples
    power_W: Samples

    def index_at(self, moment_s: float) -> int:
        return int(np.searchsorted(self.time_s, moment_s))

    def energy_J(self, end: int) -> float:
        return float(self.power_W[:end].sum() * (self.time_s[1] - self.time_s[0]))

    def end_of_conduction(self, start: int) -> int:
        """The first sample from `start` at which the bridge takes next to no power, or is off the screen.

        An opened bridge sends the amplifier's voltage off the screen, and a shorted one takes no power.
        """
        later_W = self.power_W[start:]
        ended = np.flatnonzero(~(later_W >= 0.02 * np.fmax.accumulate(later_W)))
        if not ended.size:
            raise UnmeasurableError("the current was still flowing at the end of the scope's record")
        return start + int(ended[0])

    def ends_off_screen(self, end: int) -> bool:
        """Whether the measurement was lost while the current went on."""
        has_stopped = (self.current_A[end : end + _MIN_SAMPLES] < self.current_A[end - 1] / 2).any()
        return bool(np.isnan(self.power_W[end]) and not has_stopped)


def idle_levels(traces: Traces) -> tuple[float, float]:
    """The current and the voltage before the stimulus, offsets of the probes included."""
    idle = traces.time_s < 0.75 * traces.start_s
    _require_on_screen(traces.current_A[idle], traces.voltage_V[idle])
    return float(traces.current_A[idle].mean()), float(traces.voltage_V[idle].mean())


def measure(
    traces: Traces, asked: Stimulus, cable_ohm: float, limits: BenchLimits, output_at_s: float | None = None
) -> Delivery:
    idle_A, idle_V = idle_levels(traces)
    if abs(idle_A) > _MAX_IDLE_FRACTION * asked.current_A:
        raise UnmeasurableError(f"{idle_A:.3g} A flowed before the trigger, or the current probe is off zero")
    current_A, voltage_V = traces.current_A - idle_A, traces.voltage_V - idle_V
    if np.nansum((current_A * voltage_V)[current_A > asked.current_A / 4]) < 0:
        raise UnmeasurableError("the voltage has the wrong sign, as if its probe were reversed")
    seen = _InBridge(traces.time_s, current_A, current_A * (voltage_V - current_A * cable_ohm))
    if asked.shape == "ramp":
        return _measure_ramp(seen, asked, output_at_s)
    return _measure_pulse(seen, asked, limits)


def output_time_s(traces: Traces, threshold_V: float) -> float | None:
    """When the output sensor passed its threshold and stayed there: a lone spike is pick-up."""
    if traces.sensor_V is None:
        return None
    held = np.convolve(traces.sensor_V > threshold_V, np.ones(_MIN_SAMPLES), "valid") == _MIN_SAMPLES
    if not held.any():
        return None
    if (first_s := float(traces.time_s[np.argmax(held)])) < 0:
        raise UnmeasurableError("the output sensor was past its threshold before the stimulus")
    return first_s - traces.interval_s / 2


def _measure_pulse(seen: _InBridge, asked: Stimulus, limits: BenchLimits) -> Delivery:
    time_s, current_A, power_W = seen.time_s, seen.current_A, seen.power_W
    trigger = seen.index_at(0)
    end = seen.end_of_conduction(trigger)
    _require_on_screen(power_W[:end])
    top = _top_of_pulse(seen, trigger, end, limits)
    level_A, level_W = float(current_A[top].mean()), float(power_W[top].mean())
    start_s = _first_crossing_s(time_s, current_A, level_A / 2)
    # Half the current is a quarter of the power.
    last = np.flatnonzero(power_W[:end] > level_W / 4)[-1]
    falling_W = np.nan_to_num(power_W[last : last + 2])
    width_s = _first_crossing_s(time_s[last : last + 2], -falling_W, -level_W / 4) - start_s
    cut_short = width_s < asked.width_s * (1 - limits.tolerance)
    # A bridge that went on the rising edge never saw the top, and would not have survived it.
    went_early = cut_short and current_A[top].size < _MIN_SAMPLES
    offered_A = max(level_A, asked.current_A) if went_early else level_A
    offered_W = level_W * (offered_A / level_A) ** 2
    low_s, high_s = (_first_crossing_s(time_s, current_A, share * level_A) for share in (0.1, 0.9))
    return Delivery(
        start_s=start_s,
        width_s=width_s,
        current_A=level_A,
        power_W=level_W,
        energy_J=seen.energy_J(end),
        offered_current_A=offered_A,
        offered_power_W=offered_W,
        offered_energy_J=seen.energy_J(end) + offered_W * max(asked.width_s - width_s, 0),
        cut_short=cut_short,
        rise_time_s=high_s - low_s,
    )


def _top_of_pulse(seen: _InBridge, trigger: int, end: int, limits: BenchLimits) -> slice:
    """The flat top or, if the pulse ended before it had one, the highest sample."""
    length, settled = end - trigger, seen.index_at(_RISE_TIMES_TO_SETTLE * limits.max_rise_time_s)
    plateau = slice(max(trigger + int(0.3 * length), settled), end - max(length // 10, 1))
    if (top_A := seen.current_A[plateau]).size >= _MIN_SAMPLES:
        # A bridge that shorts can also send the current off the screen, but only after a flat top.
        early_A, late_A = (half.mean() for half in np.array_split(top_A, 2))
        if seen.ends_off_screen(end) and late_A > (1 + limits.tolerance) * early_A:
            raise UnmeasurableError(_OFF_SCREEN)
        return plateau
    if seen.ends_off_screen(end):
        raise UnmeasurableError(_OFF_SCREEN)
    if not length:
        raise UnmeasurableError(_TOO_BRIEF)
    highest = trigger + int(np.argmax(seen.current_A[trigger:end]))
    return slice(highest, highest + 1)


def _measure_ramp(seen: _InBridge, asked: Stimulus, output_at_s: float | None) -> Delivery:
    time_s, current_A = seen.time_s, seen.current_A
    trigger, clear_of_noise = seen.index_at(0), seen.index_at(RAMP_TRIGGER_FRACTION * asked.width_s)
    # So low on the ramp the power is lost in noise, but an open bridge still shows in the current.
    opened = np.flatnonzero(current_A[trigger:clear_of_noise] < RAMP_TRIGGER_FRACTION / 3 * asked.current_A)
    end = trigger + int(opened[0]) if opened.size else seen.end_of_conduction(clear_of_noise)
    # A straight line through the whole rise reads the last current far better than one noisy sample.
    rise_from_s, rise_until_s = -0.9 * RAMP_TRIGGER_FRACTION * asked.width_s, 0.85 * asked.width_s
    rise = slice(seen.index_at(rise_from_s), min(end, seen.index_at(rise_until_s)))
    _require_on_screen(seen.power_W[:end], seen.power_W[rise])
    if seen.ends_off_screen(end):
        raise UnmeasurableError(_OFF_SCREEN)
    slope_A_per_s, at_trigger_A = map(float, np.polyfit(time_s[rise], current_A[rise], 1))
    start_s = -at_trigger_A / slope_A_per_s
    conducted_s = float(time_s[end]) - start_s
    top_s = start_s + min(conducted_s, asked.width_s)
    off_line_A = (current_A - slope_A_per_s * (time_s - start_s))[rise.start : min(end, seen.index_at(top_s))]
    stretches = np.array_split(off_line_A, max(round(_RAMP_STRETCHES * (top_s - start_s) / asked.width_s), 1))
    if not all(abs(stretch.mean()) <= _MAX_RAMP_BEND * asked.current_A for stretch in stretches):
        raise UnmeasurableError("the ramp is not straight, as if the amplifier were saturated")
    # A bridge may go on conducting after its device has fired.
    fired_A = slope_A_per_s * (min(top_s, top_s if output_at_s is None else output_at_s) - start_s)
    bridge_ohm = float(seen.power_W[rise].sum() / np.square(current_A[rise]).sum())
    cut_short, peak_A = conducted_s < 1.5 * asked.width_s, slope_A_per_s * asked.width_s
    return Delivery(
        start_s=start_s,
        width_s=conducted_s if cut_short else 2 * asked.width_s,
        current_A=fired_A,
        power_W=fired_A**2 * bridge_ohm,
        energy_J=seen.energy_J(end),
        offered_current_A=peak_A,
        offered_power_W=peak_A**2 * bridge_ohm,
        offered_energy_J=peak_A**2 * bridge_ohm * 2 * asked.width_s / 3,
        cut_short=cut_short,
    )


def _require_on_screen(*stretches: Samples) -> None:
    if any(np.isnan(stretch).any() for stretch in stretches):
        raise UnmeasurableError(_OFF_SCREEN)
    if any(stretch.size < _MIN_SAMPLES for stretch in stretches):
        raise UnmeasurableError(_TOO_BRIEF)


def _first_crossing_s(time_s: Samples, values: Samples, level: float) -> float:
    after = max(int(np.argmax(values >= level)), 1)
    return float(np.interp(level, values[after - 1 : after + 1], time_s[after - 1 : after + 1]))
