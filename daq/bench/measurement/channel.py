"""One channel of a record: where it rests, how noisy it is, and its course without the spikes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

Samples = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Fewer samples than this decide nothing, and a running median of WINDOW removes them.
MIN_SAMPLES = 5
WINDOW = 2 * MIN_SAMPLES - 1
OFF_SCREEN = "the trace is clipped: it ran off the scope's screen"


class UnmeasurableError(Exception):
    """The traces do not show how much was delivered."""


@dataclass(frozen=True)
class Channel:
    """`values` count from the resting level. One that is `lost` stands at the least that it can have been."""

    values: Samples
    lost: Mask
    rest: float
    noise: float
    idle: Samples

    @classmethod
    def of(cls, samples: Samples, is_idle: Mask, ceiling: float | None = None) -> "Channel":
        lost, idle = np.isnan(samples), samples[is_idle]
        if idle.size < MIN_SAMPLES:
            raise UnmeasurableError("the scope's record starts too late to show the current's zero")
        if lost[is_idle].mean() > 0.5:
            raise UnmeasurableError(OFF_SCREEN)
        idle = without_outliers(idle)
        rest, top = float(idle.mean()), np.nanmax(samples) if ceiling is None else ceiling
        return cls(np.where(lost, top, samples) - rest, lost, rest, float(idle.std()), idle - rest)

    def error_of_mean(self, count: int) -> float:
        """Hum does not average out as noise does, so equal stretches of the resting trace show it best."""
        by_noise = self.noise / math.sqrt(count)
        if (stretches := self.idle.size // count) < MIN_SAMPLES:
            return by_noise
        return max(by_noise, float(self.idle[: stretches * count].reshape(stretches, -1).mean(axis=1).std()))


def running_median(values: Samples, window: int = WINDOW) -> Samples:
    """It removes spikes, and leaves steps and steady slopes where they are."""
    window = min(window, values.size - 1 + values.size % 2)
    return np.asarray(median_filter(values, window, mode="mirror")) if window > 1 else values


def without_outliers(values: Samples) -> Samples:
    values = values[~np.isnan(values)]
    low, middle, high = np.quantile(values, (0.1, 0.5, 0.9))
    return np.extract(np.abs(values - middle) <= 2 * (high - low), values)


def end_of_run(holds: Mask, patience: float = 1.0) -> int:
    """Where a run of True is over. A gap is part of it if `patience` times what follows is longer."""
    return int(np.argmax(np.append(0, np.cumsum(np.where(holds, patience, -1.0)))))


def first_run(holds: Mask, length: int, share: float = 1.0) -> int | None:
    """The start of the first stretch of that length in which that share is True."""
    counts = np.append(0, np.cumsum(holds))
    found = np.flatnonzero(counts[length:] - counts[:-length] >= share * length)
    return int(found[0]) if found.size else None


def longest_run(holds: Mask) -> int:
    return int(np.diff(np.flatnonzero(~np.pad(holds, 1))).max()) - 1


def crossing_s(time_s: Samples, values: Samples, level: float) -> float:
    """When the values first rise through the level."""
    after = max(int(np.argmax(values >= level)), 1)
    return float(np.interp(level, values[after - 1 : after + 1], time_s[after - 1 : after + 1]))
