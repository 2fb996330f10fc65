"""Works out from a shot's traces what the bridge really received."""

import math
from dataclasses import dataclass

import numpy as np

from daq.bench.measurement.channel import (
    MIN_SAMPLES,
    OFF_SCREEN,
    WINDOW,
    Channel,
    Mask,
    UnmeasurableError,
    crossing_s,
    end_of_run,
    running_median,
)
from daq.bench.measurement.conduction import Conduction, Probed, Signs, follow
from daq.bench.measurement.ending import MOST_DOUBT, bridge_goes_on, faint_step, hidden_samples
from daq.bench.measurement.sensor import output_time_s as output_time_s
from daq.config.bench import BenchLimits
from daq.config.units import format_quantity
from daq.record.events import Stimulus
from daq.record.traces import Traces

PULSE_TRIGGER_FRACTION = 0.3
RAMP_TRIGGER_FRACTION = 0.1
# An exponential edge is within 1 % of its top after this many rise times.
RISE_TIMES_TO_SETTLE = 2
_MAX_IDLE_FRACTION = 0.05
# Of the record before the trigger, this share is sure to be at rest.
_IDLE_SHARE = {"pulse": 0.65, "ramp": 0.4}
# The current may drop out for this many times as long as it flows again.
_PATIENCE = 10
# A level that is measured less well than this is worth less than the setting, which the check has proved.
_BEST_LEVEL_ERROR = 0.001
_GAIN_DRIFT = 0.005
_POWER_DOUBT = 0.01
_LEAST_SEEN_SHARE = 0.6
_FEWEST_FOR_POWER, _ENOUGH_TO_DROWN_SPIKES = 3, 100
# As a share of the resistance, from one sample to the next.
_LEAST_SPIKE = 0.25
# A share of the energy, and two amounts of it in rise times at full power.
_EDGE_DOUBT, _SLOW_EDGES_TAKE, _OVERSHOOT_ADDS = 0.02, 0.5, 0.2
_MAX_RAMP_BEND = 0.01
_RAMP_STRETCHES = 25
# A ramp is followed from a tenth of its peak, where one sample is mostly noise.
_RAMP_WINDOW = 31
_TOO_BRIEF = "the current flowed too briefly for the scope to measure it"


@dataclass(frozen=True)
class Delivery:
    """What flowed until the bridge stopped conducting, and what the whole stimulus offered.

    A value that the traces do not resolve is NaN. `notes` says what was wrong with them.
    """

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
    notes: tuple[str, ...] = ()
    # From the start to the bridge's end, as nearly as the samples tell.
    lasted_s: float = math.nan
    end_in_doubt: bool = False


def probed(traces: Traces, shape: str = "ramp", cable_ohm: float = 0.0) -> Probed:
    time_s = traces.time_s
    is_idle = time_s < (1 - _IDLE_SHARE[shape]) * traces.start_s
    current = Channel.of(traces.current_A, is_idle, traces.ceiling_A)
    voltage = Channel.of(traces.voltage_V, is_idle, traces.ceiling_V)
    return Probed(time_s, traces.interval_s, current, voltage, running_median(current.values), cable_ohm)


def idle_levels(traces: Traces) -> tuple[float, float]:
    """The current and the voltage before the stimulus, offsets of the probes included."""
    seen = probed(traces)
    return seen.current.rest, seen.voltage.rest


def measure(
    traces: Traces,
    asked: Stimulus,
    cable_ohm: float,
    limits: BenchLimits,
    output_at_s: float | None = None,
    *,
    cold_ohm: float | None = None,
    survived: bool = False,
) -> Delivery:
    """`cold_ohm` is the meter's reading of the bridge before, and `survived` that it read the same after."""
    seen, signs = probed(traces, asked.shape, cable_ohm), Signs(output_at_s, cold_ohm, survived)
    if abs(idle_A := seen.current.rest) > _MAX_IDLE_FRACTION * asked.current_A:
        raise UnmeasurableError(f"{idle_A:.3g} A flowed before the trigger, or the current probe is off zero")
    trigger = seen.index_at(0)
    fraction = RAMP_TRIGGER_FRACTION if asked.shape == "ramp" else PULSE_TRIGGER_FRACTION
    stop = trigger + end_of_run(seen.steady_A[trigger:] > fraction / 2 * asked.current_A, _PATIENCE)
    if stop == len(seen.time_s):
        raise UnmeasurableError("the current was still flowing at the end of the scope's record")
    if (seen.voltage.values[trigger:stop] < -3 * seen.voltage.noise).sum() > max(
        (stop - trigger) / 2, MIN_SAMPLES
    ):
        raise UnmeasurableError("the voltage has the wrong sign, as if its probe were reversed")
    if asked.shape == "ramp":
        return _measure_ramp(seen, asked, trigger, stop, signs)
    return _measure_pulse(seen, asked, trigger, stop, signs, limits)


