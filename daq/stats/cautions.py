"""Why go/no-go data give no estimate, and what casts doubt on one that they do give."""

from collections.abc import Callable

import numpy as np
from scipy import special

from daq.stats.fit import Curves
from daq.stats.links import Array, Link
from daq.stats.scales import from_scale
from daq.stats.shots import Shots

# A test of the model warns when its p-value is below this.
_SURPRISE = 0.01


def why_no_estimate(
    shots: Shots, scale: str, show_level: Callable[[float], str] = "{:.6g}".format
) -> str | None:
    """The reason, and what to test next. None if there is an estimate."""

    def show(x: Array) -> str:
        return show_level(float(from_scale(x, scale)[0]))

    if shots.devices == 0:
        return "There are no results yet. Start near the level at which you expect half to fire."
    if not shots.mixed[0]:
        if shots.fires[0]:
            which = "The only device" if shots.devices == 1 else "Every device"
            return f"{which} fired. Test below {show(shots.lowest)}, until one does not."
        which = "The only device did not fire" if shots.devices == 1 else "No device fired"
        return f"{which}. Test above {show(shots.highest)}, until one fires."
    if shots.span[0] == 0:
        return (
            f"Every device was tested at {show(shots.lowest)}, which says nothing of the spread σ. Test "
            "above and below it."
        )
    if not shots.rises[0]:
        falls = Shots(shots.x, -shots.sign, shots.count).rises[0]
        if falls and scale == "linear" and shots.highest[0] <= 0:
            return (
                "Fires rise as the level goes further below zero. For a negative polarity, give magnitudes."
            )
        return (
            "Fires do not rise with the level: on average they lie no higher than the no-fires. "
            + ("The results may be coded backwards, so check which mark is a fire. " if falls else "")
            + f"Test well below {show(shots.lowest)} and well above {show(shots.highest)}."
        )
    if shots.gap[0] > 0:
        return (
            "Every fire lies above every no-fire (no overlap), so the spread σ has no estimate: the results "
            "change from no-fire to fire between "
            f"{show(shots.highest_no_fire)} and {show(shots.lowest_fire)}. Test near "
            f"{show(shots.middle)}, and "
            "a little to either side, until a device fires at a lower level than another survived."
        )
    if shots.gap[0] == 0:
        return (
            f"Fires and no-fires overlap at one point only, {show(shots.middle)}, so the spread σ has no "
            "estimate. Test a little above and a little below it."
        )
    return None


def doubts(in_order: Shots, grouped: Shots, curves: Curves, link: Link) -> list[str]:
    """Warnings about one test that has an estimate."""
    found = (_mostly_inside(grouped), _poor_fit(grouped, curves, link), _drift(in_order, curves, link))
    return [warning for warning in found if warning]


def _mostly_inside(shots: Shots) -> str | None:
    # A staircase piles its trials on the two ends of the overlap, so each end counts once.
    inside = 2 + int(shots.total(np.abs(shots.x - shots.middle) < -0.48 * shots.gap)[0])
    # A long test spreads its overlap over most of its levels, and loses nothing by that.
    if 2 * inside <= shots.devices or shots.devices > 100:
        return None
    return (
        f"More than half of the trials ({inside} of {shots.devices}) lie inside the overlap, where "
        "some devices fire and some do not. Unless the design put them there, the spread σ "
        "may be larger than the test assumed: test further out on both sides."
    )


def _poor_fit(shots: Shots, curves: Curves, link: Link) -> str | None:
    """The deviance, over the levels that were tested often enough for it to be trusted."""
    levels, index = np.unique(shots.x[:, 0], return_inverse=True)
    count = np.ones(len(shots)) if shots.count is None else shots.count[:, 0]
    trials, fires = np.bincount(index, count), np.bincount(index, count * shots.fired[:, 0])
    used = trials >= 5
    if used.sum() < 3 or trials[used].sum() < 0.8 * trials.sum():
        return None
    z = (levels[used] - curves.mu) / curves.sigma
    deviance = sum(
        2 * (special.xlogy(seen, seen / trials[used]) - seen * link.log_chance(z, sign)).sum()
        for seen, sign in ((fires[used], 1.0), (trials[used] - fires[used], -1.0))
    )
    # In thousands of thin groups the deviance drifts away from χ², and would always raise the alarm.
    expected = trials[used] * np.minimum(link.cdf(z), 1 - link.cdf(z))
    if used.sum() > 50 and np.median(expected) < 5:
        return None
    p_value = special.chdtrc(used.sum() - 2, deviance)
    if not p_value < _SURPRISE:
        return None
    return (
        f"The {link.name} curve fits the grouped data poorly ({_show_p(p_value)}). Try another shape of "
        "curve (--link) or --scale, and look for a mixed lot: the tails cannot be trusted."
    )


def _drift(shots: Shots, curves: Curves, link: Link) -> str | None:
    """A score test for a term that grows with the order of firing."""
    steps = np.diff(shots.x[:, 0])
    is_sorted = (steps >= 0).all() or (steps <= 0).all() or np.count_nonzero(np.diff(shots.sign[:, 0])) == 1
    if shots.count is not None or is_sorted:
        return None
    z = ((shots.x - curves.mu) / curves.sigma)[:, 0]
    root_weight = np.sqrt(link.information(z))
    model = np.column_stack([np.ones_like(z), z])
    order = np.linspace(-1, 1, len(z))
    order -= model @ np.linalg.lstsq(model * root_weight[:, None], order * root_weight)[0]
    score = order @ link.derivatives(z, shots.sign[:, 0])[0]
    p_value = special.chdtrc(1, score**2 / (np.sum((order * root_weight) ** 2) + 1e-12))
    if not p_value < _SURPRISE:
        return None
    return (
        f"The results drift over the order of firing: later devices fire {'more' if score > 0 else 'less'} "
        f"easily ({_show_p(p_value)}). Look for a change in the bench, the temperature or the lot."
    )


def _show_p(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
