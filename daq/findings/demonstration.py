"""Findings of the binomial demonstration and of the penalty test."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.wording import count
from daq.plots import Plot
from daq.plots.style import BLUE, RED, add_legend, new_figure
from daq.stats.demonstration import demonstrated_reliability, rounded_down, trials_needed
from daq.stats.penalty import PenaltyTest, Robustness

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_SAFETIES = (0.9997, 0.999, 0.998, 0.99, 0.95, 0.9)

_NAME = " (exact binomial, Clopper–Pearson)"
_BINOMIAL = (
    "The exact one-sided binomial (Clopper–Pearson) bound. It assumes no distribution of thresholds, and "
    "holds only for the stimulus that was applied."
)
_PENALTY = (
    "Penalty test, after Mirer and Ben-Haim. The survivors bound the probability q of firing at the "
    "applied load; normal thresholds with the assumed σ/μ carry that to the service load. The robustness h "
    "is how far the true density may differ from the normal one, as a share of its peak, before the required "
    "safety is lost."
)


def demonstration_findings(
    *, trials: int | None, failures: int, reliability: float | None, confidence: float
) -> Findings:
    """What `trials` show, or what `reliability` takes. With both, whether it is met."""
    needed = None if reliability is None else trials_needed(reliability, failures, confidence)
    done = trials if trials is not None else needed or 0
    shown = demonstrated_reliability(done, failures, confidence)
    outcome = "no failure" if not failures else count(failures, "failure")
    claim = f"at {percent(confidence)} confidence{_NAME}"
    if trials is None and reliability is not None:
        sentence = (
            f"A reliability of {percent(reliability)} {claim} takes {count(done, 'trial')} with {outcome}."
        )
    else:
        sentence = (
            f"With {outcome} in {count(done, 'trial')}, the reliability is at least "
            f"{rounded_down(shown, 3)} {claim}."
        )
    met = None if trials is None or needed is None else trials >= needed
    if met is not None and reliability is not None:
        sentence += f" That {'meets' if met else 'does not meet'} the required {percent(reliability)}"
        sentence += "." if met else f", which takes {needed} trials with {outcome}."
    values = {
        "trials": done,
        "failures": failures,
        "confidence": confidence,
        "reliability": shown,
        "required_reliability": reliability,
        "trials_needed": needed,
        "met": met,
        "sentence": sentence,
    }
    return Findings(sentence, _BINOMIAL, values, in_plain_words=sentence.replace(_NAME, ""))


def penalty_findings(test: PenaltyTest, unit: str | None, required_safeties: Sequence[float]) -> Findings:
    rows = [test.robustness(safety) for safety in required_safeties]
    curve = [(float(h), 1 - test.worst_risk(h)) for h in np.logspace(-8, 0, 81)]
    applied, service = format_quantity(test.applied, unit), format_quantity(test.service, unit)
    sentence = (
        f"{count(test.devices)} survived {applied}. If thresholds are normal with σ/μ = {test.cv:g}, the "
        f"safety (the reliability of not firing) at {service} is at least {rounded_down(test.safety, 3)} at "
        f"{percent(test.confidence)} confidence (penalty test)."
    )
    warnings = [
        "That rests on the normal shape and the assumed σ/μ. "
        f"The survivors alone show {rounded_down(1 - test.q, 3)}."
    ]
    warnings += [
        f"A safety of {percent(row.required_safety)} is not shown even if the normal model is right."
        for row in rows
        if not row.h
    ]
    values = asdict(test) | {
        "unit": unit,
        "robustness": [asdict(row) for row in rows],
        "curve": [{"h": h, "worst_safety": safety} for h, safety in curve],
        "warnings": warnings,
        "sentence": sentence,
    }
    summary = [
        ["Highest probability of firing at the applied load, q", f"{test.q:.3g}"],
        ["Lowest mean threshold μ", format_quantity(test.mu, unit, 3)],
        ["Its σ", format_quantity(test.sigma, unit, 3)],
        ["Highest probability of firing at the service load", f"{test.risk:.3g}"],
    ]
    caption = "Info-gap robustness: how wrong the normal density may be, for each risk that is accepted."
    return Findings(
        sentence,
        _PENALTY,
        values,
        tables=[Table("Penalty test", ["Quantity", "Value"], summary), _robustness_table(rows)],
        plots=[Plot("robustness", caption, lambda: _draw_robustness(test, rows))],
        warnings=warnings,
    )


def _robustness_table(rows: Sequence[Robustness]) -> Table:
    header = ["Required safety", "Robustness h", "Fat-tail ratio", "Drop in mean", "Rise in SD"]
    cells = [
        [
            percent(row.required_safety),
            format_quantity(row.h, None, 3),
            format_quantity(row.fat_tail_ratio, None, 3),
            format_quantity(row.mean_shift, "%", 3),
            format_quantity(row.sd_shift, "%", 3),
        ]
        for row in rows
    ]
    return Table(
        "How far from normal the lot may be, and still be that safe: larger is better", header, cells
    )


def _draw_robustness(test: PenaltyTest, rows: Sequence[Robustness]) -> "Figure":
    figure, axes = new_figure()
    met = [row for row in rows if row.h]
    least_h = min([row.h / 30 for row in met] + [max(test.risk / 100, 1e-7)])
    h = np.geomspace(least_h, 1, 200)
    axes.loglog([test.worst_risk(each) for each in h], h, color=BLUE, label="Robustness")
    axes.plot(
        [1 - row.required_safety for row in met],
        [row.h for row in met],
        "o",
        color=RED,
        label="Required safety",
    )
    for row in met:
        axes.annotate(
            percent(row.required_safety),
            (1 - row.required_safety, row.h),
            (6, -8),
            textcoords="offset points",
        )
    axes.set_xlabel("Accepted risk of firing at the service load, 1 − safety")
    axes.set_ylabel("Robustness h, as a share of the density's peak")
    add_legend(figure)
    return figure
