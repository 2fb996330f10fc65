"""Solves many equations at once. SciPy's array solvers cost more to call than these small problems do."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from daq.stats.links import Array

Active = NDArray[np.intp] | slice
Rising = Callable[[Array, Active], tuple[Array, Array]]


def solve_rising(function: Rising, start: Array, reach: Array, tolerance: float) -> Array:
    """Where each rising function crosses zero: Newton's method, with bisection wherever that strays.

    `function(x, active)` gives the values and slopes of the equations that are still unsolved. `reach` is
    the size of a sensible first step, and `tolerance` a share of it.
    """
    x, limit = start.copy(), reach.copy()
    below, above = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    index = np.arange(len(x))
    active: Active = slice(None)
    for iteration in range(200):
        here = x[active]
        value, slope = function(here, active)
        below[active] = low = np.where(value < 0, here, below[active])
        above[active] = high = np.where(value > 0, here, above[active])
        with np.errstate(all="ignore"):
            step = np.where(value == 0, 0.0, -value / np.maximum(slope, 1e-300))
            moved = here + np.clip(step, -limit[active], limit[active])
            strayed = (moved < low) | (moved > high) | (iteration > 8 and iteration % 2 == 1)
            moved = np.where(strayed & np.isfinite(high - low), (low + high) / 2, moved)
        limit[active] *= np.where(np.abs(step) > limit[active], 2.0, 1.0)
        unsolved = np.abs(moved - here) > tolerance * reach[active]
        x[active] = moved
        if not unsolved.any():
            break
        if not unsolved.all():
            active = index[active][unsolved]
    return x
