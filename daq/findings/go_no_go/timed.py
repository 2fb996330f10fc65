"""Findings of a timed test: the all-fire level for functioning in time, and the strength–duration curve."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import format_quantity, percent
from daq.designs import Design
from daq.findings import Table
from daq.findings.go_no_go.data import GoNoGoData
from daq.findings.go_no_go.levels import GoNoGoFindings
from daq.findings.wording import count, one_in
from daq.inference.analysis import Interval, Limit, analyze
from daq.inference.replay import Claim
from daq.inference.timed.analysis import TimedAnalysis, chance_in_time, level_in_time
from daq.inference.timed.observed import ObservedTimes
from daq.plots.timed import timed_plots
from daq.record.conditions import Conditions
from daq.record.plain import plain
from daq.stats.checks import Times, check_share
from daq.stats.links import Array
from daq.stats.timed_checks import EARLIEST, FALSE_ALARM, PULSE, check_p_values

NO_SENSOR = (
    "With no output sensor, the times are those at which the bridge opened, which is not the time to "
    "function. The output may come later, so this test shows no time to function."
)
_MODEL = (
    "The chance of functioning by the time t at the level x is Φ(a + b·ln x + c·ln(t/T)), fitted by maximum "
    f"likelihood. A time outside {EARLIEST:g}T to {PULSE:g}T counts only as early or late. The bound is the "
    "likelihood-ratio one, widened for few devices and for a wire's long tail, and it leans on that model's "
    "tail. The go/no-go bound keeps only whether each device was in time."
)
_FALLEN_BACK = "The bound leans on the tail of that curve, and keeps only whether each device was in time."
_CHECKS = ("No device lies far from the rest", "The scatter is the same at each level", "The fit has no bend")


@dataclass(frozen=True)
class TimedData(GoNoGoData):
    """`fired` says whether each device functioned within `width_s`."""

    analysis: TimedAnalysis
    observed: ObservedTimes = field(kw_only=True)
    has_sensor: bool = field(kw_only=True)

    def point(self, probability: float) -> Interval:
        if bound := self.observed.used:
            return level_in_time(bound, check_share("probability", probability))
        return super().point(probability)

    def curve(self, at_levels: ArrayLike) -> tuple[Array, Array, Array]:
        return chance_in_time(bound, at_levels) if (bound := self.observed.used) else super().curve(at_levels)

    @property
    def model(self) -> str:
        return "lognormal fit of the times" if self.observed.used else super().model

    @property
    def bound_method(self) -> str:
        return self.analysis.all_fire.method

    @property
    def caveat(self) -> str:
        return f" Here a fire is to {self.event()}, so this says nothing of safety.{super().caveat}"

    def event(self, past: bool = False) -> str:
        verbs = ("function", "functioned") if self.has_sensor else ("open its bridge", "opened their bridge")
        return f"{verbs[past]} within {format_quantity(self.width_s, 's')}"


def timed_findings(
    levels: ArrayLike,
    fired: ArrayLike,
    times_s: Times,
    *,
    unit: str | None,
    width_s: float,
    pulse_s: float | None = None,
    resolution_s: float | None = None,
    has_sensor: bool = True,
    design: Design | None = None,
    reliability: float = 0.999,
    confidence: float = 0.95,
    scale: str | None = None,
    link: str = "probit",
    conditions: Conditions | None = None,
    duds: int = 0,
) -> GoNoGoFindings:
    """Levels are in the SI `unit`, in firing order. `width_s` is the time allowed to function."""
    clock: dict[str, Any] = {"width": width_s, "pulse": pulse_s, "time_resolution": resolution_s}
    choices: dict[str, Any] = {"scale": scale, "link": link, "times": times_s, "duds": duds}
    analysis = analyze(levels, fired, design, reliability, confidence, **choices, **clock)
    assert isinstance(analysis, TimedAnalysis)
    observed = ObservedTimes(
        levels, fired, times_s, design, Claim.checked(link, reliability, confidence), **clock
    )
    conditions = replace(conditions or Conditions(), width_s=width_s)
    data = TimedData(
        *(observed.levels, observed.in_time, None, unit, design, None, analysis, width_s, conditions),
        observed=observed,
        has_sensor=has_sensor,
    )
    # The analysis knows no unit, so its own notices are said again.
    notices = [NO_SENSOR] * (not has_sensor) + observed.notices(analysis, data.show)
    warnings = [*notices, *data.warnings]
    sentence = " ".join([*notices, _sentence(data)])
    values = plain(analysis) | plain(conditions) | {"unit": unit, "design": design and design.name}
    values["timed"] |= {"has_sensor": has_sensor, "resolution_s": resolution_s}
    tables = _levels_table(data), _curve_table(data), _shots_table(data), _checks_table(data)
    return GoNoGoFindings(
        sentence=sentence,
        method=_method(data),
        values=values | {"notices": notices, "warnings": warnings, "sentence": sentence},
        tables=[table for table in tables if table.rows],
        plots=timed_plots(data),
        warnings=warnings,
        notices=notices,
        in_plain_words=_answer(data),
        data=data,
    )


def _sentence(data: TimedData) -> str:
    analysis, devices = data.analysis, count(data.analysis.n)
    all_fire, timing = analysis.all_fire, analysis.timed
    parts = [all_fire.note] if analysis.duds else []
    if analysis.median.estimate is None:
        parts.append(f"No estimate from {devices}. {data.reason}")
    else:
        parts.append(
            f"From {devices}, the 50 % level for a device to {data.event()} is "
            f"{data.show(analysis.median.estimate)} ({data.model})."
        )
    if all_fire.bound is not None:
        parts.append(
            f"For {data.claim()}, the all-fire level is {data.show(all_fire.bound)} "
            f"(one-sided; method: {all_fire.method})."
        )
        if timing.used:
            alone = "no bound" if timing.go_no_go.bound is None else data.show(timing.go_no_go.bound, 1)
            parts.append(f"As a go/no-go test, the same shots give {alone}.")
    elif analysis.reason is None and not analysis.duds:
        parts.append(all_fire.note or "The data give no finite all-fire bound.")
    if not timing.used and analysis.n:
        parts.append(data.observed.warnings()[0])
    return " ".join(filter(None, [*parts, analysis.no_fire.note]))


def _answer(data: TimedData) -> str:
    analysis, all_fire, devices = data.analysis, data.analysis.all_fire, count(data.analysis.n)
    if all_fire.bound is not None:
        claim = (
            f"With {percent(analysis.confidence)} confidence, at most {one_in(analysis.reliability)} fails "
            f"to {data.event()} at {data.show(all_fire.bound)} or more (the all-fire level)."
        )
    elif analysis.duds:
        claim = str(all_fire.note)
    else:
        claim = f"The test shows no level at which a device is sure to {data.event()}."
        claim += f" {all_fire.note}" if all_fire.note and not data.reason else ""
    if analysis.median.estimate is None:
        return f"{claim} {data.reason}"
    return (
        f"{claim} From {devices}, half of the lot is in time at {data.show(analysis.median.estimate)}; a "
        "timed test shows no level that is safe from firing."
    )


def _method(data: TimedData) -> str:
    analysis, timing = data.analysis, data.analysis.timed
    pulses = f"Pulses of {format_quantity(timing.pulse_s, 's')}. " if timing.pulse_s else ""
    method = (
        f"{f'{data.design.name.capitalize()} design. ' if data.design else ''}{pulses}The all-fire level is "
        f"an upper bound on the level at which {percent(analysis.reliability)} of the lot is in time, that "
        f"is, within T = {format_quantity(timing.width_s, 's')} of the pulse's start. Any delay of the "
        "sensor counts against the device."
    )
    return (
        f"{method} {_MODEL}" if timing.used else f"{method} Maximum-likelihood {data.model}. {_FALLEN_BACK}"
    )


def _shots_table(data: TimedData) -> Table:
    analysis, times_s = data.analysis, data.observed.times_s
    no_fires, median = int(np.isinf(times_s).sum()), analysis.median
    rows = [
        ["Devices", str(analysis.n)],
        [data.event(past=True).capitalize(), str(analysis.fires)],
        ["Late", str(analysis.n - analysis.fires - no_fires)],
        ["Did not fire", str(no_fires)],
    ]
    if analysis.duds:
        rows.append(["Duds, besides these devices", str(analysis.duds)])
    if median.estimate is not None:
        rows += [
            ["50 % level", data.show(median.estimate)],
            ["Spread of the lot, σ", data.show_sigma(analysis.sigma)],
        ]
    return Table("The test", ["", ""], rows)


def _levels_table(data: TimedData) -> Table:
    analysis, timing = data.analysis, data.analysis.timed
    limits: dict[str, Limit] = {"From the times": analysis.all_fire} if timing.used else {}
    limits["Go/no-go, from the same shots"] = timing.go_no_go
    if not timing.used and analysis.all_fire.threshold_bound != timing.go_no_go.threshold_bound:
        limits["Raised to what the times would give"] = analysis.all_fire
    rows = [
        [name, data.show(limit.estimate), data.show(limit.threshold_bound, 1)]
        for name, limit in limits.items()
        if (limit.estimate, limit.threshold_bound) != (None, None)
    ]
    name = "Level of the devices that were no duds" if analysis.duds else "All-fire level"
    return Table(f"{name}, for {data.claim()}", ["Method", "Estimate", "Bound"], rows)


def _curve_table(data: TimedData) -> Table:
    analysis = data.analysis
    rows = [
        [
            format_quantity(each.time_s, "s", 3),
            data.show(each.median.estimate),
            data.show_bounds(each.median.lower, each.median.upper),
            data.show(each.all_fire_estimate),
            data.show(each.all_fire_bound, 1),
        ]
        for each in analysis.timed.strength_duration
    ]
    header = ["Within", "50 % level", "Its bounds", f"{percent(analysis.reliability)} level", "Its bound"]
    return Table(f"Strength and duration, with one-sided {percent(analysis.confidence)} bounds", header, rows)


def _checks_table(data: TimedData) -> Table:
    bound = data.observed.bound
    p_values = check_p_values(bound.shots, bound.fit) if bound and bound.fitted[0] else ()
    rows = [[name, f"{min(p[0], 1):.2g}"] for name, p in zip(_CHECKS, p_values, strict=False)]
    return Table(
        f"Checks of the model, which fail below {FALSE_ALARM:g}", ["Check", "p-value"], rows, is_working=True
    )
