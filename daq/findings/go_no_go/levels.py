"""Findings of a go/no-go test: the 50 %, no-fire and all-fire levels, with their bounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import percent
from daq.designs import Design
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import GoNoGoData
from daq.findings.wording import count, one_in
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

    @property
    def in_brief(self) -> str:
        """One line, for a test that is under way."""
        data, analysis = self.data, self.data.analysis
        parts = [count(analysis.n)]
        if analysis.median.estimate is not None:
            parts.append(f"50 % level {data.show(analysis.median.estimate)}")
            parts.append(f"spread σ {data.show_sigma(analysis.sigma)}")
        elif analysis.bracket:
            parts.append(f"results change between {' and '.join(map(data.show, analysis.bracket))}")
        bounds = []
        if (safe := analysis.no_fire.bound) is not None and not data.is_no_stimulus(safe):
            bounds.append(f"no-fire level {data.show(safe)}")
        if (sure := analysis.all_fire.bound) is not None:
            bounds.append(f"all-fire level {data.show(sure)}")
        # Before the results overlap, a bound leaps with every shot.
        if not (bounds and analysis.sigma):
            return f"{', '.join(parts)}. It is too early for a no-fire or all-fire level."
        return f"{', '.join(parts)}. For {data.claim()}: {', '.join(bounds)}."

    def live_figures(self) -> dict[str, str]:
        data, analysis, safe = self.data, self.data.analysis, self.data.analysis.no_fire.bound
        return {
            "no_fire": "none" if safe is not None and data.is_no_stimulus(safe) else data.show(safe),
            "median": data.show(analysis.median.estimate),
            "median_lower": data.show(analysis.median.lower, -1),
            "median_upper": data.show(analysis.median.upper, 1),
            "all_fire": data.show(analysis.all_fire.bound),
        }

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
    warnings = [*notices, *data.warnings]
    sentence = " ".join([*notices, _sentence(data)])
    words = {"notices": notices, "warnings": warnings, "sentence": sentence}
    return GoNoGoFindings(
        sentence=sentence,
        method=_method(data),
        values=plain(analysis) | plain(conditions) | {"unit": unit, "design": design and design.name} | words,
        tables=[*_levels_tables(data), _counts_table(data), *_working_tables(data)],
        plots=go_no_go_plots(data),
        warnings=warnings,
        notices=notices,
        in_plain_words=_answer(data),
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
    if analysis.no_fire.bound is not None and data.is_no_stimulus(analysis.no_fire.bound):
        parts.append("The no-fire level is not above zero, so no stimulus is shown to be safe.")
    if analysis.reason is None or bounded:
        parts += dict.fromkeys(
            limit.note or f"The data give no finite {name} bound."
            for name, limit in limits.items()
            if name not in bounded
        )
    return " ".join(parts)


def _answer(data: GoNoGoData) -> str:
    analysis = data.analysis
    safe, sure, few = analysis.no_fire.bound, analysis.all_fire.bound, one_in(analysis.reliability)
    claims, gaps = [], []
    if safe is None or data.is_no_stimulus(safe):
        gaps.append("safe from firing")
    else:
        claims.append(f"at most {few} fires at {data.show(safe)} or less (the no-fire level)")
    if sure is not None:
        claims.append(f"at most {few} fails to fire at {data.show(sure)} or more (the all-fire level)")
    elif not analysis.duds:
        gaps.append("sure to fire")
    parts = [analysis.all_fire.note] if analysis.duds else []
    if analysis.median.estimate is None:
        parts.append(data.reason)
    if claims:
        parts.append(f"With {percent(analysis.confidence)} confidence, {', and '.join(claims)}.")
    if gaps:
        parts.append(f"The results are not enough to show where the lot is {', or '.join(gaps)}.")
    devices, pulse = count(analysis.n), f", for {data.pulse}" if data.pulse else ""
    if analysis.median.estimate is None:
        parts.append(f"That is from {devices}{pulse}." if claims else None)
    else:
        parts.append(
            f"From {devices}, half of the lot fires at {data.show(analysis.median.estimate)}{pulse}."
        )
        parts += dict.fromkeys([analysis.no_fire.note, None if analysis.duds else analysis.all_fire.note])
    return " ".join(filter(None, parts))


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


def _counts_table(data: GoNoGoData) -> Table:
    analysis = data.analysis
    rows = [
        ["Devices", str(analysis.n)],
        ["Fired", str(analysis.fires)],
        *([["Duds, besides these devices", str(analysis.duds)]] if analysis.duds else []),
    ]
    if analysis.bracket:
        rows.append(["Highest no-fire to lowest fire", " to ".join(map(data.show, analysis.bracket))])
    if analysis.sigma is not None:
        rows.append(["Spread of the lot, σ", data.show_sigma(analysis.sigma)])
    return Table("The test", ["", ""], rows)


def _named_limits(data: GoNoGoData) -> dict[str, Limit]:
    analysis = data.analysis
    return {"No-fire": analysis.no_fire, "Bridge opens" if analysis.duds else "All-fire": analysis.all_fire}


def _show_bound(data: GoNoGoData, limit: Limit, bound: float | None) -> str:
    return "unbounded" if bound is None and limit.estimate is not None else data.show(bound)


def _levels_tables(data: GoNoGoData) -> list[Table]:
    if not _has_levels(data):
        return []
    analysis, median = data.analysis, data.analysis.median

    def row(name: str, limit: Limit, share: float, side: str) -> list[str]:
        bound = _show_bound(data, limit, limit.threshold_bound)
        if limit.threshold_bound is not None:
            bound = "none above zero" if data.is_no_stimulus(limit.threshold_bound) else side + bound
        return [name, percent(share), data.show(limit.estimate), bound]

    low, high = _named_limits(data).items()
    between = "–" if median.estimate is None else data.show_bounds(median.lower, median.upper)
    rows = [
        row(*low, 1 - analysis.reliability, "at least "),
        ["50 % level", "50 %", data.show(median.estimate), between],
        row(*high, analysis.reliability, "at most "),
    ]
    header = [
        "Level",
        "Share that fires",
        "Best estimate",
        f"One-sided {percent(analysis.confidence)} bounds",
    ]
    return [Table("Levels", header, rows)]


def _working_tables(data: GoNoGoData) -> list[Table]:
    analysis = data.analysis
    rows = [["Fires and no-fires overlap", _OVERLAP[analysis.overlap]]]
    if analysis.sigma is not None:
        rows += [["Location μ", data.show_mu(analysis.mu)], ["Scale σ", data.show_sigma(analysis.sigma)]]
    fit = Table(f"Go/no-go test, {data.model}", ["Quantity", "Value"], rows, is_working=True)
    if not _has_levels(data):
        return [fit]
    rows = [
        [
            name,
            *(_show_bound(data, each, b) for b in (each.threshold_bound, each.wald, each.fieller, each.lr)),
        ]
        for name, each in _named_limits(data).items()
    ]
    header = ["Level", "Bound", "Wald", "Fieller", "Likelihood ratio"]
    return [fit, Table("The bounds by other methods", header, rows, is_working=True)]
