"""Langlie's own analysis of his design: σ corrected for its bias, and his formula for the bounds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from daq.designs import design
from daq.errors import InputError
from daq.stats.fit import fit

PUBLISHED_BIAS = {20: 0.78}
SIMULATED_TESTS = 4000
# The simulated design's limits lie this many σ to either side of μ. From 3 to 5, b moves by under 0.01.
SIMULATED_LIMITS = 4

_COUNTS = range(10, 201)


@dataclass(frozen=True)
class LanglieAnalysis:
    """On the analysis scale. `sigma` is the fit's, divided by the `bias` factor b."""

    mu: float
    sigma: float
    bias: float
    bias_is_simulated: bool
    no_fire: float
    all_fire: float


def langlie_analysis(
    mu: float, sigma: float, n: int, reliability: float, confidence: float
) -> LanglieAnalysis:
    """From the probit fit of `n` shots."""
    bias = PUBLISHED_BIAS.get(n) or simulated_bias(n)
    unbiased, k = sigma / bias, float(ndtri(reliability))
    reach = unbiased * (k + float(ndtri(confidence)) * math.sqrt((2.5 + 3.2 * k**2) / n))
    return LanglieAnalysis(mu, unbiased, bias, n not in PUBLISHED_BIAS, mu - reach, mu + reach)


def simulated_bias(n: int) -> float:
    """The mean of the fitted σ over the true one, in Langlie tests that found overlap."""
    if n not in _COUNTS:
        raise InputError(f"Langlie's analysis is for {_COUNTS[0]} to {_COUNTS[-1]} shots, not {n}")
    thresholds = np.random.default_rng(1962).standard_normal((n, SIMULATED_TESTS))
    shots = design("langlie", low=-SIMULATED_LIMITS, high=SIMULATED_LIMITS).run(thresholds)
    return float(np.nanmean(fit(shots).sigma))
