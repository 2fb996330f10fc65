"""τ and C from a ramp and from pulses of any width, by solving the first-order model exactly.

A pulse of width w fires a device with the energy U = Δθ·w/(R(1 − e^(−w/τ))). Taking U/Δθ for C gives an
apparent τ of w/(1 − e^(−w/τ)), which rises with τ from w upwards. So the apparent τ's interval, which is
an ordinary one, maps onto τ's. Where it reaches down to w, the data give τ no lower limit.
"""

import math
from dataclasses import replace

import numpy as np

from daq.errors import InputError
from daq.stats.thermal import TimeConstant, interval_ratio, time_constant
from daq.stats.thresholds import Summary

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
# The spread of C is hardly seen through a long pulse, and its estimate must not run away with τ.
_WIDEST_SPREAD = 0.3


def solve_first_order(
    resistance: Summary, apparent_capacity: Summary, width_s: float, confidence: float
) -> tuple[TimeConstant, Summary]:
    """τ, and the true C. Whatever the data cannot tell from zero is zero."""
    apparent = time_constant(resistance, apparent_capacity, confidence)
    spread_r, spread_u = (_spread(part) for part in (resistance, apparent_capacity))
    # Of a change in C, only this share shows in U. The rest of U's spread is R's.
    seen = _share_from_capacity(width_s, _solve(apparent.mean_s, width_s, spread_r, 0.0))
    spread_c = math.sqrt(max(spread_u**2 - ((1 - seen) * spread_r) ** 2, 0.0)) / max(seen, 1e-9)

    def solve(apparent_s: float) -> float:
        return _solve(apparent_s, width_s, spread_r, min(spread_c, _WIDEST_SPREAD))

    mean_s, lower_s, upper_s = map(solve, (apparent.mean_s, apparent.lower_s, apparent.upper_s))
    if not upper_s:
        raise InputError(
            "The pulses fired their devices with less power than the ramp did, which no one lot can do. "
            "Give two records of one lot, made at one temperature"
        )
    tau = TimeConstant(mean_s, lower_s, upper_s, max(_solve(apparent.longest_s, width_s, 0.0, 0.0), upper_s))
    assert resistance.mean
    assert resistance.sd is not None
    # R's error reaches C only through the share of U that is lost.
    ratio = interval_ratio(
        [replace(resistance, sd=(1 - seen) * resistance.sd), apparent_capacity], confidence
    )
    mean, lower, upper = (solve(apparent.mean_s * ratio**power) / resistance.mean for power in (0, -1, 1))
    relative_se = math.hypot(
        spread_u / math.sqrt(apparent_capacity.effective_n),
        (1 - seen) * spread_r / math.sqrt(resistance.effective_n),
    ) / max(seen, 1e-9)
    return tau, replace(
        apparent_capacity,
        mean=mean or None,
        sd=mean * spread_c or None,
        se=mean * relative_se or None,
        lower=lower,
        upper=upper,
        reason=None if mean else "the pulses were so long that the wires had settled",
    )


def _spread(summary: Summary) -> float:
    assert summary.mean
    assert summary.sd is not None
    return summary.sd / summary.mean


def _share_from_capacity(width_s: float, tau_s: float) -> float:
    """d ln U / d ln C."""
    lag = width_s / tau_s if tau_s else math.inf
    return lag / math.expm1(lag) if lag < 100 else 0.0


def _solve(apparent_s: float, width_s: float, spread_r: float, spread_c: float) -> float:
    """The mean τ of a lot with this apparent one. U is not linear in R and C, so it is averaged."""
    from scipy.optimize import brentq  # Slow to load, and no bench needs it.

    r, c = (np.exp(spread * _NODES - spread**2 / 2) for spread in (spread_r, spread_c))
    weights = np.outer(_WEIGHTS, _WEIGHTS)

    def excess(tau_s: float) -> float:
        reached = -np.expm1(-width_s / (tau_s * np.outer(r, c)))
        return float(np.average(width_s / (r[:, None] * reached), weights=weights)) - apparent_s

    least_s = width_s / 1000
    return float(brentq(excess, least_s, 2 * apparent_s, xtol=1e-9 * width_s)) if excess(least_s) < 0 else 0.0
