"""Works out from a shot's traces what the bridge really received."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.record.events import Stimulus
from daq.record.traces import Traces

PULSE_TRIGGER_FRACTION = 0.3
RAMP_TRIGGER_FRACTION = 0.1
_MIN_SAMPLES = 5
_MAX_IDLE_FRACTION = 0.05
_MAX_RAMP_BEND = 0.01
_TOO_BRIEF = "the current flowed too briefly for the scope to measure it"
_OFF_SCREEN = "the trace is clipped: it ran off the scope's screen"

Samples = NDArray[np.float64]


class UnmeasurableError(Exception):
    """The traces do not show how much was delivered."""


@dataclass(frozen=True)
class Delivery:
    """All but `peak_A` and `offered_energy_J` end where the bridge stopped conducting."""

    start_s: float
    width_s: float
    current_A: float
    power_W: float
    energy_J: float
    peak_A: float
    offered_energy_J: float
    cut_short: bool
    rise_time_s: float | None = None


def measure(traces: Traces, asked: Stimulus, cable_ohm: float, tolerance: float) -> Delivery:
    time_s = traces.time_s
    idle = time_s < 0.75 * traces.start_s
    _require_on_screen(traces.current_A[idle], traces.voltage_V[idle])
    idle_A = float(traces.current_A[idle].mean())
    if abs(idle_A) > _MAX_IDLE_FRACTION * asked.current_A:
        raise UnmeasurableError(
            f"{idle_A:.3g} A was flowing before the trigger, or the current probe is off zero"
        )
    current_A = traces.current_A - idle_A
    power_W = current_A * (traces.voltage_V - traces.voltage_V[idle].mean() - current_A * cable_ohm)
    if asked.shape == "ramp":
        return _measure_ramp(time_s, current_A, power_W, asked)
    return _measure_pulse(time_s, current_A, power_W, asked, tolerance)


def output_time_s(traces: Traces, threshold_V: float) -> float | None:
    """When the output sensor first passed its threshold, on the traces' time axis."""
    if traces.sensor_V is None:
        return None
    above = np.flatnonzero(traces.sensor_V > threshold_V)
    if above.size and traces.time_s[above[0]] < 0:
        raise UnmeasurableError("the output sensor was past its threshold before the stimulus")
    return float(traces.time_s[above[0]] - traces.interval_s / 2) if above.size else None


