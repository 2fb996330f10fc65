"""Findings of a go/no-go test: the 50 %, no-fire and all-fire levels, with their bounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import percent
from daq.designs import Design
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import GoNoGoData
from daq.findings.wording import count
from daq.inference.analysis import Limit, analyze
from daq.inference.contradictions import contradictions
from daq.inference.stopping import StopRule
from daq.plots.go_no_go import go_no_go_plots
from daq.record.conditions import Conditions
from daq.record.plain import plain
from daq.stats.links import Array

_CURVE_POINTS = 80
_OVERLAP = {"interval": "yes", "point": "at one level only", "none": "no"}
_DESIGN_FREE = (
    "If a design such as Bruceton's chose these levels, naming it with --design calibrates the bounds to it, "
    "which tightens them as a rule. "
)
_WHY_THEY_DIFFER = (
    "The Wald, Fieller and likelihood-ratio bounds are shown for comparison with other reports: they rest on "
    "large-sample theory, and with the few devices of a real test they often claim more than the data show."
)


@dataclass(frozen=True, kw_only=True)
class GoNoGoFindings(Findings):
    """Findings that keep their data, so that further analyses can follow."""

    data: GoNoGoData

    def live_curve(self) -> dict[str, Array] | None:
        """The fitted curve and its bounds, from below the no-fire point to above the all-fire point."""
        analysis = self.data.analysis
        if not analysis.sigma:
            return None
        ends = [analysis.no_fire.estimate, analysis.all_fire.estimate, *self.data.levels]
        known = [end for end in ends if end is not None and end > 0]
        levels = np.linspace(0.9 * min(known), 1.05 * max(known), _CURVE_POINTS)
        probability, lower, upper = self.data.curve(levels)
        return {"level": levels, "probability": probability, "lower": lower, "upper": upper}


def go_no_go_findings(
    levels: ArrayLike,
    fired: ArrayLike,
    *,
    unit: str | None,
    design: Design | None = None,
    stop: StopRule | None = None,
    reliability: float = 0.999,
    confidence: float = 0.95,
    scale: str | None = None,
    link: str = "probit",
    trials: ArrayLike | None = None,
    width_s: float | None = None,
    conditions: Conditions | None = None,
    duds: int = 0,
    signed: bool = False,
) -> GoNoGoFindings:
    """Levels are in the SI `unit`, in firing order. With `trials`, `fired` holds counts.

    `signed` says that the levels are on a scale such as dBm, on which zero is a stimulus too.
    """
    choices: dict[str, Any] = {"scale": scale, "link": link, "trials": trials, "stop": stop, "duds": duds}
    analysis = analyze(levels, fired, design, reliability, confidence, **choices)
    conditions = conditions or Conditions(width_s)
    counts = None if trials is None else np.array(trials, dtype=float)
    shots = np.array(levels, dtype=float), np.array(fired, dtype=float)
    data = GoNoGoData(*shots, counts, unit, design, stop, analysis, conditions.width_s, conditions)
    # The analysis knows no unit, so its own notices are said again.
    notices = contradictions(data.shots, analysis, design, data.show, signed)
    warnings = [*notices, *analysis.warnings[len(analysis.notices) :]]
    sentence = " ".join([*notices, _sentence(data)])
    words = {"notices": notices, "warnings": warnings, "sentence": sentence}
    return GoNoGoFindings(
        sentence=sentence,
        method=_method(data),
        values=plain(analysis) | plain(conditions) | {"unit": unit, "design": design and design.name} | words,
        tables=[_fit_table(data), *([_levels_table(data)] if _has_levels(data) else [])],
        plots=go_no_go_plots(data),
        warnings=warnings,
        notices=notices,
        data=data,
    )


def bound_methods(*limits: Limit) -> str:
    return " and ".join(dict.fromkeys(limit.method for limit in limits))


def _has_levels(data: GoNoGoData) -> bool:
    limits = (data.analysis.no_fire, data.analysis.all_fire)
    return any(limit.estimate is not None or limit.bound is not None for limit in limits)


def _sentence(data: GoNoGoData) -> str:
    analysis = data.analysis
    devices = count(analysis.n)
    if analysis.median.estimate is None:
        opening = f"No estimate from {devices}. {data.reason}"
    else:
        opening = f"From {devices}, the 50 % level is {data.show(analysis.median.estimate)} ({data.model})."
    limits = {"no-fire": analysis.no_fire, "all-fire": analysis.all_fire}
    bounded = {name: limit for name, limit in limits.items() if limit.bound is not None}
    parts = [note, opening] if analysis.duds and (note := limits.pop("all-fire").note) else [opening]
    if bounded:
        claims = " and ".join(
            f"the {name} level is {data.show(limit.bound)}" for name, limit in bounded.items()
        )
        parts.append(f"For {data.claim()}, {claims} (one-sided; method: {bound_methods(*bounded.values())}).")
    if data.pulse and (bounded or analysis.median.estimate is not None):
        parts.append(f"That is for {data.pulse}.")
    if analysis.no_fire.bound is not None and analysis.no_fire.bound <= 0 <= data.levels.min():
        parts.append("The no-fire level is not above zero, so no stimulus is shown to be safe.")
    if analysis.reason is None or bounded:
        parts += dict.fromkeys(
            limit.note or f"The data give no finite {name} bound."
            for name, limit in limits.items()
            if name not in bounded
        )
    return " ".join(parts)


def _method(data: GoNoGoData) -> str:
    analysis = data.analysis
    source = f"{data.design.name.capitalize()} design. " if data.design else ""
    method = f"{source}Maximum-likelihood {data.model}."
    if not _has_levels(data):
        return method
    return (
        f"{method} The no-fire level is a lower bound on the {percent(1 - analysis.reliability)} point, and "
        f"the all-fire level an upper bound on the {percent(analysis.reliability)} point (method: "
        f"{bound_methods(analysis.no_fire, analysis.all_fire)}). Both lean on the model's tails. "
        f"{_DESIGN_FREE if data.design is None else ''}{_WHY_THEY_DIFFER} {analysis.outlook or ''}"
    ).rstrip()


def _fit_table(data: GoNoGoData) -> Table:
    analysis = data.analysis
    rows = [
        ["Devices", str(analysis.n)],
        ["Fired", str(analysis.fires)],
        *([["Duds, besides these devices", str(analysis.duds)]] if analysis.duds else []),
        ["Fires and no-fires overlap", _OVERLAP[analysis.overlap]],
    ]
    if analysis.bracket:
        rows.append(["Highest no-fire to lowest fire", " to ".join(map(data.show, analysis.bracket))])
    if analysis.sigma is not None:
        rows += [["Location μ", data.show_mu(analysis.mu)], ["Scale σ", data.show_sigma(analysis.sigma)]]
    median = analysis.median
    if median.estimate is not None:
        rows.append(["50 % level", data.show(median.estimate)])
    if median.lower is not None and median.upper is not None:
        name = f"One-sided {percent(analysis.confidence)} bounds on the 50 % level"
        rows.append([name, f"{data.show(median.lower)} and {data.show(median.upper)}"])
    return Table(f"Go/no-go test, {data.model}", ["Quantity", "Value"], rows)


def _levels_table(data: GoNoGoData) -> Table:
    analysis = data.analysis

    def row(name: str, limit: Limit) -> list[str]:
        bounds = (limit.threshold_bound, limit.wald, limit.fieller, limit.lr)
        missing = "–" if limit.estimate is None else "unbounded"
        return [name, data.show(limit.estimate), *(missing if b is None else data.show(b) for b in bounds)]

    return Table(
        f"Levels, with one-sided bounds at {percent(analysis.confidence)} confidence",
        ["Level", "Estimate", "Bound", "Wald", "Fieller", "Likelihood ratio"],
        [
            row(f"No-fire ({percent(1 - analysis.reliability)})", analysis.no_fire),
            row(
                f"{'Bridge opens' if analysis.duds else 'All-fire'} ({percent(analysis.reliability)})",
                analysis.all_fire,
            ),
        ],
    )
