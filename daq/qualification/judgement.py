"""What is concluded about one requirement."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from daq.config.specification import FiringRequirement
from daq.config.units import format_bound, format_quantity, percent
from daq.findings.wording import count
from daq.plots import Plot


class Verdict(StrEnum):
    """From the worst to the best."""

    FAIL = "fail"
    NOT_SHOWN = "not shown"
    PASS = "pass"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index)


@dataclass(frozen=True)
class Judgement:
    """`shown` says in a few words what the tests show. `bound` and `estimate` are in the SI `unit`.

    `margin` is the distance from the limit to what was shown, as a share of the limit: negative on the wrong
    side. `remarks` qualify the verdict without changing it.
    """

    verdict: Verdict
    reason: str
    shown: str | None = None
    margin: float | None = None
    sources: Sequence[str] = ()
    devices: int = 0
    method: str | None = None
    bound: float | None = None
    estimate: float | None = None
    unit: str | None = None
    remarks: Sequence[str] = ()
    plots: Sequence[Plot] = ()


def against_the_limit(
    requirement: FiringRequirement, unit: str, devices: int, estimate: float | None, bound: float | None
) -> tuple[Verdict, str]:
    """The verdict that a level's estimate and its bound give, and why."""
    limit, side, tested = requirement.limits[unit], requirement.side, count(devices)
    right, wrong = ("below", "above") if side > 0 else ("above", "below")
    level = (
        f"From {tested}, the {requirement.kind} level is {format_bound(bound, unit, side, limit)}, which is"
    )
    the_limit = f"the limit of {format_quantity(limit, unit)}"
    if bound is not None and side * (limit - bound) >= 0:
        return Verdict.PASS, f"{level} {right} {the_limit}."
    if estimate is not None and side * (limit - estimate) < 0:
        return Verdict.FAIL, (
            f"From {tested}, even the best estimate of the level for {percent(requirement.reliability)} "
            f"reliability, {format_bound(estimate, unit, side, limit)}, is {wrong} {the_limit}."
        )
    if bound is None or bound <= 0:
        return Verdict.NOT_SHOWN, f"The results of {tested} give no {requirement.kind} level."
    return Verdict.NOT_SHOWN, f"{level} {wrong} {the_limit}."
