"""The verdict on an all-fire or a no-fire requirement: what speaks against it, and then what shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.config.specification import FiringRequirement
from daq.config.units import degrees, format_quantity
from daq.findings.wording import count
from daq.qualification import severity
from daq.qualification.counting import by_count
from daq.qualification.evidence import Series, Trial, the_devices
from daq.qualification.judgement import Judgement, Verdict
from daq.qualification.pictures import trials_plot
from daq.qualification.sensitivity import by_sensitivity
from daq.qualification.timed import DEVICES_PER_TIMED, as_timed, by_times, could_be_timed
from daq.record.events import Outcome

_PRECEDENCE = (Verdict.FAIL, Verdict.PASS, Verdict.NOT_SHOWN)
_MOST_NAMED = 3
_ROOM_C = (15, 35)


def judge_firing(requirement: FiringRequirement, as_run: Sequence[Series]) -> Judgement:
    every = [as_timed(series, requirement) for series in as_run]
    found = [each for each in (_by_a_bound(requirement, every), by_count(requirement, every)) if each]
    judgement = min(
        found or [Judgement(Verdict.NOT_SHOWN, _what_is_missing(requirement, every))],
        key=lambda each: _PRECEDENCE.index(each.verdict),
    )
    against = {series: trials for series in every if (trials := _forbidden(series, requirement))}
    if against:
        acts = " ".join(_acts(series, trials, requirement) for series, trials in against.items())
        judgement = _overruled(judgement, Verdict.FAIL, acts, [series.source for series in against])
    elif requirement.side > 0 and (duds := {each: said for each in every if (said := _duds(each))}):
        words = " ".join(f"In {series.source}, {said}." for series, said in duds.items())
        words += " No current makes a dud function, so there is no all-fire level."
        if judgement.verdict is not Verdict.FAIL:
            sources = list(dict.fromkeys([*judgement.sources, *(series.source for series in duds)]))
            judgement = Judgement(Verdict.NOT_SHOWN, words, sources=sources, devices=judgement.devices)
    elif doubts := [(series, doubt) for series in every for doubt in _doubts(series, requirement)]:
        words = " ".join(dict.fromkeys(doubt for _, doubt in doubts))
        if judgement.verdict is Verdict.PASS:
            judgement = _overruled(judgement, Verdict.NOT_SHOWN, words, [each.source for each, _ in doubts])
        else:
            judgement = replace(judgement, reason=f"{judgement.reason} {words}")
    if remark := _away_from_room(requirement, severity.covering(every, requirement)):
        judgement = replace(judgement, remarks=[*judgement.remarks, remark])
    if shown := list(dict.fromkeys([*severity.covering(every, requirement), *against])):
        judgement = replace(judgement, plots=judgement.plots or [trials_plot(requirement, shown)])
    return judgement


def _away_from_room(requirement: FiringRequirement, used: Sequence[Series]) -> str | None:
    """The first page names only the required temperature, so a reader would take none for a room's."""
    known = sorted({series.temperature_C for series in used if series.temperature_C is not None})
    if requirement.temperature_C is not None or all(_ROOM_C[0] <= each <= _ROOM_C[1] for each in known):
        return None
    return f"It names no temperature, and was judged on tests at {' and '.join(map(degrees, known))}."


def _by_a_bound(requirement: FiringRequirement, every: Sequence[Series]) -> Judgement | None:
    """Of a timed and a plain test, either may fail the lot, but only the larger may pass it.

    To take the better of two bounds would double the risk.
    """
    timed, plain = by_times(requirement, every), by_sensitivity(requirement, every)
    if not (timed and plain):
        return timed or plain
    larger, other = (timed, plain) if timed.devices * DEVICES_PER_TIMED > plain.devices else (plain, timed)
    if other.verdict is Verdict.FAIL:
        return other
    remark = f'The smaller test, in {", ".join(other.sources)}, would by itself give "{other.verdict}".'
    return replace(larger, remarks=[*larger.remarks, remark])


def _overruled(judgement: Judgement, verdict: Verdict, reason: str, sources: list[str]) -> Judgement:
    """A level that the devices contradict, or leave in doubt, is not one that was shown."""
    sources = list(dict.fromkeys([*judgement.sources, *sources]))
    if judgement.verdict is Verdict.PASS:
        return Judgement(verdict, reason, sources=sources, devices=judgement.devices, method=judgement.method)
    return replace(judgement, verdict=verdict, reason=reason, sources=sources, remarks=())