def _measure_pulse(
    seen: Probed, asked: Stimulus, trigger: int, stop: int, signs: Signs, limits: BenchLimits
) -> Delivery:
    time_s, interval_s, settling_s = (
        seen.time_s,
        seen.interval_s,
        RISE_TIMES_TO_SETTLE * limits.max_rise_time_s,
    )
    # In a long dwell the edges fall between samples, and the trigger is the best sign of the start.
    sees_edges = interval_s < limits.max_rise_time_s
    if stop - trigger < MIN_SAMPLES:
        stop = trigger + end_of_run(
            seen.current.values[trigger : trigger + MIN_SAMPLES] > asked.current_A / 4
        )
    flowed_s = min(float(time_s[stop]), math.inf if signs.output_at_s is None else signs.output_at_s)
    top_from = seen.index_at(min(settling_s, flowed_s / 2)) if sees_edges else seen.index_at(settling_s)
    ran_its_course = time_s[stop] > asked.width_s * (1 - limits.tolerance)
    edge = _edge_samples(seen, trigger, top_from) if sees_edges or ran_its_course else 0
    fall = min(edge, len(time_s) - 1 - stop) if ran_its_course else 0
    got = follow(seen, slice(top_from, stop - fall), stop + fall, 0.0, signs)
    top = got.sound.copy()
    top[max(stop - edge, (top_from + got.end + 1) // 2) :] = False

    if sees_edges and top_from >= got.end:
        raise UnmeasurableError(_TOO_BRIEF)
    on_edge = sees_edges and time_s[got.end] < settling_s
    current_A, offered_A, notes = _level_A(seen, got, top, asked, limits.tolerance, on_edge=on_edge)
    start_s = crossing_s(time_s, seen.steady_A, current_A / 2) if sees_edges else 0.0
    lasted_s = (
        _end_s(seen, got.end, current_A) - start_s if sees_edges else _sampled_end_s(seen, min(got.end, stop))
    )
    if got.broken_s > max(limits.tolerance * asked.width_s, MIN_SAMPLES * interval_s):
        raise UnmeasurableError(f"the current dropped out for {format_quantity(got.broken_s, 's', 2)}")
    width_s = lasted_s - got.broken_s

    # The edges are left out of the power, but the time that the bridge took to warm is not.
    flowing = (got.current_A > current_A / 2) & (time_s[: got.end] >= 0)
    top_A2 = np.where(top, got.current_A, current_A)[flowing] ** 2
    resolved = flowing.any() and _shows_its_power(got)
    power_W = float((top_A2 * got.ohm[flowing]).mean()) if resolved else math.nan
    energy_J = _energy_J(seen, got, start_s - settling_s) if sees_edges else power_W * width_s
    if sees_edges and not on_edge:
        _require_plain_edges(energy_J / power_W, width_s, limits)
    step = faint_step(got) if signs.may_arc else None
    if step and abs(got.ohm[:step][flowing[:step]].mean() / got.ohm[flowing].mean() - 1) > _POWER_DOUBT:
        power_W = math.nan
    offered_W = power_W * (offered_A / current_A) ** 2
    offered_J = energy_J + offered_W * max(asked.width_s - lasted_s, 0)
    hidden = 0 if signs.survived else hidden_samples(seen, got, current_A)
    end_in_doubt = (
        step is not None
        or (hidden > 0 and (hidden + 0.5) * interval_s > MOST_DOUBT * width_s)
        or bridge_goes_on(seen, got, stop, signs)
    )
    little_seen = math.isnan(power_W) or got.sound[top_from : stop - fall].mean() < _LEAST_SEEN_SHARE
    if (end_in_doubt or little_seen) and abs(offered_A / asked.current_A - 1) > limits.tolerance / 2:
        raise UnmeasurableError(
            "the level differs from the one that was set, and the trace is too poor to tell"
        )
    if end_in_doubt:
        width_s = energy_J = math.nan
        why = "a faint step may be" if step else "pick-up hides"
        notes += (f"{why} the bridge's end, so there is no width, energy or time",)
    elif interval_s / 2 > MOST_DOUBT * width_s:
        width_s = energy_J = math.nan
        notes += ("too brief to give a width or an energy",)
    elif little_seen:
        energy_J = math.nan
        notes += ("too little of the bridge was seen to give an energy",)
    low_s, high_s = (crossing_s(time_s, seen.steady_A, share * current_A) for share in (0.1, 0.9))
    return Delivery(
        start_s=start_s,
        width_s=width_s,
        current_A=current_A,
        power_W=power_W,
        energy_J=energy_J,
        offered_current_A=offered_A,
        offered_power_W=offered_W,
        offered_energy_J=offered_J,
        cut_short=lasted_s < asked.width_s * (1 - limits.tolerance),
        rise_time_s=high_s - low_s,
        notes=got.notes + notes,
        lasted_s=lasted_s,
        end_in_doubt=end_in_doubt,
    )


def _shows_its_power(got: Conduction) -> bool:
    """Spikes close together can pass for the bridge, and among few samples they would tell."""
    sound_ohm = got.ohm[got.sound]
    if not _FEWEST_FOR_POWER <= sound_ohm.size < _ENOUGH_TO_DROWN_SPIKES:
        return sound_ohm.size >= _FEWEST_FOR_POWER
    return bool((np.abs(np.diff(sound_ohm)) < _LEAST_SPIKE * np.median(sound_ohm)).all())


def _require_plain_edges(at_full_power_s: float, width_s: float, limits: BenchLimits) -> None:
    """The bridge cannot be followed through an edge, but what an edge can do to the energy is known."""
    least, most = (
        width_s * (1 + sign * _EDGE_DOUBT) + rises * limits.max_rise_time_s
        for sign, rises in ((-1, -_SLOW_EDGES_TAKE), (1, _OVERSHOOT_ADDS))
    )
    if at_full_power_s < least or at_full_power_s > most:
        raise UnmeasurableError("pick-up hides an edge of the pulse")


def _edge_samples(seen: Probed, trigger: int, top_from: int) -> int:
    """How long the current takes to fall, going by how long it took to rise."""
    rising_A = seen.steady_A[trigger : top_from + MIN_SAMPLES]
    # The highest, since a contact may be open at any one moment.
    top_A = rising_A.max()
    before_trigger = np.argmax(seen.steady_A[:trigger][::-1] < 0.1 * top_A)
    return 2 + 2 * int(
        before_trigger + np.argmax(rising_A >= 0.9 * top_A) - np.argmax(rising_A >= 0.1 * top_A)
    )


def _level_A(
    seen: Probed, got: Conduction, top: Mask, asked: Stimulus, tolerance: float, *, on_edge: bool
) -> tuple[float, float, tuple[str, ...]]:
    """The current that flowed, and that which the pulse offered."""
    top_A, as_set = got.current_A[top], ("the level is the one that was set",)
    if not top_A.size:
        if seen.current.lost[seen.index_at(0) : got.end].any():
            raise UnmeasurableError(OFF_SCREEN)
        return asked.current_A, asked.current_A, as_set
    # Spikes that follow each other closely can pass the running median, and would tell in a short mean.
    low_A, middle_A, high_A = np.quantile(top_A, (0.25, 0.5, 0.75))
    top_A = top_A[np.abs(top_A - middle_A) <= 2 * (high_A - low_A) + 3 * seen.current.noise]
    level_A, error_A = float(top_A.mean()), seen.current.error_of_mean(top_A.size)
    if on_edge and level_A < (1 + 2 * tolerance) * asked.current_A:
        # A bridge that went on the rising edge never saw the top, and would not have survived it.
        is_rising = level_A < (1 - tolerance) * asked.current_A
        return float(got.current_A[got.sound].max()) if is_rising else level_A, asked.current_A, as_set
    if error_A > _BEST_LEVEL_ERROR * level_A or top_A.size < MIN_SAMPLES:
        if abs(level_A - asked.current_A) <= 4 * error_A + _GAIN_DRIFT * asked.current_A:
            return asked.current_A, asked.current_A, as_set
        # A few samples may confirm the setting, but it takes more to overrule it.
        is_off = abs(level_A / asked.current_A - 1) > tolerance
        if top_A.size < (2 * WINDOW if is_off else MIN_SAMPLES):
            raise UnmeasurableError(_TOO_BRIEF)
    return level_A, level_A, ()


def _end_s(seen: Probed, end: int, level_A: float) -> float:
    """Where the current fell through half its level or, if it flowed on, where the bridge ended."""
    last = int(np.flatnonzero(seen.steady_A[:end] >= level_A / 2).max(initial=0))
    if seen.steady_A[last + 1] >= level_A / 2:
        return _sampled_end_s(seen, end)
    return crossing_s(seen.time_s[last : last + 2], -seen.steady_A[last : last + 2], -level_A / 2)


def _sampled_end_s(seen: Probed, end: int) -> float:
    return float(seen.time_s[end]) - seen.interval_s / 2


def _energy_J(seen: Probed, got: Conduction, from_s: float) -> float:
    return float((got.current_A**2 * got.ohm)[seen.index_at(from_s) :].sum() * seen.interval_s)


def _measure_ramp(seen: Probed, asked: Stimulus, trigger: int, stop: int, signs: Signs) -> Delivery:
    time_s = seen.time_s
    lead_s = (
        float(np.median(seen.steady_A[trigger - MIN_SAMPLES : trigger])) / asked.current_A * asked.width_s
    )
    last = min(stop, seen.index_at((2 - RAMP_TRIGGER_FRACTION) * asked.width_s - lead_s))
    got = follow(seen, slice(trigger, last), stop, -lead_s, signs, _RAMP_WINDOW)
    if got.sound.sum() < _RAMP_WINDOW:
        raise UnmeasurableError(_TOO_BRIEF)
    # A straight line through the whole rise reads the last current far better than one noisy sample.
    rise = slice(seen.index_at(-0.7 * lead_s), min(got.end, seen.index_at(0.95 * asked.width_s - lead_s)))
    slope_A_per_s, at_trigger_A = map(float, np.polyfit(time_s[rise], got.current_A[rise], 1))
    start_s = -at_trigger_A / slope_A_per_s
    conducted_s = _sampled_end_s(seen, got.end) - start_s
    risen_s = min(conducted_s, asked.width_s)
    risen = slice(rise.start, min(got.end, seen.index_at(start_s + risen_s)))
    off_line_A = got.current_A[risen] - slope_A_per_s * (time_s[risen] - start_s)
    stretches = np.array_split(off_line_A, max(round(_RAMP_STRETCHES * risen_s / asked.width_s), 1))
    if not all(abs(stretch.mean()) <= _MAX_RAMP_BEND * asked.current_A for stretch in stretches):
        raise UnmeasurableError("the ramp is not straight, as if the amplifier were saturated")
    fired_A, peak_A = slope_A_per_s * risen_s, slope_A_per_s * asked.width_s
    hot_ohm = float(got.ohm[risen][-max(len(off_line_A) // 50, _RAMP_WINDOW) :].mean())
    cut_short = conducted_s < 1.5 * asked.width_s
    return Delivery(
        start_s=start_s,
        width_s=conducted_s if cut_short else 2 * asked.width_s,
        current_A=fired_A,
        power_W=fired_A**2 * hot_ohm,
        energy_J=_energy_J(seen, got, start_s),
        offered_current_A=peak_A,
        offered_power_W=peak_A**2 * hot_ohm,
        offered_energy_J=peak_A**2 * hot_ohm * 2 * asked.width_s / 3,
        cut_short=cut_short,
        notes=got.notes,
        lasted_s=conducted_s,
    )
