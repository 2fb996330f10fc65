"""The numbers behind the plot of an all-fire or a no-fire requirement. A plot can be pickled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from daq.config.specification import FiringRequirement
from daq.config.units import percent
from daq.plots import Plot
from daq.plots.requirements import Limit, TailPicture, draw_times, draw_trials
from daq.qualification import severity
from daq.qualification.curves import Curve
from daq.qualification.evidence import Series
from daq.stats.scales import to_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 161


def curve_plot(curve: Curve, bound: float | None) -> Plot:
    requirement = curve.requirement
    caption = (
        f"The fitted chance of firing, with its {percent(requirement.confidence)} bound. The requirement is "
        "shown if the bound stays out of the shaded corner. The strip below has each device."
    )
    return Plot("curve", caption, partial(_draw_curve, curve, bound))


def _draw_curve(curve: Curve, bound: float | None) -> "Figure":
    test, side = curve.test, curve.requirement.side
    tested, fired, _ = np.array(curve.rows, dtype=float).T
    marks = [curve.limit, curve.estimate or curve.limit, *np.quantile(tested, [0, 1])]
    span = max(marks) - min(marks)
    # A bound that lies far off would squeeze all else into a line.
    marks.append(float(np.clip(bound or curve.limit, min(marks) - span, max(marks) + span)))
    pad = 0.06 * (max(marks) - min(marks))
    levels = np.linspace(max(min(marks) - pad, max(marks) / 1000), max(marks) + pad, _POINTS)
    x = to_scale(levels / curve.factor, test.scale)
    fitted = test.claim.link.cdf((x - test.curves.mu) / test.curves.sigma)
    # No verdict rests on the band's middle, so it takes the cautious bound that needs no replay.
    plain = replace(curve, is_replayed=False).test
    median = plain.level(plain.default.on(test.claim.point(0.5, side)))
    band = None
    if bound is not None and median is not None:
        edge = test.band(x, side, median, bound / curve.factor)
        band = np.fmin(edge, fitted) if side > 0 else np.fmax(edge, fitted)
    limit = _limit(curve.requirement, curve.unit)
    return TailPicture(limit, curve.link, levels, fitted, band, bound, tested, fired.astype(bool)).draw()


def times_plot(requirement: FiringRequirement, used: Sequence[Series], bound: float | None) -> Plot:
    caption = "The time that each device took to function. None may lie in the shaded corner."
    return Plot("times", caption, partial(_draw_times, requirement, used, bound))


def _draw_times(requirement: FiringRequirement, used: Sequence[Series], bound: float | None) -> "Figure":
    (unit,), trials = requirement.limits, [trial for series in used for trial in series.trials]
    levels = np.array([severity.level_in(unit, each.measured, requirement) for each in trials], dtype=float)
    times_s = np.array([each.time_to_function_s for each in trials], dtype=float)
    return draw_times(_limit(requirement, unit), levels, times_s, requirement.deciding_width_s, bound)


def _limit(requirement: FiringRequirement, unit: str) -> Limit:
    quantity = severity.QUANTITIES[unit].capitalize()
    return Limit(requirement.limits[unit], unit, quantity, requirement.side, requirement.reliability)


def trials_plot(requirement: FiringRequirement, shown: Sequence[Series]) -> Plot:
    caption = "The stimulus that each device was given, what it did, and the limit."
    return Plot("trials", caption, partial(_draw_trials, requirement, shown))


def _draw_trials(requirement: FiringRequirement, shown: Sequence[Series]) -> "Figure":
    trials = [trial for series in shown for trial in series.trials]
    panels = []
    for unit in requirement.limits:
        levels = [severity.level_in(unit, each.measured or each.intended, requirement) for each in trials]
        panels.append((_limit(requirement, unit), np.array(levels, dtype=float)))
    kinds = ["late" if severity.is_late(each, requirement) else str(each.outcome) for each in trials]
    return draw_trials(panels, kinds, [trial.count for trial in trials])
