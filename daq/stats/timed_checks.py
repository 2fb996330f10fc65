"""Whether a test's times can speak for the time allowed, and whether they agree with their model."""

from enum import IntEnum

import numpy as np
from scipy import special

from daq.stats.links import Array
from daq.stats.shots import Mask
from daq.stats.timed import TimedFit, TimedShots, maximise

# In units of T: the pulse of a timed test, and the shortest time that is used as a time. The model is only
# asked to be straight this near to T, where any smooth curve nearly is.
PULSE = 2.0
EARLIEST = 0.4
# The scope must tell times apart that differ by this share of T.
RESOLUTION = 0.01
FEWEST_TIMES = 6
_FEWEST_ON_A_SIDE = 2
_LEAST_SHARE_TIMED = 0.25
# In units of T: where most devices that miss it never function, some time must lie this late.
_LEAST_REACH = 1.25
# The chance that each check rejects times that do follow the model.
FALSE_ALARM = 0.005
# How much the log of the scatter may change over one standard deviation of the tested levels.
_SCATTER_SLOPES = (-1.0, -0.6, -0.3, 0.3, 0.6, 1.0)


class Doubt(IntEnum):
    """Why the times give no bound."""

    NONE = 0
    FAR_BELOW = 1
    TOO_FEW = 2
    ONE_SIDED = 3
    NO_TREND = 4
    OUTLIER = 5
    SCATTER = 6
    BENT = 7
    SHORT_PULSE = 8
    COARSE_CLOCK = 9


def straddles(shots: TimedShots) -> Mask:
    """Whether there are times enough on both sides of T, so that the model interpolates."""
    early, late = shots.total(shots.timed & shots.fired), shots.total(shots.timed & ~shots.fired)
    enough = shots.times >= max(FEWEST_TIMES, _LEAST_SHARE_TIMED * len(shots))
    return np.asarray(enough & (np.minimum(early, late) >= _FEWEST_ON_A_SIDE))


def doubts_of_place(shots: TimedShots) -> Array:
    """For each test, the Doubt that its times raise by where they lie."""
    early, late = shots.total(shots.timed & shots.fired), shots.total(shots.timed & ~shots.fired)
    # A bridge that has settled by T functions well before it, or not at all.
    settled = (late < _FEWEST_ON_A_SIDE) & (shots.no_fires - late >= 3) & (shots.fires >= 3)
    far_below = settled | (shots.fires - early >= np.maximum(early, 3))
    # Pulses that end at T leave some times just past it, by the delay of the output.
    reach = np.exp(np.where(shots.timed, shots.log_time, 0.0).max(axis=0, initial=0.0))
    cut_off = (shots.no_fires - late > late) & (reach < _LEAST_REACH)
    return np.select(
        [straddles(shots) & ~cut_off, far_below, cut_off | (np.minimum(early, late) < _FEWEST_ON_A_SIDE)],
        [Doubt.NONE, Doubt.FAR_BELOW, np.where(shots.times < FEWEST_TIMES, Doubt.TOO_FEW, Doubt.ONE_SIDED)],
        Doubt.TOO_FEW,
    )


def doubts_of_model(shots: TimedShots, fit: TimedFit) -> Array:
    """For each test, the first check that its times fail."""
    failed = [p < FALSE_ALARM for p in check_p_values(shots, fit)]
    return np.select(failed, [Doubt.OUTLIER, Doubt.SCATTER, Doubt.BENT], Doubt.NONE)


def check_p_values(shots: TimedShots, fit: TimedFit) -> tuple[Array, Array, Array]:
    """Of a shot far from the rest, of scatter that changes with the level, and of a bend in the curve."""
    x = (shots.x - fit.centre) / np.maximum(shots.x.std(axis=0), 1e-300)
    columns = shots.columns(fit.centre)
    # Scaling a shot's z narrows its scatter, and raises the density of its time by the same factor.
    scattered = [
        maximise(shots, columns * np.exp(slope * x), 0.0, fit.terms, 1e-4)[1]
        + slope * shots.total(x * shots.timed)
        for slope in _SCATTER_SLOPES
    ]
    scatter_p = _one_more_term_p(shots, fit, np.max(scattered, axis=0))
    return _outlier_p(shots, fit), scatter_p, _added_column_p(shots, fit, x * x)


def drift_p(shots: TimedShots, fit: TimedFit) -> Array:
    """Of a trend over the order of firing."""
    return _added_column_p(shots, fit, np.linspace(-1, np.ones(shots.tests), len(shots)))


def _added_column_p(shots: TimedShots, fit: TimedFit, column: Array) -> Array:
    columns = np.concatenate([[column], shots.columns(fit.centre)])
    start = np.concatenate([np.zeros((1, shots.tests)), fit.terms])
    return _one_more_term_p(shots, fit, maximise(shots, columns, 0.0, start, 1e-4)[1])


def _one_more_term_p(shots: TimedShots, fit: TimedFit, height: Array) -> Array:
    """The likelihood-ratio test, as the F test that it would be if every shot had a time."""
    spare = shots.times - 4
    ratio = np.expm1(2 * np.maximum(height - fit.log_likelihood, 0.0) / shots.times)
    return np.asarray(special.fdtrc(1, spare, spare * ratio))


def distances(shots: TimedShots, fit: TimedFit) -> Array:
    """Of each shot from the fit, in σ. A limit counts only by how far it lies on the wrong side."""
    z = fit.z(shots.x, shots.log_time)
    return np.where(shots.timed, np.abs(z), np.maximum(-shots.sign * z, 0.0))


def _outlier_p(shots: TimedShots, fit: TimedFit) -> Array:
    """Grubbs's test of the worst residual."""
    worst = distances(shots, fit).max(axis=0)
    devices = len(shots)
    studentised = worst * np.sqrt((devices - 4) / np.maximum(0.9 * devices - worst**2, 1e-9))
    return np.asarray(2 * devices * special.stdtr(shots.times - 4, -studentised))
