"""Shows a requirement by a count of trials with no failure, which assumes no curve."""

import math
from collections.abc import Sequence

from daq.config.specification import FiringRequirement
from daq.config.units import percent
from daq.findings.wording import count
from daq.procedures.evidence import SLACK
from daq.qualification import severity
from daq.qualification.evidence import Series, Trial
from daq.qualification.judgement import Judgement, Verdict
from daq.stats.demonstration import demonstrated_reliability, rounded_down, trials_needed

METHOD = "count of trials (exact binomial bound)"
# Levels this close were meant to be one, and differ only as a bench delivered them.
_SAME_LEVEL = 0.03


def by_count(requirement: FiringRequirement, every: Sequence[Series]) -> Judgement | None:
    used = severity.covering(every, requirement)
    if not used:
        return None
    passes = _passes(requirement, used)
    counted = [(series, trial) for series, trial in passes if series.is_finished]
    devices = sum(trial.count for _, trial in counted)
    needed = trials_needed(requirement.reliability, 0, requirement.confidence)
    sources = list(dict.fromkeys(series.source for series in used))
    parts = []
    reliability = demonstrated_reliability(devices, 0, requirement.confidence)
    if devices:
        parts.append(
            f"{count(devices)} passed at {requirement.stimulus} or worse, with no failure. That shows "
            f"{rounded_down(reliability)} reliability at {percent(requirement.confidence)} confidence."
        )
    if devices < needed:
        parts.append(
            f"It takes {needed:,} devices that pass at {requirement.stimulus}: {needed - devices:,} more."
        )
        parts += _why_some_do_not_count(requirement, used, sum(trial.count for _, trial in passes) - devices)
    least = min((severity.harshness(trial.measured, requirement) for _, trial in counted), default=0.0)
    return Judgement(
        Verdict.PASS if devices >= needed else Verdict.NOT_SHOWN,
        " ".join(parts),
        shown=f"{devices} of {devices} passed: {rounded_down(reliability)}" if devices else None,
        margin=max(least, 0.0) if devices >= needed else None,
        sources=sources,
        devices=devices,
        method=METHOD,
    )


def _passes(requirement: FiringRequirement, used: Sequence[Series]) -> list[tuple[Series, Trial]]:
    """From the required level up to the first failure. To count those beyond it would pick the best."""
    trials = [(series, trial) for series in used for trial in series.trials]
    failures = [
        severity.harshness(trial.measured or trial.intended, requirement)
        for _, trial in trials
        if severity.has_failed(trial, requirement)
    ]
    end = min((-math.inf if math.isnan(each) else each for each in failures), default=math.inf) - _SAME_LEVEL
    passes = {
        # A device counts once, however many files it is in.
        trial.serial or (series, place): (series, trial)
        for place, (series, trial) in enumerate(trials)
        if severity.has_passed(trial, requirement)
        and -SLACK <= severity.harshness(trial.measured, requirement) < end
    }
    return list(passes.values())


def _why_some_do_not_count(
    requirement: FiringRequirement, used: Sequence[Series], unfinished: int
) -> list[str]:
    trials = [trial for series in used for trial in series.trials]
    late = sum(trial.count * severity.is_late(trial, requirement) for trial in trials)
    failed = sum(trial.count * severity.has_failed(trial, requirement) for trial in trials) - late
    too_mild = sum(
        trial.count
        for trial in trials
        if trial.measured
        and not severity.has_failed(trial, requirement)
        and (
            severity.harshness(trial.measured, requirement) < -SLACK
            or not severity.is_harsh_enough(trial.width_s, requirement)
        )
    )
    easier = "stronger" if requirement.side > 0 else "milder"
    reasons = (
        (late, "fired later than is allowed, at a harder level than is required"),
        (too_mild, f"had a {easier} stimulus than is required, which proves nothing"),
        (failed, "failed at a harder level, so the passes at that level do not count"),
        (unfinished, "passed in an unfinished session, and will count once it is resumed and finished"),
    )
    return [f"{count(devices)} {why}." for devices, why in reasons if devices]
