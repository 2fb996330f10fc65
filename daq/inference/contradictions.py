"""Holds a result against its own data, and against what is possible."""

from collections.abc import Callable

import numpy as np

from daq.designs.planner import Design
from daq.inference.results import Analysis, Limit
from daq.stats.fit import best_log_likelihood, fit, log_likelihood
from daq.stats.links import link_named
from daq.stats.scales import from_scale
from daq.stats.shots import Shots

Show = Callable[[float], str]

# σ is far from its guess beyond this ratio, if twice the log of the likelihood ratio bears that out. A short
# test's σ is often half the true one.
_FAR = 3
_CONVINCING = 9.0
_MOST_NAMED = 3


def contradictions(
    shots: Shots,
    analysis: Analysis,
    design: Design | None,
    show: Show = "{:.6g}".format,
    signed: bool = False,
) -> list[str]:
    """What a reader must know before any level. With `signed`, as in dBm, zero is a level like any other."""
    if not shots.devices:
        return []
    found = [
        None if signed else _fire_at_zero(shots, analysis),
        _beyond(shots, analysis, analysis.no_fire, -1, show),
        _beyond(shots, analysis, analysis.all_fire, 1, show),
        _median_outside(shots, analysis, show),
        _poor_guess(shots, analysis, design, show),
    ]
    return [notice for notice in found if notice]


def _devices(count: float) -> str:
    return "A device" if count == 1 else f"{count:.0f} devices"


def _fire_at_zero(shots: Shots, analysis: Analysis) -> str | None:
    fires = shots.total(shots.fired & (shots.x == 0))[0]
    if analysis.scale != "linear" or shots.lowest[0] < 0 or not fires:
        return None
    return f"{_devices(fires)} fired at zero, with no stimulus, so the bench or the lot is suspect."


def _beyond(shots: Shots, analysis: Analysis, limit: Limit, side: int, show: Show) -> str | None:
    level = limit.estimate if limit.threshold_bound is None else limit.threshold_bound
    if level is None:
        return None
    levels = from_scale(shots.x, analysis.scale)
    against = (side * shots.sign < 0) & (side * (levels - level) >= 0)
    if not (count := shots.total(against)[0]):
        return None
    worst_first = np.unique(levels[against])[::-side].tolist()
    named = ", ".join(map(show, worst_first[:_MOST_NAMED])) + (
        ", …" if len(worst_first) > _MOST_NAMED else ""
    )
    did, where = ("fired", "below the no-fire") if side < 0 else ("did not fire", "above the all-fire")
    return (
        f"{_devices(count)} {did} at {named}, which is at or {where} level of the fitted curve. "
        "Do not rely on that level until this is explained."
    )


def _median_outside(shots: Shots, analysis: Analysis, show: Show) -> str | None:
    lowest, highest = from_scale([shots.lowest[0], shots.highest[0]], analysis.scale).tolist()
    median = analysis.median.estimate
    if median is None or lowest <= median <= highest:
        return None
    side = "above" if median > highest else "below"
    return (
        f"The 50 % level lies beyond the tested levels, which run from {show(lowest)} to {show(highest)}, so "
        f"it and all levels {side} it are extrapolated, not measured. Test {side} that range."
    )


def _poor_guess(shots: Shots, analysis: Analysis, design: Design | None, show: Show) -> str | None:
    # The other designs' guesses are derived from their limits, and steer no shot.
    if design is None or not {"sigma_guess", "step"} & dict(design.rule_settings).keys():
        return None
    if design.scale != analysis.scale or not shots.rises[0]:
        return None
    guess, link = design.guess.sigma, link_named(analysis.link)
    ratio = (analysis.sigma or 0.0) / guess
    if 1 / _FAR <= ratio <= _FAR:
        return None
    curves = fit(shots, link)
    centre = shots.middle[0] if analysis.mu is None else analysis.mu
    at_guess = log_likelihood(shots, centre + guess * np.linspace(-2, 2, 41), guess, link).max()
    if 2 * (best_log_likelihood(shots, curves, link)[0] - at_guess) < _CONVINCING:
        return None
    size = (
        f"about {ratio:.3g} times" if ratio > 1 else f"about 1/{1 / ratio:.0f} of" if ratio else "well below"
    )
    shown = show(guess) if analysis.scale == "linear" else f"{guess:.3g} decades"
    return (
        f"σ is far from the design's guess of {shown}: it is {size} that, so the test wasted most of its "
        f"shots. Start the next test from a {'larger' if ratio > 1 else 'smaller'} guess or step."
    )
