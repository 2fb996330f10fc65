"""The verdict on a resistance requirement."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

from daq.config.specification import ResistanceRequirement
from daq.config.units import format_quantity
from daq.findings.wording import count
from daq.plots import Plot
from daq.plots.requirements import draw_resistances
from daq.qualification.evidence import Resistance, Source, the_devices
from daq.qualification.judgement import Judgement, Verdict
from daq.stats.demonstration import demonstrated_reliability
from daq.stats.tolerance import one_sided_factor, two_sided_factor

_MOST_NAMED = 3


def judge_resistance(requirement: ResistanceRequirement, sources: Sequence[Source]) -> Judgement:
    """Every device that was measured counts, whatever its test was for, and rejects too."""
    used = [each for each in sources if each.resistances and requirement.holds_at(each.temperature_C)]
    if not used:
        return Judgement(
            Verdict.NOT_SHOWN, f"It needs resistances measured{requirement.where}, in a record or a table."
        )
    ohms = [reading.ohm for source in used for reading in source.resistances]
    ends = min(ohms), max(ohms)
    outside = [
        f"{the_devices([reading.device])} of {source.name} has {_show(reading.ohm)}"
        for source in used
        for reading in source.resistances
        if _margin(requirement, reading.ohm, reading.ohm) < 0
    ]
    verdict, reason, method = Verdict.PASS, f"All {len(ohms)} readings lie within the limits.", "measurement"
    shown, margin = (
        f"{' to '.join(map(_show, ends))} in {count(len(ohms), 'reading')}",
        _margin(requirement, *ends),
    )
    if outside:
        more = f", and {len(outside) - _MOST_NAMED} more" if len(outside) > _MOST_NAMED else ""
        verdict, reason = Verdict.FAIL, f"Outside the limits: {', '.join(outside[:_MOST_NAMED])}{more}."
    elif not (sample := _sample(used)):
        verdict, reason = Verdict.NOT_SHOWN, f"{reason} But their session is unfinished. Resume it."
    elif requirement.reliability and (
        demonstrated_reliability(len(sample), 0, requirement.confidence) < requirement.reliability
    ):
        low, high = _tolerance_limits(requirement, requirement.reliability, [each.ohm for each in sample])
        margin, method = _margin(requirement, low, high), "normal tolerance limits"
        if math.isfinite(high):
            shown = f"{_show(low)} to {_show(high)}"
            reason += f" From {count(len(sample))}, the required share of the lot lies within {shown}."
        if margin < 0:
            verdict, reason = Verdict.NOT_SHOWN, f"{reason} That is not enough: measure more devices."
    groups = {source.name: [reading.ohm for reading in source.resistances] for source in used}
    limits = [limit for limit in (requirement.min_ohm, requirement.max_ohm) if limit]
    return Judgement(
        verdict,
        reason,
        shown,
        margin if math.isfinite(margin) else None,
        sources=list(groups),
        devices=len(ohms),
        method=method,
        unit="ohm",
        plots=[
            Plot("resistance", "Every reading, and the limits.", lambda: draw_resistances(groups, limits))
        ],
    )


def _show(ohm: float) -> str:
    return format_quantity(ohm, "ohm") if math.isfinite(ohm) else "an open circuit"


def _margin(requirement: ResistanceRequirement, low_ohm: float, high_ohm: float) -> float:
    above = low_ohm / requirement.min_ohm - 1 if requirement.min_ohm else math.inf
    below = 1 - high_ohm / requirement.max_ohm if requirement.max_ohm else math.inf
    return -math.inf if high_ohm == math.inf else min(above, below)


def _sample(used: Sequence[Source]) -> list[Resistance]:
    """Readings that are surely of different devices. Those of a survey may have gone on to another test."""
    finished = [source for source in used if source.is_finished]
    exposed = [each for source in finished if source.series for each in source.resistances]
    samples = [exposed, *(list(source.resistances) for source in finished if not source.series)]
    distinct = [{each.serial or id(each): each for each in sample} for sample in samples]
    return list(max(distinct, key=len).values())


def _tolerance_limits(
    requirement: ResistanceRequirement, share: float, ohms: list[float]
) -> tuple[float, float]:
    if len(ohms) < 3:
        return -math.inf, math.inf
    factor = two_sided_factor if requirement.min_ohm and requirement.max_ohm else one_sided_factor
    reach = factor(len(ohms), share, requirement.confidence) * stdev(ohms)
    return fmean(ohms) - reach, fmean(ohms) + reach
