"""A design with its settings, as the bench, a test by hand and a simulation all use it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.designs.axis import Axis
from daq.designs.rule import Guess, Rule
from daq.errors import InputError
from daq.stats.checks import Times, read_shots, read_times
from daq.stats.links import Array
from daq.stats.scales import from_scale
from daq.stats.shots import Shots
from daq.stats.timed import TimedShots
from daq.stats.timed_checks import EARLIEST, PULSE, Doubt, doubts_of_place

# A history counts as a design's own while no more than this share of its shots are off course.
_STRAY_SHARE = 0.15


@dataclass(frozen=True)
class Design:
    """Made by `daq.design`. It keeps no state: the same history always gives the same level."""

    name: str
    rule: type[Rule]
    rule_settings: tuple[tuple[str, Any], ...]
    axis: Axis
    seed: int

    @property
    def scale(self) -> str:
        return self.axis.scale

    @property
    def guess(self) -> Guess:
        return self._begin(0).guess

    @property
    def width_s(self) -> float | None:
        """The time allowed to function, in a design that uses times."""
        return dict(self.rule_settings).get("width")

    @property
    def pulse_s(self) -> float | None:
        """The pulse to apply, in a design that uses times."""
        return self.width_s and PULSE * self.width_s

    def next_level(self, levels: ArrayLike, fired: ArrayLike, times: Times | None = None) -> float:
        """The level for the next device, from the levels really applied so far and their results.

        `times` holds each time to function in seconds, or None. Only the timed design uses them.
        """
        level = float(self.axis.level(self._propose(self._read(levels, fired, times)))[0])
        # 0.1 + 0.2 should read as 0.3, unless that is past a limit.
        tidy = float(f"{level:.13g}")
        return level if self._is_outside(tidy) else tidy

    def advice(self, levels: ArrayLike, fired: ArrayLike, times: Times | None = None) -> str | None:
        """What the operator should know, if a limit, the resolution or a fast bridge is in the way."""
        shots = self._read(levels, fired, times)
        if isinstance(shots, TimedShots) and doubts_of_place(shots)[0] == Doubt.FAR_BELOW:
            return (
                "So far the devices function early or not at all, so their times say nothing about the time "
                "allowed. If that lasts, the bound will be no better than a go/no-go test's."
            )
        return self.advice_on(shots)

    def advice_on(self, shots: Shots) -> str | None:
        if not len(shots) or shots.overlaps[0]:
            return None
        low, high = self._begin(0).reach
        top, bottom = shots.highest_no_fire, shots.lowest_fire
        if top[0] >= high - self._near(high):
            return (
                f"A device did not fire at {self._show(top)}, and the maximum allows no higher level, so "
                "the test may never find overlap. Raise the maximum if that is safe, or use a longer pulse."
            )
        if bottom[0] <= low + self._near(low):
            return (
                f"A device fired at {self._show(bottom)}, and the minimum allows no lower level, so "
                "the test may never find overlap. Lower the minimum, or use a shorter pulse."
            )
        if shots.mixed[0] and self._is_stuck_on_resolution(shots):
            return (
                f"The results change within one step of the resolution ({self.axis.resolution:g}), near "
                f"{self._show(shots.middle)}, so the test may never find overlap. Use a finer resolution."
            )
        return None

    def run(self, thresholds: Array, after: Shots | None = None) -> Shots:
        """Simulate tests on devices whose thresholds are known: a row for each device, a column a test.

        With `after`, every test continues that one.
        """
        done = 0 if after is None else len(after)
        shape = (done + len(thresholds), thresholds.shape[1])
        shots = Shots(np.empty(shape), np.empty(shape))
        if after is not None:
            shots.x[:done], shots.sign[:done] = after.x, after.sign
        for row, (rule, so_far) in zip(range(len(shots)), self._follow(shots), strict=False):
            if row >= done:
                shots.x[row] = self.axis.nearest(rule.propose(so_far))
                shots.sign[row] = np.where(shots.x[row] >= thresholds[row - done], 1.0, -1.0)
        return shots

    def run_timed(self, time_of: Callable[[int, Array], Array], devices: int, tests: int) -> TimedShots:
        """Simulate timed tests. `time_of(row, x)` gives the times of a row of devices, in units of T."""
        x = np.zeros((devices, tests))
        shots = TimedShots.of(x, x, EARLIEST, PULSE)
        for row, (rule, so_far) in zip(range(devices), self._follow(shots), strict=False):
            x[row] = self.axis.nearest(rule.propose(so_far))
            seen = TimedShots.of(x[row], time_of(row, x[row]), EARLIEST, PULSE)
            shots.sign[row], shots.log_time[row], shots.timed[row] = seen.sign, seen.log_time, seen.timed
        return shots

    def produced(self, shots: Shots) -> bool:
        """Whether one test's levels are this design's, but for rounding and a few slips."""
        spread = float(np.median(np.abs(shots.x - shots.x.mean()))) or self.guess.sigma
        proposals = [rule.propose(so_far) for rule, so_far in self._follow(shots.first(len(shots) - 1))]
        asked, applied = self.axis.nearest(np.array(proposals)), shots.x
        if not self.rule.adapts:
            asked, applied = np.sort(asked, axis=0), np.sort(applied, axis=0)
        allowed = np.clip(2 * self.axis.slack(asked), 0.1 * spread, 0.5 * spread)
        return bool(np.mean(np.abs(applied - asked) > allowed) <= _STRAY_SHARE)

    def _read(self, levels: ArrayLike, fired: ArrayLike, times: Times | None) -> Shots:
        shots = read_shots(levels, fired, scale=self.scale)
        if self.width_s is None:
            return shots
        if times is None and shots.fired.any():
            raise InputError(
                f"The {self.name} design needs times: each time to function in seconds, or None for no fire"
            )
        times_s = read_times(np.full(len(shots), np.nan) if times is None else times, shots)
        return TimedShots.of(shots.x, times_s / self.width_s, EARLIEST, PULSE)

    def _begin(self, tests: int) -> Rule:
        rule = self.rule(**dict(self.rule_settings))
        rule.axis, rule.seed = self.axis, self.seed
        rule.begin(tests)
        return rule

    def _follow(self, shots: Shots) -> Iterator[tuple[Rule, Shots]]:
        """The rule and the history, before the first shot and after each."""
        rule = self._begin(shots.tests)
        yield rule, shots.first(0)
        for rows in range(1, len(shots) + 1):
            so_far = shots.first(rows)
            rule.observe(so_far)
            yield rule, so_far

    def _propose(self, shots: Shots) -> Array:
        rule = next(rule for rule, so_far in self._follow(shots) if len(so_far) == len(shots))
        return rule.propose(shots)

    def _is_outside(self, level: float) -> bool:
        minimum, maximum = self.axis.minimum, self.axis.maximum
        return (minimum is not None and level < minimum) or (maximum is not None and level > maximum)

    def _near(self, limit: float) -> float:
        return min(float(self.axis.slack(np.array([limit]))[0]), self.guess.sigma / 2)

    def _is_stuck_on_resolution(self, shots: Shots) -> bool:
        step = self.axis.finest_step(shots.middle)[0]
        close = np.abs(shots.x - shots.middle) <= 1.75 * step
        return bool(step > 0 and shots.gap[0] <= 1.25 * step and close.sum() >= 8)

    def _show(self, x: Array) -> str:
        return f"{from_scale(x, self.scale)[0]:.4g}"
