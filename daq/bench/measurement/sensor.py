"""Tells a device's output from pick-up on its sensor, which is brief, or else ends with the stimulus."""

import math
from dataclasses import dataclass

import numpy as np

from daq.bench.measurement.channel import (
    MIN_SAMPLES,
    Channel,
    Mask,
    UnmeasurableError,
    end_of_run,
    first_run,
    longest_run,
)
from daq.config.bench import SHORTEST_OUTPUT_S
from daq.record.traces import Traces

_HELD_SHARE = 0.85
# Two channels that fall within this time of each other fall together.
_TOGETHER_S = 25e-6
_MISSING = "the output sensor's trace is missing"


@dataclass(frozen=True)
class Sensed:
    """`pick_up_s` is the longest that anything but the output kept the sensor past its threshold."""

    output_at_s: float | None = None
    pick_up_s: float = 0.0


def sense(traces: Traces, threshold_V: float, shortest_s: float = SHORTEST_OUTPUT_S) -> Sensed:
    """It raises if the sensor cannot tell."""
    time_s, volts = traces.time_s, traces.sensor_V
    if volts is None or np.isnan(volts[time_s < 0]).mean() > 0.5:
        raise UnmeasurableError(_MISSING)
    sensor, above = Channel.of(volts, time_s < 0), volts > threshold_V
    if sensor.rest + 3 * sensor.noise > threshold_V:
        raise UnmeasurableError("the output sensor was at or past its threshold before the stimulus")
    onset = _onset(traces, sensor, above, max(MIN_SAMPLES, math.ceil(shortest_s / traces.interval_s)))
    picked_up = longest_run(above[:onset])
    pick_up_s = picked_up * traces.interval_s if picked_up >= MIN_SAMPLES else 0.0
    if onset is None:
        if longest_run(sensor.lost) >= MIN_SAMPLES:
            raise UnmeasurableError("the output sensor's trace has a hole, which may hide an output")
        return Sensed(None, pick_up_s)
    if (onset_s := traces.start_s + (onset - 0.5) * traces.interval_s) < -traces.interval_s:
        raise UnmeasurableError("the output sensor was past its threshold before the stimulus")
    return Sensed(onset_s, pick_up_s)


def output_time_s(traces: Traces, threshold_V: float) -> float | None:
    """When the sensor passed its threshold and stayed there."""
    return None if traces.sensor_V is None else sense(traces, threshold_V).output_at_s


def _onset(traces: Traces, sensor: Channel, above: Mask, length: int) -> int | None:
    # An output that the end of the record cuts off is taken to go on.
    above = np.append(above, np.full(length, above[-MIN_SAMPLES:].all()))
    while (held := first_run(above, length, _HELD_SHARE)) is not None:
        quiet = first_run(~above[held + length // 2 :], length, _HELD_SHARE)
        over = above.size if quiet is None else held + length // 2 + quiet + length
        if not _falls_with_the_stimulus(traces, sensor, held + end_of_run(above[held:over]), length):
            # Pick-up may run into the output, so a gap counts for more than what came before it.
            near = max(held - length, 0)
            return near + end_of_run(~above[near : held + length], patience=MIN_SAMPLES - 1)
        above[:over] = False
    return None


def _falls_with_the_stimulus(traces: Traces, sensor: Channel, at: int, length: int) -> bool:
    """Light and pressure die away in their own time. Crosstalk stops dead when its source does."""
    gap = math.ceil(_TOGETHER_S / traces.interval_s)
    if not length <= at <= sensor.values.size - gap - MIN_SAMPLES:
        return False

    def falls(channel: Channel) -> bool:
        before = np.median(channel.values[at - length : at])
        after = np.median(channel.values[at + gap : at + gap + MIN_SAMPLES])
        return bool(before > 5 * channel.noise and abs(after) < before / 4)

    probes = ((traces.current_A, traces.ceiling_A), (traces.voltage_V, traces.ceiling_V))
    is_idle = traces.time_s < traces.start_s / 2
    return falls(sensor) and any(falls(Channel.of(values, is_idle, top)) for values, top in probes)
