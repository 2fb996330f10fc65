"""Findings of lot acceptance: the verdict, and the reliability that the sample demonstrates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median
from typing import TYPE_CHECKING

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.wording import count, name_devices
from daq.plots import Plot, style
from daq.stats.demonstration import demonstrated_reliability, rounded_down

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each half's name in a table, and what it asks of a device.
_HALVES = {
    "no-fire": ("No-fire dwell", "survive the no-fire dwell and keep its resistance"),
    "all-fire": ("All-fire pulse", "function in time at the all-fire pulse"),
}
_METHOD = (
    "The reliability is the exact one-sided binomial (Clopper–Pearson) lower bound on the share of the lot "
    "that would pass, rounded down. It holds for a sample drawn at random, at the levels tested."
)


@dataclass(frozen=True)
class AcceptanceResult:
    """`failure` says why the device failed. None in the next three fields means not observed.

    An `unsettled` device may have failed. A `shortfall` says how its stimulus was too mild to prove a pass.
    """

    device: int
    failure: str | None
    passed_no_fire: bool | None
    passed_all_fire: bool | None
    time_to_function_s: float | None
    unsettled: bool = False
    shortfall: str | None = None
    halves: Sequence[str] = tuple(_HALVES)

    @property
    def passed(self) -> bool | None:
        if self.failure is not None or False in (self.passed_no_fire, self.passed_all_fire):
            return False
        passes = {"no-fire": self.passed_no_fire, "all-fire": self.passed_all_fire}
        return all(passes[half] for half in self.halves) or None


@dataclass(frozen=True)
class _Tally:
    trials: int
    failures: int
    reliability: float | None


def acceptance_findings(
    results: Sequence[AcceptanceResult],
    *,
    required: int,
    allowed_failures: int,
    confidence: float = 0.95,
    time_limit_s: float | None = None,
    halves: Sequence[str] = tuple(_HALVES),
) -> Findings:
    """The lot passes once `required` devices have a result, few enough have failed, and none is unsettled."""
    overall = _tally([result.passed for result in results], confidence)
    no_fire = _tally([result.passed_no_fire for result in results], confidence)
    all_fire = _tally([result.passed_all_fire for result in results], confidence)
    failed = [result for result in results if result.passed is False]
    unobserved = [result.device for result in results if result.passed is None]
    timed = {r.device: r.time_to_function_s for r in results if r.time_to_function_s is not None}
    times_s = list(timed.values())
    unsettled = [result.device for result in results if result.unsettled and result.passed is None]
    is_shown = overall.trials >= required and not unsettled
    verdict = "fail" if len(failed) > allowed_failures else "pass" if is_shown else "incomplete"

    tallies = {_HALVES[half][0]: no_fire if half == "no-fire" else all_fire for half in halves}
    rows = [
        [name, str(tally.trials), str(tally.failures), _rounded_down(tally.reliability)]
        for name, tally in (({"Whole test": overall} if len(halves) > 1 else {}) | tallies).items()
    ]
    header = ["Test", "Devices", "Failures", f"Reliability shown at {percent(confidence)} confidence"]
    tables = [Table("Reliability", header, rows)]
    if failed:
        rows = [[str(result.device), _why(result)] for result in failed]
        tables.append(Table("Failures", ["Device", "Why"], rows))
    time_s = {"min": min(times_s), "mean": fmean(times_s), "max": max(times_s)} if times_s else None
    plots = []
    if time_s:
        row = [format_quantity(value, "s", 3) for value in (*time_s.values(), time_limit_s)]
        tables.append(Table("Time to function", ["Shortest", "Mean", "Longest", "Limit"], [row]))
        draw = partial(_draw_times, timed, {result.device for result in failed}, time_limit_s)
        plots.append(Plot("time-to-function", "From the start of the all-fire pulse to function.", draw))
    warnings = [
        f"Device {each.device} proves nothing: {each.shortfall}." for each in results if each.shortfall
    ]
    if unobserved:
        worst = demonstrated_reliability(len(results), len(failed) + len(unobserved), confidence)
        warnings.append(
            f"No result was observed for {name_devices(unobserved)}, counted as neither pass nor failure. "
            f"Counted as failures, they would bring the reliability shown to {_rounded_down(worst)}."
        )
    return Findings(
        sentence=_sentence(verdict, overall, required, allowed_failures, confidence, unsettled)
        + f" Only the {halves[0]} half was tested." * (len(halves) == 1),
        method=f"Each device must {', and then '.join(_HALVES[half][1] for half in halves)}. {_METHOD}",
        values={
            "verdict": verdict,
            "n": overall.trials,
            "required": required,
            "failures": len(failed),
            "allowed_failures": allowed_failures,
            "confidence": confidence,
            "reliability": overall.reliability,
            "no_fire": vars(no_fire),
            "all_fire": vars(all_fire),
            "failed": [{"device": result.device, "why": _why(result)} for result in failed],
            "unobserved": unobserved,
            "unsettled": unsettled,
            "time_to_function_s": time_s,
            "warnings": warnings,
        },
        tables=tables,
        plots=plots,
        warnings=warnings,
    )


def _tally(passes: Sequence[bool | None], confidence: float) -> _Tally:
    trials, failures = len(passes) - passes.count(None), passes.count(False)
    return _Tally(
        trials, failures, demonstrated_reliability(trials, failures, confidence) if trials else None
    )


def _why(result: AcceptanceResult) -> str:
    return result.failure or f"failed the {'no-fire' if result.passed_no_fire is False else 'all-fire'} test"


def _rounded_down(reliability: float | None) -> str:
    return "–" if reliability is None else rounded_down(reliability)


def _sentence(
    verdict: str,
    overall: _Tally,
    required: int,
    allowed_failures: int,
    confidence: float,
    unsettled: Sequence[int],
) -> str:
    if unsettled and verdict == "incomplete":
        return (
            f"No verdict, as it is not known what {name_devices(unsettled)} did. "
            "Inspect and use daq correct, or resume an unfinished session to measure again."
        )
    lead = {
        "pass": "The lot passes",
        "fail": "The lot fails",
        "incomplete": f"No verdict, as the test of {count(required)} is incomplete",
    }[verdict]
    sentence = (
        f"{lead}: {count(overall.failures, 'failure')} in {count(overall.trials)}, "
        f"with {allowed_failures or 'none'} allowed."
    )
    if not overall.reliability:
        return sentence
    return (
        f"{sentence} That demonstrates a reliability of {_rounded_down(overall.reliability)} "
        f"at {percent(confidence)} confidence."
    )


def _draw_times(times_s: dict[int, float], failed: set[int], limit_s: float | None) -> "Figure":
    figure, axes = style.new_figure(height_in=3.3)
    factor, unit = style.display_unit(median(times_s.values()), "s")
    for label, marker, colour, devices in (
        ("Passed", "o", style.BLUE, sorted(times_s.keys() - failed)),
        ("Failed", "X", style.RED, sorted(times_s.keys() & failed)),
    ):
        if devices:
            axes.plot(
                devices, [times_s[d] * factor for d in devices], marker, color=colour, ms=5, label=label
            )
    if limit_s is not None:
        axes.axhline(limit_s * factor, color=style.RED, linestyle="--", linewidth=1, label="Limit")
    axes.set(xlabel="Device", ylabel=f"Time to function ({unit})")
    axes.set_ylim(0, 1.1 * factor * max(*times_s.values(), limit_s or 0, 1e-12))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    style.add_legend(figure, columns=3)
    return figure
