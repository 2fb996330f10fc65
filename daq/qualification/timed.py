"""Shows an all-fire requirement from the times to function under longer pulses.

A device that functions within T of the start of a longer pulse would have done so had the pulse ended at T.
"""

from collections.abc import Sequence
from dataclasses import replace

from daq.config.specification import AllFireRequirement, FiringRequirement
from daq.config.units import format_bound, format_quantity
from daq.errors import InputError
from daq.findings.wording import count
from daq.inference.analysis import analyze
from daq.inference.timed.analysis import TimedAnalysis
from daq.procedures.evidence import Proof
from daq.qualification import severity
from daq.qualification.evidence import Series, Trial
from daq.qualification.judgement import Judgement, Verdict, against_the_limit
from daq.qualification.pictures import times_plot
from daq.record.events import Outcome

# A timed device is worth about this many of a plain go/no-go test.
DEVICES_PER_TIMED = 2
# The output's own delay may carry a time this far past the end of its pulse.
_PAST_THE_PULSE = 1.25


def could_be_timed(series: Series, requirement: FiringRequirement) -> bool:
    if not isinstance(requirement, AllFireRequirement) or requirement.timed is False:
        return False
    is_longer = series.width_s is not None and not severity.is_harsh_enough(series.width_s, requirement)
    return (
        "all-fire" in series.can_show
        and not series.is_fixed
        and (is_longer or (series.was_run_as_timed and (series.width_s or 0) > requirement.deciding_width_s))
        and requirement.holds_at(series.temperature_C)
        and any(trial.time_to_function_s for trial in series.trials)
    )


def as_timed(series: Series, requirement: FiringRequirement) -> Series:
    """The series as one of pulses that end at the time allowed, if the user allows that."""
    is_allowed = series.was_run_as_timed or getattr(requirement, "timed", False)
    if is_allowed and series.is_width_told and requirement.side > 0:
        _require_the_pulses_own_width(series)
    if not (is_allowed and could_be_timed(series, requirement)):
        return series
    allowed_s = requirement.deciding_width_s

    def cut(trial: Trial) -> Trial:
        function = trial.function
        if (trial.time_to_function_s or 0) > allowed_s:
            function = Proof(passed=False)
        elif function.passed and trial.time_to_function_s is None:
            function = Proof()
        return replace(trial, function=function, width_s=trial.width_s and min(trial.width_s, allowed_s))

    return replace(series, trials=list(map(cut, series.trials)), width_s=allowed_s, pulse_s=series.width_s)


def _require_the_pulses_own_width(series: Series) -> None:
    """To daq analyze, --width is the time allowed. Taken for the pulse's, it would pass the late devices."""
    last_s = max(trial.time_to_function_s or 0 for trial in series.trials)
    if series.width_s and last_s > _PAST_THE_PULSE * series.width_s:
        raise InputError(
            f"{series.source}: a device functioned after {format_quantity(last_s, 's', 3)}, well past a "
            f"pulse of {format_quantity(series.width_s, 's')}. Here --width is how long the pulses lasted, "
            "and not the time allowed. Correct it or, if the output does come so late, give the table a "
            "column of widths"
        )


def by_times(requirement: FiringRequirement, every: Sequence[Series]) -> Judgement | None:
    used = [series for series in severity.covering(every, requirement) if series.pulse_s]
    if not used:
        return None
    pooled = _judge(requirement, used)
    for alone in (_judge(requirement, [series]) for series in used if len(used) > 1 and series.is_finished):
        if alone.verdict is Verdict.FAIL and pooled.verdict is Verdict.PASS:
            remark = "The timed tests disagree. Each was also judged alone, and the worst decides."
            return replace(alone, sources=pooled.sources, remarks=[remark, *alone.remarks])
    finished = [series for series in used if series.is_finished]
    is_provisional = finished != used and not (
        finished and _judge(requirement, finished).verdict is Verdict.PASS
    )
    if pooled.verdict is Verdict.PASS and is_provisional:
        unfinished = ", ".join(series.source for series in used if not series.is_finished)
        return replace(pooled, verdict=Verdict.NOT_SHOWN, reason=f"{unfinished} is unfinished. Resume it.")
    return pooled


def _judge(requirement: FiringRequirement, used: Sequence[Series]) -> Judgement:
    ((unit, limit),) = requirement.limits.items()
    trials = [trial for series in used for trial in series.trials]
    shots = [
        (level, trial.outcome is Outcome.FIRE, trial.time_to_function_s)
        for trial in trials
        if trial.outcome is Outcome.FIRE or trial.function.passed is False
        if trial.outcome is not Outcome.DUD
        and (level := severity.level_in(unit, trial.measured, requirement))
    ]
    analysis = analyze(
        [level for level, _, _ in shots],
        [fired for _, fired, _ in shots],
        reliability=requirement.reliability,
        confidence=requirement.confidence,
        times=[time_s if fired else None for _, fired, time_s in shots],
        width=requirement.deciding_width_s,
        pulse=min(series.pulse_s or 0 for series in used),
        time_resolution=max(series.time_resolution_s or 0 for series in used) or None,
    )
    found = analysis.all_fire
    verdict, reason = against_the_limit(requirement, unit, analysis.n, found.estimate, found.bound)
    if verdict is Verdict.NOT_SHOWN and found.bound and found.estimate and found.estimate < limit:
        # The bound's distance from the estimate shrinks as the root of the count.
        more = analysis.n * (((found.bound - found.estimate) / (limit - found.estimate)) ** 2 - 1)
        reason += f" About {count(5 * int(more / 5 + 1), 'more device')} would likely show it."
    assert isinstance(analysis, TimedAnalysis)
    how = "timed" if analysis.timed.used else "go/no-go"
    allowed = format_quantity(requirement.deciding_width_s, "s")
    return Judgement(
        verdict,
        reason,
        shown=None
        if found.bound is None
        else f"All-fire level {format_bound(found.bound, unit, 1, limit)} ({how})",
        margin=None if found.bound is None else 1 - found.bound / limit,
        sources=list(dict.fromkeys(series.source for series in used)),
        devices=analysis.n,
        method=f"timed test, for a function within {allowed} (bound: {found.method})",
        bound=found.bound,
        estimate=found.estimate,
        unit=unit,
        remarks=[
            warning for warning in analysis.warnings if warning in analysis.notices or "times" in warning
        ],
        plots=[times_plot(requirement, used, found.bound)],
    )
