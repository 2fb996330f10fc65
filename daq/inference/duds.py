"""What duds do to a test: no level of the stimulus makes such a device function."""

from dataclasses import replace
from typing import TypeVar

from daq.inference.results import Analysis
from daq.stats.checks import check_count
from daq.stats.demonstration import demonstrated_reliability, rounded_down

SomeAnalysis = TypeVar("SomeAnalysis", bound=Analysis)


def with_duds(analysis: SomeAnalysis, duds: int, late: int = 0) -> SomeAnalysis:
    """Withholds the all-fire bound, and gives the reliability that the count allows in its place.

    The `late` devices of a timed test are not among its fires, but were no duds.
    """
    if not (duds := check_count("duds", duds, least=0)):
        return analysis
    # A device that did not fire may be a dud too, so it is no evidence either way.
    tried = analysis.fires + late + duds
    reliability = demonstrated_reliability(tried, duds, analysis.confidence)
    note = (
        f"There is no all-fire level, as {duds} of {analysis.n + duds} devices "
        f"{'was a dud' if duds == 1 else 'were duds'}, which no stronger pulse would mend. Of the {tried} "
        f"that fired or were duds, {tried - duds} fired: at {analysis.confidence * 100:.10g} % confidence "
        f"that count shows a reliability of only {rounded_down(reliability)}."
    )
    limit = analysis.all_fire
    withheld = replace(
        limit, bound=None, bridge_bound=limit.threshold_bound, note=note, more_devices=None, narrower_by=None
    )
    return replace(analysis, all_fire=withheld, duds=duds, count_reliability=reliability)
