"""Shows a requirement by the confidence bound on a fitted curve, at its own reliability and confidence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from daq.config.specification import FiringRequirement
from daq.config.units import format_bound, format_quantity
from daq.findings.wording import count
from daq.inference.replay import MOST_SIGMA_RATIO
from daq.procedures.evidence import SLACK
from daq.qualification import severity
from daq.qualification.curves import Curve
from daq.qualification.evidence import Series
from daq.qualification.judgement import Judgement, Verdict, against_the_limit
from daq.qualification.pictures import curve_plot
from daq.record.events import Outcome
from daq.stats.comparison import compare_lots
from daq.stats.links import LINK_NAMES

# Tests that differ with a smaller p are not pooled.
_DISAGREEMENT = 0.01
_MOST_MORE_DEVICES = 500
# A rough bound decides unless the limit lies within this share of its distance from the estimate.
_CLOSE_CALL = 0.1


def by_sensitivity(requirement: FiringRequirement, every: Sequence[Series]) -> Judgement | None:
    used = _nearest(requirement, every)
    pooled = [Curve(requirement, unit, used) for unit in requirement.limits]
    if not used or not any(_has_two_levels(curve) for curve in pooled):
        return None
    disagree = any(map(_disagree, pooled))
    curves, is_spoilt = pooled, False
    if disagree:
        alone = [each.alone(series) for each in pooled for series in used]
        fitted = [curve for curve in alone if curve.estimate is not None]
        # One curve through tests that differ has a σ that is no lot's. It bars a pass, but fails nothing.
        is_spoilt = len(fitted) == len(alone) and any(_verdict(each) is not Verdict.PASS for each in pooled)
        curves = fitted if is_spoilt else [*pooled, *fitted]
    # What was cut short or is in doubt may count against the lot, but never for it.
    sound = [_sound_part(curve) for curve in curves]
    decisive = min(curves, key=_standing)
    is_provisional = False
    if _verdict(decisive) is Verdict.PASS:
        weakest = min((part or curve for curve, part in zip(curves, sound, strict=True)), key=_standing)
        is_provisional = None in sound or _verdict(weakest) is not Verdict.PASS
        decisive = min(decisive, weakest, key=_standing)
    judgement = _judgement(decisive, is_provisional)
    sources = list(dict.fromkeys(series.source for series in used))
    remarks = [] if is_provisional else list(_remarks(decisive, judgement.verdict))
    names = ", ".join(sources)
    if is_spoilt and judgement.verdict is Verdict.PASS:
        reason = (
            f"Each of the tests in {names} would pass alone, but they differ too much to be of one lot under "
            "like conditions, and together they do not pass. Find out why they differ."
        )
        return Judgement(Verdict.NOT_SHOWN, reason, sources=sources, devices=pooled[0].devices)
    if disagree:
        remarks.insert(
            0, f"The tests in {names} disagree. Each was also judged alone, and the worst decides."
        )
    return replace(judgement, sources=sources, remarks=remarks)


def _nearest(requirement: FiringRequirement, every: Sequence[Series]) -> tuple[Series, ...]:
    """Those whose width is nearest the required one: that a far harder test falls short says nothing."""
    usable = [
        series
        for series in severity.covering(every, requirement)
        if not series.pulse_s
        if not series.is_fixed or any(severity.has_failed(trial, requirement) for trial in series.trials)
    ]
    distances = [
        0.0
        if severity.is_no_harsher(each.width_s, requirement)
        else abs(math.log(each.width_s / requirement.width_s))
        for each in usable
        if each.width_s
    ]
    least = min(distances, default=0.0) + 2 * SLACK
    return tuple(series for series, distance in zip(usable, distances, strict=True) if distance <= least)


def _has_two_levels(curve: Curve) -> bool:
    """Or was meant to find them. Anything else is a count of trials."""
    if all(series.is_fixed for series in curve.series):
        return False
    return any(series.design for series in curve.series) or len({fired for _, fired, _ in curve.rows}) > 1


def _disagree(pooled: Curve) -> bool:
    """Whether one test differs from the rest, or would fail by itself where together they pass."""
    for series in pooled.series if len(pooled.series) > 1 else ():
        one = pooled.alone(series)
        if one.estimate is None:
            continue
        rest = replace(pooled, series=tuple(each for each in pooled.series if each is not series))
        if one.margin_of(one.estimate) < 0 and series.is_finished and _verdict(pooled) is Verdict.PASS:
            return True
        comparison = compare_lots(one.shots_as(pooled), rest.shots_as(pooled), pooled.test.claim.link)
        if comparison and comparison.both.p < _DISAGREEMENT / len(pooled.series):
            return True
    return False


def _sound_part(curve: Curve) -> Curve | None:
    finished = tuple(series for series in curve.series if series.is_finished)
    if not finished:
        return None
    part = replace(curve, series=finished, with_doubts=False)
    return curve if part.rows == curve.rows else part


def _verdict(curve: Curve) -> Verdict:
    return _verdict_of(curve, curve.estimate, curve.bound)


def _verdict_of(curve: Curve, estimate: float | None, bound: float | None) -> Verdict:
    verdict, _ = against_the_limit(curve.requirement, curve.unit, curve.devices, estimate, bound)
    is_fair = all(severity.is_no_harsher(series.width_s, curve.requirement) for series in curve.series)
    return Verdict.NOT_SHOWN if verdict is Verdict.FAIL and not is_fair else verdict


def _standing(curve: Curve) -> tuple[int, float]:
    return list(Verdict).index(_verdict(curve)), curve.margin_of(curve.bound)


def _judgement(curve: Curve, is_provisional: bool) -> Judgement:
    requirement, verdict = curve.requirement, _verdict(curve)
    bound = curve.bound if (curve.bound or 0) > 0 else None
    if is_provisional:
        verdict = Verdict.NOT_SHOWN
        unfinished = [series.source for series in curve.series if not series.is_finished]
        reason = f"{', '.join(unfinished)} is unfinished. Resume it." if unfinished else _reason(curve)
    else:
        reason = _reason(curve)
    return Judgement(
        verdict,
        reason,
        shown=None
        if bound is None
        else f"{requirement.kind.capitalize()} level "
        f"{format_bound(bound, curve.unit, requirement.side, curve.limit)}",
        margin=None if bound is None else curve.margin_of(bound),
        devices=curve.devices,
        method=f"sensitivity test ({LINK_NAMES[curve.link]} curve, {curve.scale} scale; bound: "
        f"{curve.test.default.method})",
        bound=bound,
        estimate=curve.estimate,
        unit=curve.unit,
        plots=[curve_plot(curve, bound)] if curve.estimate is not None else [],
    )


def _reason(curve: Curve) -> str:
    requirement = curve.requirement
    verdict, finding = against_the_limit(requirement, curve.unit, curve.devices, curve.estimate, curve.bound)
    if verdict is Verdict.NOT_SHOWN:
        return " ".join(filter(None, (finding, _cut_short(curve), _outlook(curve))))
    if verdict is _verdict(curve):
        return finding
    width = format_quantity(requirement.width_s, "s")
    return f"{finding} But the test ({curve.series[0].conditions}) was harder than required: test at {width}."


def _cut_short(curve: Curve) -> str | None:
    milder = sum(
        trial.count
        for series in curve.series
        for trial in series.trials
        if trial.measured and trial.outcome in (Outcome.FIRE, Outcome.NO_FIRE)
        if not (
            severity.has_failed(trial, curve.requirement) or severity.has_passed(trial, curve.requirement)
        )
    )
    how = "longer" if curve.requirement.side > 0 else "shorter"
    return f"{count(milder, 'pulse')} measured {how} than required, and prove nothing." if milder else None


def _outlook(curve: Curve) -> str:
    """The gain from one more batch is simulated. Beyond it, a bound narrows as the root of the count."""
    if curve.bound is None:
        more = curve.test.devices_for_a_bound
        return f"About {more} more would give one." if more else "Test more, at levels with mixed results."
    centre = curve.estimate or curve.centre
    room, width = curve.margin_of(centre), curve.margin_of(centre) - curve.margin_of(curve.bound)
    narrowing, needed = curve.test.narrowing, math.inf
    if room > 0:
        then, kept = curve.devices + narrowing.more_devices, 1 - narrowing.by[curve.requirement.side]
        if kept * width <= room:
            needed = curve.devices * (then / curve.devices) ** (math.log(room / width) / math.log(kept))
        else:
            needed = then * (kept * width / room) ** 2
    if needed - curve.devices > _MOST_MORE_DEVICES:
        return f"The lot lies so near the limit that it would take over {_MOST_MORE_DEVICES} more devices."
    return f"About {5 * math.ceil((needed - curve.devices) / 5)} more devices would likely show it."


def _remarks(curve: Curve, verdict: Verdict) -> Iterator[str]:
    if curve.bound is None:
        return
    if verdict is Verdict.PASS and curve.test.default.leans_on_the_guess[0]:
        yield f"The bound holds only if the lot's spread is under {MOST_SIGMA_RATIO} times the plan's guess."
    side = curve.requirement.side
    if beyond := sum(
        n for level, fired, n in curve.rows if fired == (side < 0) and side * (level - curve.bound) >= 0
    ):
        yield f"{count(beyond)} failed beyond the level shown, so the fitted curve does not suit this lot."
    yield from _other_links(curve)


def _other_links(curve: Curve) -> Iterator[str]:
    """A replay takes a second, so it is kept for close calls. The rest scale the bound that needs none."""
    plain = replace(curve, is_replayed=False)
    changes: dict[Verdict, list[str]] = {}
    for link in LINK_NAMES.keys() - {curve.link}:
        other = replace(plain, link_name=link)
        bound = other.bound
        if curve.test.design and bound and other.estimate and curve.estimate and curve.bound and plain.bound:
            width = (bound - other.estimate) * (curve.bound - curve.estimate) / (plain.bound - curve.estimate)
            bound = other.estimate + width
            if abs(bound - curve.limit) < _CLOSE_CALL * abs(width):
                bound = replace(curve, link_name=link).bound
        if (verdict := _verdict_of(curve, other.estimate, bound)) is not _verdict(curve):
            level = f"about {format_quantity(bound, curve.unit, 3)}" if (bound or 0) > 0 else "no level"
            changes.setdefault(verdict, []).append(f"{LINK_NAMES[link]} link ({level})")
    for verdict, links in sorted(changes.items()):
        yield (
            f"The verdict depends on the curve that is assumed. With the {' or the '.join(sorted(links))} "
            f'in place of the {LINK_NAMES[curve.link]}, it would be "{verdict}".'
        )