def _measure_pulse(
    time_s: Samples, current_A: Samples, power_W: Samples, asked: Stimulus, tolerance: float
) -> Delivery:
    trigger = int(np.searchsorted(time_s, 0))
    end = _end_of_conduction(power_W, trigger)
    length = end - trigger
    plateau = slice(trigger + int(0.3 * length), end - max(length // 10, 1))
    _require_on_screen(power_W[:end])
    if power_W[plateau].size < _MIN_SAMPLES:
        clipped = _ends_off_screen(current_A, power_W, end)
        raise UnmeasurableError(_OFF_SCREEN if clipped else _TOO_BRIEF)
    # A bridge that shorts can also send the current off the screen, but only after a flat top.
    early_A, late_A = (half.mean() for half in np.array_split(current_A[plateau], 2))
    if _ends_off_screen(current_A, power_W, end) and late_A > (1 + tolerance) * early_A:
        raise UnmeasurableError(_OFF_SCREEN)
    level_A, level_W = float(current_A[plateau].mean()), float(power_W[plateau].mean())
    start_s = _first_crossing_s(time_s, current_A, level_A / 2)
    # Half the current is a quarter of the power.
    last = np.flatnonzero(power_W[:end] > level_W / 4)[-1]
    falling_W = np.nan_to_num(power_W[last : last + 2])
    width_s = _first_crossing_s(time_s[last : last + 2], -falling_W, -level_W / 4) - start_s
    rising = int(np.searchsorted(time_s, 0.75 * time_s[0]))
    energy_J = float(power_W[rising:end].sum() * (time_s[1] - time_s[0]))
    return Delivery(
        start_s=start_s,
        width_s=width_s,
        current_A=level_A,
        power_W=level_W,
        energy_J=energy_J,
        peak_A=level_A,
        offered_energy_J=energy_J + level_W * max(asked.width_s - width_s, 0),
        cut_short=width_s < asked.width_s * (1 - tolerance),
        rise_time_s=_first_crossing_s(time_s, current_A, 0.9 * level_A)
        - _first_crossing_s(time_s, current_A, 0.1 * level_A),
    )


def _measure_ramp(time_s: Samples, current_A: Samples, power_W: Samples, asked: Stimulus) -> Delivery:
    trigger = int(np.searchsorted(time_s, 0))
    clear_of_noise = int(np.searchsorted(time_s, RAMP_TRIGGER_FRACTION * asked.width_s))
    end = _end_of_conduction(power_W, clear_of_noise)
    # A straight line through the whole rise reads the last current far better than one noisy sample.
    rise = slice(trigger, min(end, int(np.searchsorted(time_s, 0.85 * asked.width_s))))
    _require_on_screen(power_W[:end], power_W[rise])
    if _ends_off_screen(current_A, power_W, end):
        raise UnmeasurableError(_OFF_SCREEN)
    slope_A_per_s, at_trigger_A = np.polyfit(time_s[rise], current_A[rise], 1)
    start_s = float(-at_trigger_A / slope_A_per_s)
    conducted_s = float(time_s[end]) - start_s
    highest_A = float(slope_A_per_s * min(conducted_s, asked.width_s))
    top_s = start_s + min(conducted_s, asked.width_s)
    top = (time_s > top_s - 0.03 * asked.width_s) & (time_s < top_s)
    off_line_A = (current_A[top] - slope_A_per_s * (time_s[top] - start_s)).mean()
    if not abs(off_line_A) <= _MAX_RAMP_BEND * asked.current_A:
        raise UnmeasurableError("the ramp is not straight, as if the amplifier were saturated")
    bridge_ohm = float(power_W[rise].sum() / np.square(current_A[rise]).sum())
    energy_J = float(power_W[:end].sum() * (time_s[1] - time_s[0]))
    cut_short = conducted_s < 1.5 * asked.width_s
    return Delivery(
        start_s=start_s,
        width_s=conducted_s if cut_short else 2 * asked.width_s,
        current_A=highest_A,
        power_W=highest_A**2 * bridge_ohm,
        energy_J=energy_J,
        peak_A=float(slope_A_per_s * asked.width_s),
        offered_energy_J=energy_J,
        cut_short=cut_short,
    )


def _end_of_conduction(power_W: Samples, start: int) -> int:
    """The first sample from `start` at which the bridge takes next to no power, or the trace is off screen.

    An opened bridge sends the amplifier's voltage off the screen, and a shorted one takes no power.
    """
    later_W = power_W[start:]
    ended = np.flatnonzero(~(later_W >= 0.02 * np.fmax.accumulate(later_W)))
    if not ended.size:
        raise UnmeasurableError("the current was still flowing at the end of the scope's record")
    return start + int(ended[0])


def _ends_off_screen(current_A: Samples, power_W: Samples, end: int) -> bool:
    """Whether the measurement was lost while the current went on."""
    has_stopped = (current_A[end : end + _MIN_SAMPLES] < current_A[end - 1] / 2).any()
    return bool(np.isnan(power_W[end]) and not has_stopped)


def _require_on_screen(*stretches: Samples) -> None:
    if any(np.isnan(stretch).any() for stretch in stretches):
        raise UnmeasurableError(_OFF_SCREEN)
    if any(stretch.size < _MIN_SAMPLES for stretch in stretches):
        raise UnmeasurableError(_TOO_BRIEF)


def _first_crossing_s(time_s: Samples, values: Samples, level: float) -> float:
    after = max(int(np.argmax(values >= level)), 1)
    return float(np.interp(level, values[after - 1 : after + 1], time_s[after - 1 : after + 1]))
