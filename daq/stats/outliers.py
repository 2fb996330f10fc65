"""Checks on a sample that is taken to be normal: outliers, shape, and dependence on something else."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

# Differences below this fraction of the values are rounding in the arithmetic.
_ROUNDING = 1e-9


def find_outliers(values: ArrayLike, *, resolution: float = 0.0, significance: float = 0.05) -> list[int]:
    """Indices of the outliers by Rosner's generalised ESD test, in which one cannot mask another.

    A value within `resolution` of the mean is never an outlier, however alike the others are.
    """
    sample = np.asarray(values, dtype=float)
    remaining = list(range(len(sample)))
    suspects: list[int] = []
    confirmed = 0
    for _ in range(min(max(len(sample) // 6, 1), 10)):
        rest, n = sample[remaining], len(remaining)
        if n < 3:
            break
        distances = np.abs(rest - rest.mean())
        if distances.max() <= max(resolution, _ROUNDING * abs(rest.mean())):
            break
        t = special.stdtrit(n - 2, 1 - significance / (2 * n))
        suspects.append(remaining.pop(int(distances.argmax())))
        if distances.max() / rest.std(ddof=1) > (n - 1) * t / math.sqrt(n * (n - 2 + t**2)):
            confirmed = len(suspects)
    return sorted(suspects[:confirmed])


def varies(values: NDArray[np.float64]) -> bool:
    return len(values) > 1 and bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def normal_scores(n: int) -> NDArray[np.float64]:
    """Where n sorted values are expected on normal paper, by Blom's rule."""
    return np.asarray(special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25)))


def normality_p(values: NDArray[np.float64]) -> float | None:
    """The p-value of the Shapiro–Francia test, by Royston's approximation."""
    n = len(values)
    if n < 5 or not varies(values):
        return None
    misfit = 1 - np.corrcoef(np.sort(values), normal_scores(n))[0, 1] ** 2
    u, v = math.log(n), math.log(math.log(n))
    mean, sd = -1.2725 + 1.0521 * (v - u), 1.0308 - 0.26758 * (v + 2 / u)
    return float(special.ndtr((mean - math.log(max(misfit, 1e-16))) / sd))


def correlation_p(x: NDArray[np.float64], y: NDArray[np.float64]) -> float | None:
    """The two-sided p-value of Pearson's correlation, over the pairs in which both are known."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 4 or not (varies(x) and varies(y)):
        return None
    unexplained = max(1 - np.corrcoef(x, y)[0, 1] ** 2, 0.0)
    return float(special.betainc((len(x) - 2) / 2, 0.5, unexplained))
