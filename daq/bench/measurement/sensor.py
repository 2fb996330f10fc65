"""Tells a device's output from pick-up on its sensor."""

import math

import numpy as np

from daq.bench.measurement.channel import (
    MIN_SAMPLES,
    UnmeasurableError,
    end_of_run,
    first_run,
    without_outliers,
)
from daq.record.traces import Traces

# Pick-up dies away with the edge that causes it, long before this.
SHORTEST_OUTPUT_S = 100e-6
_HELD_SHARE = 0.85


def output_time_s(traces: Traces, threshold_V: float) -> float | None:
    """When the sensor passed its threshold and stayed there. It raises if the sensor cannot tell."""
    if (volts := traces.sensor_V) is None:
        return None
    time_s, lost = traces.time_s, np.isnan(volts)
    if not (resting := (time_s < 0) & ~lost).any():
        raise UnmeasurableError("the output sensor's trace is missing")
    length = max(MIN_SAMPLES, math.ceil(SHORTEST_OUTPUT_S / traces.interval_s))
    rest_V, above = without_outliers(volts[resting]), volts > threshold_V
    if rest_V.mean() + 3 * rest_V.std() > threshold_V:
        raise UnmeasurableError("the output sensor was at or past its threshold before the stimulus")
    # An output that the end of the record cuts off is taken to go on.
    above = np.append(above, np.full(length, above[-MIN_SAMPLES:].all()))
    if (held := first_run(above, length, _HELD_SHARE)) is None:
        if first_run(lost[time_s >= 0], MIN_SAMPLES) is not None:
            raise UnmeasurableError("the output sensor's trace has a hole, which may hide an output")
        return None
    # Pick-up may run into the output, so a gap counts for more than what came before it.
    near = max(held - length, 0)
    onset = near + end_of_run(~above[near : held + length], patience=3)
    onset_s = traces.start_s + (onset - 0.5) * traces.interval_s
    if onset_s < -traces.interval_s:
        raise UnmeasurableError("the output sensor was past its threshold before the stimulus")
    return onset_s
