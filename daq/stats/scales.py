"""The scale on which thresholds are modelled: the level itself, or its logarithm."""

import numpy as np
from numpy.typing import ArrayLike

from daq.errors import InputError
from daq.stats.links import Array

SCALES = ("linear", "log10")


def check_scale(scale: str) -> str:
    if scale not in SCALES:
        raise InputError(f'"{scale}" is not a scale. Choose one of: {", ".join(SCALES)}')
    return scale


def to_scale(levels: ArrayLike, scale: str) -> Array:
    """Levels in the stimulus's own unit, on the analysis scale. The log of zero is −∞."""
    values = np.asarray(levels, dtype=float)
    if scale == "linear":
        return values
    with np.errstate(divide="ignore"):
        return np.asarray(np.log10(np.maximum(values, 0.0)))


def from_scale(x: ArrayLike, scale: str) -> Array:
    """Values on the analysis scale, in the stimulus's own unit."""
    values = np.asarray(x, dtype=float)
    if scale == "linear":
        return values
    with np.errstate(over="ignore"):
        return np.asarray(np.power(10.0, values))
