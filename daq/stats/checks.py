"""Checks a caller's go/no-go data and settings, and turns them into arrays."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from daq.errors import InputError
from daq.stats.links import Array
from daq.stats.scales import check_scale, to_scale
from daq.stats.shots import Mask, Shots

# Far beyond any stimulus, and small enough that squares and sums of levels stay finite.
LARGEST_LEVEL = 1e100
# A time to function for each shot, in seconds, or None.
Times = ArrayLike | Sequence[float | None]


def read_shots(
    levels: ArrayLike, fired: ArrayLike, trials: ArrayLike | None = None, scale: str = "linear"
) -> Shots:
    """One test on the analysis scale, in the order given. With `trials`, `fired` holds counts."""
    level, fires, count = checked_columns(levels, fired, trials)
    if check_scale(scale) == "log10":
        _refuse(
            level <= 0,
            level,
            "the level {} has no logarithm. Leave such controls out, or use the linear scale",
        )
    x = to_scale(level, scale)
    if trials is None:
        return Shots(x[:, None], 2 * fires[:, None] - 1)
    counts = np.column_stack([count - fires, fires]).ravel()
    kept = counts > 0
    sign = np.tile([-1.0, 1.0], len(x))
    return Shots(np.repeat(x, 2)[kept, None], sign[kept, None], counts[kept, None])


def read_times(times: Times, shots: Shots) -> Array:
    """A column of times to function: infinite for a no-fire, and NaN for a fire that was not timed."""
    column, fired = _column(times, "times"), shots.fired[:, 0]
    if len(column) != len(shots):
        raise InputError(
            f"levels has {len(shots)} values and times has {len(column)}. Give a time, or None, for each"
        )
    _refuse(fired & (column <= 0), column, "the time to function is {}. Give one above zero, or none")
    _refuse(
        ~fired & (column > 0) & np.isfinite(column),
        column,
        "a device that did not fire has a time to function of {} s. Correct the result, or remove the time",
    )
    return np.where(fired, np.where(np.isinf(column), np.nan, column), np.inf)[:, None]


def checked_columns(
    levels: ArrayLike, fired: ArrayLike, trials: ArrayLike | None = None
) -> tuple[Array, Array, Array]:
    """The level, the number of fires and the number of trials of each row."""
    level, fires = _column(levels, "levels"), _column(fired, "fired")
    count = np.ones_like(level) if trials is None else _column(trials, "trials")
    for name, column in (("fired", fires), ("trials", count)):
        if len(column) != len(level):
            raise InputError(
                f"levels has {len(level)} values and {name} has {len(column)}. Give one for each level"
            )
    _refuse(~(np.abs(level) <= LARGEST_LEVEL), level, "the level {} is not a finite stimulus. Correct it")
    if trials is None:
        _refuse((fires != 0) & (fires != 1), fires, "the result is {}. Write 1 for a fire, 0 for a no-fire")
    else:
        _refuse(~_is_count(count), count, "{} is not a whole number of trials. Correct it")
        _refuse(~_is_count(fires), fires, "{} is not a whole number of fires. Give a count, not a rate")
        _refuse(fires > count, fires, "{} fires are more than its trials. Are the columns swapped?")
    return level, fires, count


def check_share(name: str, value: float, above: float = 0.0) -> float:
    """A probability, strictly between `above` and 1."""
    if not is_number(value) or not above < value < 1:
        hint = (
            f"Write {value:g} % as {value / 100:g}"
            if is_number(value) and 1 < value < 100
            else "Give a fraction, such as 0.95"
        )
        raise InputError(f"{name} is {value}, and must lie above {above:g} and below 1. {hint}")
    return float(value)


def check_count(name: str, value: int, least: int = 1) -> int:
    if not is_number(value) or value != int(value) or value < least:
        raise InputError(f"{name} is {value}. Give a whole number, {least} or more")
    return int(value)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _column(values: Times, name: str) -> Array:
    try:
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} holds something that is not a number. Give a list of numbers") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be a flat list, with one number for each row")
    return column


def _is_count(values: Array) -> Mask:
    return np.asarray(np.isfinite(values) & (values >= 0) & (values == np.round(values)))


def _refuse(bad: Mask, values: Array, message: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"Row {row + 1}: {message.format(f'{values[row]:g}')}")
