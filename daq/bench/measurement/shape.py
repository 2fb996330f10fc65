"""How far a pulse into the dummy load is from a rectangle."""

from dataclasses import dataclass

import numpy as np

from daq.bench.delivery import RISE_TIMES_TO_SETTLE, Delivery, probed
from daq.bench.measurement.channel import end_of_run, running_median
from daq.config.bench import BenchLimits
from daq.record.traces import Traces

# Narrower than the usual one, which would shave a sharp overshoot.
_WINDOW = 7
_SHORTEST_STRETCH, _MOST_STRETCHES = 25, 8
_RINGING_PATIENCE = 10


@dataclass(frozen=True)
class PulseShape:
    """Overshoot and flatness are shares of the level. Ringing lasts until the current stays in tolerance."""

    overshoot: float
    ringing_s: float
    flatness: float


def pulse_shape(traces: Traces, pulse: Delivery, limits: BenchLimits) -> PulseShape:
    seen = probed(traces, "pulse")
    top = slice(
        seen.index_at(pulse.start_s), seen.index_at(pulse.start_s + pulse.lasted_s - limits.max_rise_time_s)
    )
    off_level = running_median(seen.current.values, _WINDOW)[top] / pulse.current_A - 1
    # A drop-out is the contact's doing, and no part of the amplifier's response.
    flowing = off_level > -0.5
    since_s, off_level = (seen.time_s[top] - pulse.start_s)[flowing], off_level[flowing]
    noise = seen.current.noise / pulse.current_A
    settling_s = min(RISE_TIMES_TO_SETTLE * limits.max_rise_time_s, since_s[-1] / 2)
    settled = off_level[since_s > settling_s]
    stretches = np.array_split(settled, np.clip(settled.size // _SHORTEST_STRETCH, 1, _MOST_STRETCHES))
    # A lone burst of pick-up, long after the edge, is not ringing.
    outside = np.abs(off_level) > limits.tolerance + 2 * noise
    ringing_s = float(since_s[max(end_of_run(outside, _RINGING_PATIENCE) - 1, 0)])
    return PulseShape(
        overshoot=max(float(off_level[since_s <= max(ringing_s, settling_s)].max() - noise), 0.0),
        ringing_s=ringing_s,
        flatness=float(np.ptp([stretch.mean() for stretch in stretches])),
    )
