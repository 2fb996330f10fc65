"""The levels that a bench can deliver: their scale, their limits and their resolution."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.errors import InputError
from daq.stats.checks import LARGEST_LEVEL
from daq.stats.links import Array
from daq.stats.scales import check_scale, from_scale, to_scale

# A bench delivers the level that it was asked for to within this share of it.
DELIVERY_ERROR = 0.02


@dataclass(frozen=True)
class Axis:
    """The fields are in the stimulus's own unit. Every `x` is on the analysis scale."""

    scale: str = "linear"
    minimum: float | None = None
    maximum: float | None = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        check_scale(self.scale)
        if self.resolution is not None and self.resolution < 1 / LARGEST_LEVEL:
            raise InputError(f"resolution is {self.resolution:g}. Give a step above zero, or leave it out")
        if self.minimum is not None and self.maximum is not None and self.minimum >= self.maximum:
            raise InputError(f"minimum ({self.minimum:g}) must be below maximum ({self.maximum:g})")
        if self.scale == "log10" and self.maximum is not None and self.maximum <= 0:
            raise InputError(f"maximum is {self.maximum:g}. On the log10 scale it must be above zero")
        if self._level_limits[0] > self._level_limits[1]:
            raise InputError(
                f"No multiple of the resolution ({self.resolution:g}) lies between minimum and maximum. "
                "Give a finer resolution, or wider limits"
            )

    @cached_property
    def _level_limits(self) -> tuple[float, float]:
        least = 1 / LARGEST_LEVEL if self.scale == "log10" else -LARGEST_LEVEL
        low = least if self.minimum is None else max(self.minimum, least)
        high = LARGEST_LEVEL if self.maximum is None else min(self.maximum, LARGEST_LEVEL)
        if self.resolution is None:
            return low, high
        first = math.ceil(low / self.resolution - 1e-9)
        last = math.floor(high / self.resolution + 1e-9)
        if self.scale == "log10":
            first = max(first, 1)
        return max(first * self.resolution, low), min(last * self.resolution, high)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest x that can be delivered."""
        low, high = to_scale(self._level_limits, self.scale)
        return float(low), float(high)

    def level(self, x: Array) -> Array:
        """The nearest level that can be delivered, in the stimulus's own unit."""
        level = from_scale(np.clip(x, *self.limits), self.scale)
        if self.resolution is not None:
            # The nudge rounds a level that is halfway between two in the same direction in every unit.
            level = np.floor(level / self.resolution + 0.5 + 1e-7) * self.resolution
        return np.clip(level, *self._level_limits)

    def nearest(self, x: Array) -> Array:
        return to_scale(self.level(x), self.scale)

    def finest_step(self, x: Array) -> Array:
        """The resolution near x, on the analysis scale."""
        if self.resolution is None:
            return np.zeros_like(x)
        if self.scale == "linear":
            return np.full_like(x, self.resolution)
        return np.log10(1 + self.resolution / self.level(x))

    def slack(self, x: Array) -> Array:
        """How far from x a level may be, and still be the bench's attempt at x."""
        error = DELIVERY_ERROR * (np.abs(x) if self.scale == "linear" else math.log10(math.e))
        return np.asarray(error + 0.51 * self.finest_step(x))

    def as_asked(self, applied: Array, asked: Array) -> Array:
        """The level from which to take the next step.

        A design that steps from its last level would add up the bench's small errors, and drift. A level
        that clearly differs from the one asked for was somebody's choice, and is taken as it is.
        """
        asked = np.clip(asked, *self.limits)
        return np.where(np.abs(applied - asked) <= self.slack(asked), asked, applied)
