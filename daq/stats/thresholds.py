"""The mean and spread of a lot's thresholds, some found by steps and some known on one side only."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from daq.stats.checks import check_share
from daq.stats.outliers import varies

MIN_DEVICES = 3
# With more of the lot unseen than this, a result would be the normal model's and not the data's.
MAX_CENSORED_SHARE = 0.25
# Steps wider than this many standard deviations no longer average out of the mean.
_COARSE_STEP_SD = 1.5


@dataclass(frozen=True)
class Summary:
    """`lower` and `upper` are the two-sided interval of the mean. `reason` says why a value is None.

    `n` counts the measured values alone.
    """

    n: int
    censored: int = 0
    mean: float | None = None
    sd: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    coarse_steps: bool = False
    reason: str | None = None

    @property
    def effective_n(self) -> int:
        return _effective_n(self.n, self.censored)

    def scaled(self, factor: float) -> "Summary":
        def scale(value: float | None) -> float | None:
            return None if value is None else value * factor

        return replace(
            self,
            mean=scale(self.mean),
            sd=scale(self.sd),
            se=scale(self.se),
            lower=scale(self.lower),
            upper=scale(self.upper),
        )


@dataclass(frozen=True)
class Steps:
    """Thresholds that each lie between the last pulse survived and the pulse that fired."""

    survived: NDArray[np.float64]
    fired: NDArray[np.float64]

    @property
    def first_pulse(self) -> NDArray[np.bool_]:
        return ~np.isfinite(self.survived)

    @property
    def thresholds(self) -> NDArray[np.float64]:
        """The middle of each step. Where the first pulse fired, that pulse: the threshold is at most this."""
        return np.where(self.first_pulse, self.fired, (self.survived + self.fired) / 2)

    @property
    def typical_step(self) -> float:
        sizes = np.abs(self.fired - self.survived)[~self.first_pulse]
        return float(sizes.mean()) if len(sizes) else 0.0

    def summarise(self, confidence: float, survivors: int) -> Summary:
        return summarise(
            self.thresholds[~self.first_pulse],
            confidence,
            at_most=self.fired[self.first_pulse],
            above_all=survivors,
            step=self.typical_step,
        )


def summarise(
    values: ArrayLike,
    confidence: float = 0.95,
    *,
    at_most: ArrayLike = (),
    above_all: int = 0,
    below_all: int = 0,
    step: float = 0.0,
) -> Summary:
    """The mean of a positive quantity, with its t interval.

    Censored devices are known only to be `at_most` some value, or above or below all of `values`.
    `step` is the width of the brackets whose middles `values` are.
    """
    check_share("confidence", confidence, above=0.5)
    measured, ceilings = np.asarray(values, dtype=float), np.asarray(at_most, dtype=float)
    n, censored = len(measured), len(ceilings) + above_all + below_all
    if censored > MAX_CENSORED_SHARE * (n + censored):
        reason = f"the threshold of {censored} of {n + censored} devices lies outside the range tested"
        return Summary(n, censored, reason=reason)
    if n < MIN_DEVICES:
        reason = f"an interval takes at least {MIN_DEVICES} measured devices, and there {_are(n)}"
        return Summary(n, censored, mean=float(measured.mean()) if n else None, reason=reason)

    mean, sd = float(measured.mean()), float(measured.std(ddof=1)) if varies(measured) else 0.0
    if censored:
        # The range tested is taken to end one gap past the outermost value (Robson and Whitlock).
        ordered = np.sort(measured)
        ceilings = np.append(ceilings, np.full(below_all, 2 * ordered[0] - ordered[1]))
        mean, sd = _fit_censored(measured, ceilings, np.full(above_all, 2 * ordered[-1] - ordered[-2]))
    coarse = step > _COARSE_STEP_SD * sd
    if coarse:
        sd = math.hypot(sd, step / math.sqrt(12))
    if sd == 0:
        return Summary(n, censored, mean, reason="every device gave the same value, so the spread is unknown")
    effective_n = _effective_n(n, censored)
    se = sd / math.sqrt(effective_n)
    reach = float(special.stdtrit(effective_n - 1, (1 + confidence) / 2)) * se + (step / 2 if coarse else 0)
    return Summary(n, censored, mean, sd, se, max(mean - reach, 0.0), mean + reach, coarse)


def _effective_n(measured: int, censored: int) -> int:
    """A censored value hides a tail, where most is learnt of the spread. Simulation shows that limits keep
    their confidence only if each one also costs a measured value."""
    return measured - censored


def _are(count: int) -> str:
    return {0: "are none", 1: "is 1"}.get(count, f"are {count}")


def _fit_censored(
    measured: NDArray[np.float64], ceilings: NDArray[np.float64], floors: NDArray[np.float64]
) -> tuple[float, float]:
    """The normal fit by maximum likelihood (EM), its variance freed of bias as a sample's is."""
    limits = np.append(ceilings, floors)
    side = np.append(-np.ones(len(ceilings)), np.ones(len(floors)))
    everything = np.append(measured, limits)
    mean, sd = float(everything.mean()), float(everything.std())
    if not varies(everything):
        return mean, 0.0
    # Each round cuts the error by about the censored share.
    for _ in range(40):
        z = side * (limits - mean) / sd
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        everything = np.append(measured, mean + side * sd * hazard)
        hidden_variance = sd**2 * np.sum(1 + z * hazard - hazard**2) / len(everything)
        mean, sd = float(everything.mean()), math.sqrt(everything.var() + hidden_variance)
        if sd < 1e-12 * abs(mean):
            return mean, 0.0
    return mean, sd * math.sqrt(len(measured) / (len(measured) - 1))
