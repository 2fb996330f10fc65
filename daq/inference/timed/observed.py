"""One real timed test: what its times can be trusted to say, and what the user is told of them."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.planner import Design
from daq.errors import InputError
from daq.inference.contradictions import Show
from daq.inference.replay import Claim
from daq.inference.results import Analysis
from daq.inference.timed.bound import TimedBound
from daq.stats.checks import Times, is_number, read_shots, read_times
from daq.stats.links import Array
from daq.stats.timed import TimedShots
from daq.stats.timed_checks import EARLIEST, PULSE, RESOLUTION, Doubt, distances, drift_p

# In units of T: a shorter pulse cuts off the late times that the model needs.
_SHORTEST_PULSE = 1.5
# The steps in which a clock may count, from a microsecond's thousandth upwards.
_TICKS_S = np.outer(10.0 ** np.arange(-9, 4), (1, 2, 2.5, 5)).ravel()
# In units of T: where most times lie outside these, their unit is in doubt.
_LIKELY_TIMES = (0.01, 20.0)
_MOST_NAMED = 5
_WHY = {
    Doubt.FAR_BELOW: "the devices function early or not at all, as a bridge does that settles well within "
    "the time allowed, so the times say nothing about it",
    Doubt.TOO_FEW: "too few of them lie near the time allowed",
    Doubt.ONE_SIDED: "they do not lie on both sides of the time allowed, so the model would extrapolate",
    Doubt.NO_TREND: "they do not clearly shorten as the level rises",
    Doubt.OUTLIER: "one device lies too far from the rest for their model",
    Doubt.SCATTER: "their scatter changes with the level, which contradicts their model",
    Doubt.BENT: "their residuals bend with the level, which contradicts their model",
    Doubt.SHORT_PULSE: "the pulses are not known to have lasted well past the time allowed, so the times "
    "do not lie on both sides of it. A timed test applies pulses of twice that time",
    Doubt.COARSE_CLOCK: "they are not resolved to 1 % of the time allowed",
}


class ObservedTimes:
    """`times_s` is infinite for a no-fire, and NaN for a fire with no time, which is taken to be late."""

    def __init__(
        self,
        levels: ArrayLike,
        fired: ArrayLike,
        times: Times,
        design: Design | None,
        claim: Claim,
        width: float | None,
        pulse: float | None,
        time_resolution: float | None,
    ) -> None:
        if claim.link.name != "probit":
            raise InputError(f"The model of the times is lognormal. Leave out the {claim.link.name} link")
        if isinstance(design, Design):
            width = design.width_s if width is None else width
            pulse = design.pulse_s if pulse is None else pulse
        if width is None:
            raise InputError("Times need a width: the time that a device is allowed to function, in seconds")
        self.width_s = _duration("width", width)
        self.pulse_s = None if pulse is None else _duration("pulse", pulse)
        self._resolution_s = 0.0 if time_resolution is None else _duration("time_resolution", time_resolution)
        self.claim = claim
        plain = read_shots(levels, fired, scale="log10")
        self.levels = np.asarray(levels, dtype=float)
        self.times_s = read_times(times, plain)[:, 0]
        # A coarse clock may have cut a time short by a whole step, and that counts against the device.
        at_worst_s = self.times_s + 0.999 * self._step_s * self._is_coarse
        self.shots = TimedShots.of(plain.x, at_worst_s[:, None] / self.width_s, EARLIEST, self._latest)

    @property
    def in_time(self) -> Array:
        """1 for each device that functioned within the time allowed, and 0 for the rest."""
        return 1.0 * self.shots.fired[:, 0]

    @property
    def late(self) -> int:
        """How many fired, but not in time."""
        return int((~np.isinf(self.times_s) & ~self.shots.fired[:, 0]).sum())

    @cached_property
    def bound(self) -> TimedBound | None:
        """None if the way in which the times were taken rules them out."""
        return None if self._doubt_of_method or not len(self.shots) else TimedBound(self.shots, self.claim)

    @property
    def used(self) -> TimedBound | None:
        """The bound, if it rests on the times."""
        return None if self.why_not_used else self.bound

    @property
    def why_not_used(self) -> str | None:
        doubt = Doubt(self.bound.doubts[0]) if self.bound else self._doubt_of_method or Doubt.TOO_FEW
        if self.bound and doubt is Doubt.OUTLIER:
            return f"{_WHY[doubt]} (shot {distances(self.bound.shots, self.bound.fit).argmax() + 1})"
        return _WHY.get(doubt)

    @property
    def fault_of_method(self) -> str | None:
        """Why no further shot that is timed in this way will help."""
        why = _WHY.get(self._doubt_of_method)
        return self._doubt_of_unit or (why and f"These times cannot be used: {why}.")

    def warnings(self) -> list[str]:
        found = []
        if self.why_not_used:
            found.append(f"The times are not used, and the bound is the go/no-go one: {self.why_not_used}.")
        elif self.bound and drift_p(self.bound.shots, self.bound.fit)[0] < 0.01:
            found.append(
                "The times drift over the order of firing. Check the bench, the temperature and the lot."
            )
        if untimed := (np.flatnonzero(np.isnan(self.times_s)) + 1).tolist():
            shots = ", ".join(map(str, untimed[:_MOST_NAMED])) + ", …" * (len(untimed) > _MOST_NAMED)
            found.append(f"Fires whose times are missing or unreadable are taken to be late: shot {shots}.")
        if unsure := int(((self.times_s <= self.width_s) & ~self.shots.fired[:, 0]).sum()):
            found.append(
                f"The clock's steps of {self._step_s:.2g} s leave it open whether "
                f"{unsure} of the times were within the time allowed. Those are taken to be late."
            )
        if self.why_not_used and self.late:
            found.append(f"The go/no-go analysis counts each late device as a no-fire ({self.late} here).")
        return found

    def notices(self, analysis: Analysis, show: Show = "{:.6g}".format) -> list[str]:
        """Where the times, or a device, speak against the all-fire level."""
        level = analysis.all_fire.threshold_bound or analysis.all_fire.estimate or math.inf
        missed = self.levels[~self.shots.fired[:, 0] & (self.levels >= level)]
        found = [self._doubt_of_unit] if self._doubt_of_unit else []
        if len(missed):
            found.append(
                f"A device did not function in time at {show(missed.max())}, which is at or above the "
                "all-fire level of the fitted curve. Do not rely on that level until this is explained."
            )
        return found

    @property
    def _doubt_of_unit(self) -> str | None:
        if len(self._seen) < 3 or _LIKELY_TIMES[0] < (usual := np.median(self._seen)) < _LIKELY_TIMES[1]:
            return None
        return (
            f"The times are about {usual * self.width_s:.2g} s, and the time allowed is {self.width_s:g} s. "
            "Check the unit of each."
        )

    @cached_property
    def _step_s(self) -> float:
        """Of the clock, as it was stated or as the times show it."""
        seen_s = self.times_s[np.isfinite(self.times_s)]
        return max(self._resolution_s, _tick_s(seen_s), _odd_tick_s(seen_s))

    @property
    def _is_coarse(self) -> bool:
        return self._step_s > RESOLUTION * self.width_s * 1.001

    @property
    def _seen(self) -> Array:
        """The times, in units of the time allowed."""
        return np.asarray(self.times_s[np.isfinite(self.times_s)] / self.width_s)

    @property
    def _latest(self) -> float:
        """Until when, in units of T, a device that did not fire is known not to have functioned."""
        known = self.pulse_s / self.width_s if self.pulse_s else self._seen.max(initial=1.0)
        return min(max(known, 1.0), PULSE)

    @cached_property
    def _doubt_of_method(self) -> Doubt:
        late, no_fires = (self._seen > 1).sum(), np.isinf(self.times_s).sum()
        # A pulse that was not stated was long enough if most devices that missed the time still functioned.
        seems_cut_off = late < no_fires and self._seen.max(initial=0.0) > 0.8
        if self._latest < _SHORTEST_PULSE and (self.pulse_s or seems_cut_off):
            return Doubt.SHORT_PULSE
        return Doubt.COARSE_CLOCK if self._is_coarse else Doubt.NONE


def _duration(name: str, value: float) -> float:
    if not is_number(value) or value <= 0:
        raise InputError(f"{name} is {value!r}. Give a time in seconds, above zero")
    return float(value)


def _tick_s(times_s: Array) -> float:
    """The coarsest round step of which every time is a multiple, if there are too many for chance."""
    if len(times_s) < 4:
        return 0.0
    counts = times_s[:, None] / _TICKS_S
    whole = np.isclose(counts, np.maximum(np.rint(counts), 1), rtol=0, atol=1e-6).all(axis=0)
    return float(_TICKS_S[whole].max(initial=0.0))


def _odd_tick_s(times_s: Array) -> float:
    """A step that is no round number, such as a camera's frame. It shows in ties, and in the gaps."""
    gaps_s = np.diff(np.unique(times_s))
    if not 6 <= len(gaps_s) < len(times_s) - 2:
        return 0.0
    counts = np.rint(gaps_s / gaps_s.min())
    step_s = gaps_s.sum() / counts.sum()
    return float(step_s) if np.allclose(gaps_s / step_s, counts, rtol=0, atol=0.05) else 0.0


def level_of(x: Array) -> float | None:
    """The only test's level, if it has one."""
    return float(10 ** x[0]) if abs(x[0]) < math.log10(np.finfo(float).max) else None
