"""Exact tolerance factors for a normal population, and the bound on the share below a value."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

# Past this many standard deviations a normal tail is zero in floating point.
_FARTHEST_Z = 38.0


def one_sided_factor(n: int, proportion: float, confidence: float) -> float:
    """K such that `proportion` of the population lies above mean − K·s, or below mean + K·s."""
    shift = special.ndtri(proportion) * math.sqrt(n)
    return float(special.nctdtrit(n - 1, shift, confidence) / math.sqrt(n))


@lru_cache(maxsize=256)
def two_sided_factor(n: int, proportion: float, confidence: float) -> float:
    """K such that `proportion` of the population lies within mean ± K·s."""
    from scipy.optimize import brentq

    # Average over the sample mean's error the chance that K·s reaches the half-width which that error needs.
    nodes, weights = np.polynomial.hermite_e.hermegauss(64)
    half_width_squared = special.chndtrix(proportion, 1, nodes**2 / n)

    def shortfall(factor: float) -> float:
        reaches = special.chdtrc(n - 1, (n - 1) * half_width_squared / factor**2)
        return float(np.average(reaches, weights=weights)) - confidence

    return float(brentq(shortfall, 1e-3, 1e12, xtol=1e-10, maxiter=200))


def share_below_bound(z: float, n: int, confidence: float) -> float:
    """The upper confidence bound on the share of the population below mean + z·s."""
    from scipy.optimize import brentq

    def excess(true_z: float) -> float:
        chance = float(special.nctdtr(n - 1, true_z * math.sqrt(n), z * math.sqrt(n)))
        # SciPy gives NaN far out in either tail.
        return (float(true_z < z) if math.isnan(chance) else chance) - (1 - confidence)

    z = min(max(z, -_FARTHEST_Z), _FARTHEST_Z)
    if excess(_FARTHEST_Z) >= 0:
        return 1.0
    return float(special.ndtr(brentq(excess, -2 * _FARTHEST_Z, _FARTHEST_Z, xtol=1e-10)))
