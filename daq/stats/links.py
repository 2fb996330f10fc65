"""The shapes that a response curve may have: the chance of a fire at z = (x − μ)/σ."""

import math
from abc import ABC, abstractmethod
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from daq.errors import InputError

Array = NDArray[np.floating[Any]]


class Link(ABC):
    """A standard distribution of thresholds. `sign` is +1 for a fire and −1 for a no-fire."""

    name: str

    # A link that has been sent to another process is still the same key in its caches.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Array: ...

    @abstractmethod
    def log_chance(self, z: Array, sign: Array | float) -> Array:
        """The log of the chance of the outcome."""

    @abstractmethod
    def derivatives(self, z: Array, sign: Array | float) -> tuple[Array, Array]:
        """The slope of `log_chance` in z, and its curvature as a positive number."""

    def cdf(self, z: ArrayLike) -> Array:
        return np.asarray(np.exp(self.log_chance(np.asarray(z, dtype=float), 1.0)))

    def information(self, z: Array) -> Array:
        """What one trial at z is expected to tell: f² / (F(1 − F))."""
        return -self.derivatives(z, 1.0)[0] * self.derivatives(z, -1.0)[0]


class Probit(Link):
    """Normal thresholds: σ is their standard deviation."""

    name = "probit"

    def quantile(self, p: ArrayLike) -> Array:
        return np.asarray(special.ndtri(p))

    def log_chance(self, z: Array, sign: Array | float) -> Array:
        return np.asarray(special.log_ndtr(sign * z))

    def derivatives(self, z: Array, sign: Array | float) -> tuple[Array, Array]:
        t = sign * z
        # φ/Φ, in a form that stays finite however far out a level lies.
        ratio = math.sqrt(2 / math.pi) / special.erfcx(t * -math.sqrt(0.5))
        return sign * ratio, np.clip(ratio * (ratio + t), 0.0, 1.0)


class Logit(Link):
    """Logistic thresholds: their standard deviation is 1.81σ."""

    name = "logit"

    def quantile(self, p: ArrayLike) -> Array:
        return np.asarray(special.logit(p))

    def log_chance(self, z: Array, sign: Array | float) -> Array:
        return np.asarray(special.log_expit(sign * z))

    def derivatives(self, z: Array, sign: Array | float) -> tuple[Array, Array]:
        other = special.expit(-sign * z)
        return sign * other, other * (1 - other)


class Weibull(Link):
    """F = 1 − exp(−exp z): Weibull thresholds on the log scale, smallest extreme value on the linear."""

    name = "weibull"

    def quantile(self, p: ArrayLike) -> Array:
        return np.asarray(np.log(-np.log1p(-np.asarray(p, dtype=float))))

    def log_chance(self, z: Array, sign: Array | float) -> Array:
        hazard = self._hazard(z)
        return np.where(sign > 0, np.where(z < -30, z, np.log(-np.expm1(-hazard))), -hazard)

    def derivatives(self, z: Array, sign: Array | float) -> tuple[Array, Array]:
        hazard = self._hazard(z)
        slope = 1 / special.exprel(hazard)
        curvature = np.maximum(slope * (hazard + slope - 1), 0.0)
        return np.where(sign > 0, slope, -hazard), np.where(sign > 0, curvature, hazard)

    @staticmethod
    def _hazard(z: Array) -> Array:
        return np.asarray(np.exp(np.clip(z, -700.0, 100.0)))


class Tabulated(Link):
    """A link read from a table, several times as fast. Slopes are good to 1e-6, and the rest to 1e-3."""

    _STEPS, _END = 512, 36

    def __init__(self, link: Link) -> None:
        self.name, self._link = link.name, link
        z = np.arange(-self._END * self._STEPS, self._END * self._STEPS + 1) / self._STEPS
        self._half = len(z) / 2
        z, sign = np.tile(z, 2), np.repeat([-1.0, 1.0], len(z))
        self._log_chance = link.log_chance(z, sign)
        slope, self._curvature = link.derivatives(z, sign)
        self._slope = slope + self._curvature / (2 * self._STEPS)

    def quantile(self, p: ArrayLike) -> Array:
        return self._link.quantile(p)

    def log_chance(self, z: Array, sign: Array | float) -> Array:
        return self._log_chance.take(self._place(z, sign).astype(np.intp))

    def derivatives(self, z: Array, sign: Array | float) -> tuple[Array, Array]:
        place = self._place(z, sign)
        index = place.astype(np.intp)
        curvature = self._curvature.take(index)
        # The table holds each slope where its cell begins, and the curvature carries it on to z.
        place -= index
        place *= curvature
        place *= -1 / self._STEPS
        place += self._slope.take(index)
        return place, curvature

    def _place(self, z: Array, sign: Array | float) -> Array:
        place = np.clip(z, -self._END, self._END)
        place *= self._STEPS
        place += (sign + 2) * self._half
        return place


@cache
def tabulated(link: Link) -> Link:
    return Tabulated(link)


PROBIT = Probit()
LINKS: dict[str, Link] = {link.name: link for link in (PROBIT, Logit(), Weibull())}


def link_named(name: str) -> Link:
    if name not in LINKS:
        raise InputError(f'"{name}" is not a link. Choose one of: {", ".join(LINKS)}')
    return LINKS[name]


LINK_NAMES = {"probit": "probit", "logit": "logit", "weibull": "Weibull"}
