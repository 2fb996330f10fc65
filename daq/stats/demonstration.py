"""Binomial demonstration: the reliability that a count of trials shows, and the count that it takes."""

import bisect
from decimal import ROUND_FLOOR, Decimal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from daq.errors import InputError
from daq.stats.checks import check_share

_MAX_TRIALS = 10**15


def lower_rate_bound(events: ArrayLike, trials: ArrayLike, confidence: float) -> NDArray[np.float64]:
    """The exact (Clopper–Pearson) one-sided lower bound on the rate of an event."""
    events = np.asarray(events, dtype=float)
    others = np.asarray(trials, dtype=float) - events
    return np.where(events > 0, betaincinv(np.maximum(events, 1), others + 1, 1 - confidence), 0.0)


def demonstrated_reliability(trials: int, failures: int, confidence: float) -> float:
    """The reliability that is shown, at one-sided `confidence`, by `failures` in `trials`."""
    check_share("confidence", confidence)
    if not 0 <= trials <= _MAX_TRIALS:
        raise InputError(f"The count of trials must lie between 0 and {_MAX_TRIALS:.0e}, not {trials}")
    if not 0 <= failures <= trials:
        raise InputError(f"{trials} trials cannot hold {failures} failures. Check both counts")
    return float(lower_rate_bound(trials - failures, trials, confidence))


def trials_needed(reliability: float, failures: int, confidence: float) -> int:
    """The fewest trials that show `reliability`, if no more than `failures` of them fail."""
    check_share("reliability", reliability)
    if failures < 0:
        raise InputError(f"The count of failures must be 0 or more, not {failures}")
    if demonstrated_reliability(_MAX_TRIALS, failures, confidence) < reliability:
        raise InputError(f"That takes more than {_MAX_TRIALS:.0e} trials. Ask for a lower reliability")
    counts = range(failures, _MAX_TRIALS + 1)
    place = bisect.bisect_left(
        counts, reliability, key=lambda trials: demonstrated_reliability(trials, failures, confidence)
    )
    return counts[place]


def rounded_down(reliability: float, figures: int = 2) -> str:
    """A percentage, to that many figures of its shortfall, that never claims more than was shown."""
    shortfall = Decimal(max(1 - reliability, 1e-12))
    shown = (1 - shortfall).quantize(Decimal(10) ** (shortfall.adjusted() + 1 - figures), ROUND_FLOOR)
    return f"{(shown * 100).normalize():f} %"