def _what_is_missing(requirement: FiringRequirement, every: Sequence[Series]) -> str:
    width = (
        f"{format_quantity(requirement.width_s, 's')} or {'shorter' if requirement.side > 0 else 'longer'}"
    )
    timed = ", with times to function" if requirement.time_limit_s else ""
    near = sorted(
        (
            (series, severity.gaps(series, requirement))
            for series in every
            if requirement.kind in series.can_show
        ),
        key=lambda each: len(each[1]),
    )
    why = "; ".join(f"{series.source} {' and '.join(gaps)}" for series, gaps in near[:_MOST_NAMED])
    quantity = " and ".join(severity.QUANTITIES[unit] for unit in requirement.limits)
    test = f"a test in {quantity}" if "gives no" in why else "a test"
    need = f"It needs {test} with pulses of {width}{requirement.where}{timed}" + (f": {why}." if why else ".")
    if any(could_be_timed(series, requirement) for series, _ in near):
        return f"{need} With --timed, the times to function would be judged."
    return need


def _failures_within_the_limit(series: Series, requirement: FiringRequirement) -> list[Trial]:
    return [
        trial
        for trial in series.trials
        if severity.has_failed(trial, requirement) and severity.is_within_the_limit(trial, requirement)
    ]


def _forbidden(series: Series, requirement: FiringRequirement) -> list[Trial]:
    """A test that is too mild to show a requirement can still break it."""
    if not requirement.holds_at(series.temperature_C):
        return []
    failures = _failures_within_the_limit(series, requirement)
    return [trial for trial in failures if severity.had_a_fair_pulse(trial, series, requirement)]


def _duds(series: Series) -> str | None:
    duds = [trial for trial in series.trials if trial.outcome is Outcome.DUD]
    number = sum(trial.count for trial in duds)
    return f"there {'was' if number == 1 else 'were'} {count(number, 'dud')}" if duds else None


def _doubts(series: Series, requirement: FiringRequirement) -> Iterator[str]:
    """What is not known, and might be against the lot."""
    is_used = bool(severity.covering([series], requirement))
    may_bear = _may_be_no_harsher(series, requirement)

    def is_in_doubt(trial: Trial) -> bool:
        # At any level, a bridge that is not known to be whole may be a dud's.
        if requirement.side > 0 and trial.outcome is Outcome.UNKNOWN and trial.survival.unsettled:
            return True
        bears = is_used or (may_bear and not severity.harshness(trial.intended, requirement) > 0)
        return bears and severity.proof(trial, requirement).unsettled

    if unsettled := [trial.device for trial in series.trials if is_in_doubt(trial)]:
        yield (
            f"In {series.source}, it is not known what {the_devices(unsettled)} did. "
            "Inspect, and settle that with daq correct, or in the table."
        )
    failures = [
        trial
        for trial in _failures_within_the_limit(series, requirement)
        # A pulse that was measured to be cut short proves nothing, either way.
        if trial.width_s is None or severity.had_a_fair_pulse(trial, series, requirement)
    ]
    if failures and may_bear:
        yield f"{_acts(series, failures, requirement)} That may have been no harder than what is required."


def _may_be_no_harsher(series: Series, requirement: FiringRequirement) -> bool:
    """A warmer device fires more easily."""
    if series.width_s is not None and not severity.is_no_harsher(series.width_s, requirement):
        return False
    if series.temperature_C is None or requirement.temperature_C is None:
        return True
    warmer_C = series.temperature_C - requirement.temperature_C
    return requirement.holds_at(series.temperature_C) or requirement.side * warmer_C > 0


def _acts(series: Series, trials: Sequence[Trial], requirement: FiringRequirement) -> str:
    def act(trial: Trial) -> str:
        levels = trial.measured or trial.intended
        level = " and ".join(
            format_quantity(value, unit)
            for unit in requirement.limits
            if (value := severity.level_in(unit, levels, requirement)) is not None
        )
        who = the_devices([trial.device]) if trial.count == 1 else count(trial.count)
        if requirement.side > 0 and trial.outcome is Outcome.FIRE:
            return f"{who} took {format_quantity(trial.time_to_function_s, 's', 3)} to function at {level}"
        deeds = {Outcome.FIRE: "fired", Outcome.NO_FIRE: "did not fire", Outcome.DUD: "was a dud"}
        unclear = "was not seen to function" if requirement.side > 0 else "was damaged"
        return f"{who} {deeds.get(trial.outcome, unclear)} at {level}"

    more = sum(trial.count for trial in trials[_MOST_NAMED:])
    acts = ", ".join(map(act, trials[:_MOST_NAMED])) + (f", and {more} more failed" if more else "")
    return f"In {series.source} ({series.conditions}), {acts}."
