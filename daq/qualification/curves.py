"""The trials of one or more series as a single go/no-go test, seen from one requirement."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daq.config.specification import FiringRequirement
from daq.inference.observed import RealTest
from daq.inference.replay import Claim
from daq.qualification import severity
from daq.qualification.evidence import Series, Trial
from daq.record.events import Outcome
from daq.stats.checks import read_shots
from daq.stats.shots import Shots


@dataclass(frozen=True)
class Curve:
    """Levels are in `unit`, one of the requirement's. A late fire is no fire, and a harmed bridge is one.

    `with_doubts` takes in what may count only against the lot: failures that a plain analysis leaves out.
    """

    requirement: FiringRequirement
    unit: str
    series: tuple[Series, ...]
    with_doubts: bool = True
    link_name: str | None = None
    is_replayed: bool = True

    @cached_property
    def rows(self) -> list[tuple[float, bool, int]]:
        """The level, whether that was a fire, and the number of devices."""
        rows = []
        for trial in (trial for series in self.series for trial in series.trials):
            level = severity.level_in(self.unit, trial.measured or trial.intended, self.requirement)
            if level is not None and (failed := self._has_failed(trial)) is not None:
                rows.append((level, failed == (self.requirement.side < 0), trial.count))
        return rows

    def _has_failed(self, trial: Trial) -> bool | None:
        """None for a trial that is left out."""
        if severity.has_passed(trial, self.requirement):
            return False
        is_plain = bool(trial.measured) and trial.outcome in (Outcome.FIRE, Outcome.NO_FIRE)
        # A dud's bridge did open. It bars an all-fire pass, but says nothing against the curve.
        is_doubtful = self.with_doubts and not (self.requirement.side > 0 and trial.outcome is Outcome.DUD)
        return True if severity.has_failed(trial, self.requirement) and (is_plain or is_doubtful) else None

    @property
    def devices(self) -> int:
        return sum(devices for *_, devices in self.rows)

    @property
    def limit(self) -> float:
        return self.requirement.limits[self.unit]

    @property
    def scale(self) -> str:
        is_logarithmic = all(each.scale == "log10" for each in self.series if each.design)
        has_design = any(each.design for each in self.series)
        return "log10" if has_design and is_logarithmic and all(row[0] > 0 for row in self.rows) else "linear"

    @property
    def link(self) -> str:
        links = {series.link for series in self.series}
        return self.link_name or (links.pop() if len(links) == 1 else "probit")

    @cached_property
    def factor(self) -> float:
        """From the levels as the design chose them, in which the test is analysed, to `unit`."""
        first = self.series[0]
        chosen_s = first.width_s if first.unit == "J" and self.unit != "A" else None
        return (self.requirement.width_s if self.unit == "J" else 1.0) / (chosen_s or 1.0)

    @cached_property
    def test(self) -> RealTest:
        first, requirement = self.series[0], self.requirement
        levels, fired, devices = np.array(self.rows, dtype=float).reshape(-1, 3).T
        is_as_run = (
            len(self.series) == 1
            and not first.was_run_as_timed
            and (first.unit == "A") == (self.unit == "A")
            and not any(severity.is_late(trial, requirement) for trial in first.trials)
        )
        design, stop = (first.design, first.stop) if self.is_replayed and is_as_run else (None, None)
        trials = devices if (devices > 1).any() else None
        claim = Claim.checked(self.link, requirement.reliability, requirement.confidence)
        data = levels / self.factor, fired * devices, trials
        test = RealTest(*data, design, stop, self.scale, claim)
        if test.design is None or test.design.guess.low <= test.shots.middle[0] <= test.design.guess.high:
            return test
        # A replay is calibrated on lots about the design's guess, and misses a little more often beyond it.
        tail, plain = claim.tail(requirement.side), RealTest(*data, None, None, self.scale, claim)
        return max(test, plain, key=lambda each: tail.side * float(each.default.on(tail)[0]))

    @cached_property
    def estimate(self) -> float | None:
        tail = self.test.claim.tail(self.requirement.side)
        return self._in_unit(self.test.level(self.test.curves.point(tail.z)))

    @cached_property
    def bound(self) -> float | None:
        tail = self.test.claim.tail(self.requirement.side)
        return self._in_unit(self.test.level(self.test.default.on(tail)))

    @property
    def centre(self) -> float | None:
        """Where the point is as likely to lie above as below. It exists without overlap too."""
        tail = replace(self.test.claim.tail(self.requirement.side), risk=0.5)
        return self._in_unit(self.test.level(self.test.default.known.bound(tail, 1.0)))

    def margin_of(self, level: float | None) -> float:
        """How far a level lies on the right side of the limit, as a share of it."""
        return -math.inf if level is None else self.requirement.side * (1 - level / self.limit)

    def alone(self, series: Series) -> "Curve":
        """With the bound that needs no replay, as there may be many."""
        return replace(self, series=(series,), is_replayed=False)

    def shots_as(self, other: "Curve") -> Shots:
        """In `unit`, on the other's scale."""
        levels, fired, devices = np.array(self.rows, dtype=float).reshape(-1, 3).T
        return read_shots(levels, fired * devices, devices, other.scale).grouped()

    def _in_unit(self, level: float | None) -> float | None:
        return None if level is None else level * self.factor
