"""How much of a result is the model's: the three links, no model at all, and the region of μ and σ."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import GoNoGoData, findings_of, no_answer
from daq.inference.analysis import Analysis
from daq.plots import Plot
from daq.plots.go_no_go import level_axis, levels_to_draw, probability_axis
from daq.plots.style import BLUE, GREY, INK, SHADE, add_legend, new_figure
from daq.stats.distribution_free import FreeCurve, free_curve
from daq.stats.fit import log_likelihood
from daq.stats.links import LINK_NAMES, LINKS
from daq.stats.region import Region, joint_region
from daq.stats.scales import to_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 60


def links_findings(data: GoNoGoData) -> Findings:
    if data.analysis.sigma is None:
        return no_answer("comparison of links", "It needs an estimate of σ.", *LINKS)
    fits = {name: data.with_link(name) for name in LINKS}
    heights = {
        name: float(log_likelihood(data.shots, each.mu or 0.0, each.sigma or 1.0, LINKS[name])[0])
        for name, each in fits.items()
    }
    rows = [
        [
            LINK_NAMES[name].capitalize(),
            data.show(each.no_fire.bound, -1),
            *map(data.show, (each.no_fire.estimate, each.median.estimate, each.all_fire.estimate)),
            data.show(each.all_fire.bound, 1),
            f"{heights[name]:.2f}",
        ]
        for name, each in fits.items()
    ]
    header = [
        "Shape",
        "No-fire bound",
        "Its estimate",
        "50 %",
        "All-fire estimate",
        "Its bound",
        "Log likelihood",
    ]
    no_fire = _spread(data, [each.no_fire.bound for each in fits.values()], -1)
    all_fire = _spread(data, [each.all_fire.bound for each in fits.values()], 1)
    all_fire = "not shown, because of the duds" if data.analysis.duds else all_fire
    sentence = (
        f"Across three shapes of curve (the probit, logit and Weibull links), for {data.claim()}, the "
        f"no-fire level is {no_fire} and the all-fire level is {all_fire}"
    )
    method = (
        "The same data under three shapes of curve. Log-likelihoods within about 2 of each other do not "
        "tell the shapes apart, and the spread of the levels is then a doubt that no single bound includes."
    )
    kept = ("mu", "sigma", "median", "no_fire", "all_fire")
    values = {
        name: {key: asdict(each)[key] for key in kept} | {"log_likelihood": heights[name]}
        for name, each in fits.items()
    }
    plot = Plot("links", "The three fitted curves on normal paper.", lambda: _draw_links(data, fits))
    return findings_of(
        f"{sentence} (method: {data.analysis.no_fire.method}).",
        method,
        values,
        tables=[Table("Three shapes of curve", header, rows)],
        plots=[plot],
        in_plain_words=f"{sentence}.",
    )


def _spread(data: GoNoGoData, bounds: list[float | None], side: int) -> str:
    known = [bound for bound in bounds if bound is not None]
    if len(known) < len(bounds):
        return "unbounded under at least one"
    return f"between {data.show(min(known), side)} and {data.show(max(known), side)}"


def _draw_links(data: GoNoGoData, fits: dict[str, Analysis]) -> "Figure":
    figure, axes = new_figure()
    levels = levels_to_draw(data)
    height = probability_axis(axes, "probit", data.analysis.reliability)
    for name, each in fits.items():
        z = (to_scale(levels, each.scale) - (each.mu or 0.0)) / (each.sigma or 1.0)
        axes.plot(levels * data.display[0], height(LINKS[name].cdf(z)), label=LINK_NAMES[name].capitalize())
    level_axis(axes, data)
    add_legend(figure, columns=3)
    return figure


def free_curve_findings(data: GoNoGoData) -> Findings:
    if not data.analysis.n:
        return no_answer("distribution-free curve", "There are no shots.", "median", "points")
    analysis = data.analysis
    curve = free_curve(data.levels, data.fired, data.trials, analysis.confidence)
    median, others = curve.level_at(0.5), curve.levels_pooled - 1
    no_fire, all_fire = curve.demonstrated(analysis.reliability)
    all_fire = None if analysis.duds else all_fire
    sentence = "Without a model (isotonic regression), "
    sentence += (
        "the tested levels do not span 50 %." if median is None else f"the 50 % level is {data.show(median)}."
    )
    shown = [
        f"{what} at {data.show(level)}"
        for what, level in (("no-fire", no_fire), ("all-fire", all_fire))
        if level is not None
    ]
    sentence += (
        f" Exact binomial bounds show {data.claim()} for {' and '.join(shown)}."
        if shown
        else f" No tested level shows {data.claim()} by the exact binomial bound."
    )
    method = (
        "Fire rates are pooled until they never fall with the level, and are joined by straight lines, never "
        "beyond the tested levels. Each bound is one-sided and exact (Clopper–Pearson), from the trials at "
        f"its level{f' and at the next {others} on its side' if others else ''}."
    )
    columns = (curve.levels, curve.trials, curve.fires, curve.rate, curve.lower, curve.upper)
    points = list(zip(*(column.tolist() for column in columns), strict=True))
    rows = [
        [data.show(level), str(trials), str(fires), *(format_quantity(share, "%", 3) for share in shares)]
        for level, trials, fires, *shares in points[:: -(-len(points) // _MOST_ROWS)]
    ]
    title = "Distribution-free curve" + (" (a sample of the levels)" if len(rows) < len(points) else "")
    names = ("level", "trials", "fires", "rate", "lower", "upper")
    values = {"median": median, "no_fire": no_fire, "all_fire": all_fire}
    caption = f"The distribution-free curve, with exact one-sided {percent(analysis.confidence)} bounds."
    return findings_of(
        sentence,
        method,
        values | {"points": [dict(zip(names, point, strict=True)) for point in points]},
        tables=[Table(title, [name.capitalize() for name in names], rows)],
        plots=[Plot("distribution-free", caption, lambda: _draw_free_curve(data, curve))],
    )


def _draw_free_curve(data: GoNoGoData, curve: FreeCurve) -> "Figure":
    figure, axes = new_figure()
    x = curve.levels * data.display[0]
    few = len(x) <= _MOST_ROWS
    axes.plot(x, 100 * curve.rate, "s-" if few else "-", color=BLUE, markersize=4, label="Isotonic fire rate")
    bounds = np.column_stack([100 * curve.lower, 100 * curve.upper])
    axes.fill_between(x, *bounds.T, color=SHADE, linewidth=0, zorder=0, rasterized=not few)
    axes.plot(x, bounds, "_" if few else ":", color=GREY, markersize=8)[0].set_label("Exact bounds")
    if data.analysis.sigma is not None:
        levels = np.linspace(curve.levels[0], curve.levels[-1], 200)
        axes.plot(
            levels * data.display[0], 100 * data.curve(levels)[0], "--", color=INK, linewidth=1, label="Fit"
        )
    level_axis(axes, data)
    axes.set(ylabel="Probability of firing (%)", ylim=(-4, 104))
    add_legend(figure, columns=3)
    return figure


def region_findings(data: GoNoGoData) -> Findings:
    analysis = data.analysis
    region = (
        None
        if analysis.sigma is None
        else joint_region(data.shots, LINKS[analysis.link], analysis.confidence)
    )
    if region is None:
        return no_answer("joint region", "It needs an estimate of σ.", "closed", "mu", "sigma", "edge")
    least_sigma = float(region.sigma.min())
    mu = [float(region.mu.min()), float(region.mu.max())] if region.closed else [None, None]
    sigma = [least_sigma, float(region.sigma.max()) if region.closed else None]
    extent = f"is open: σ is at least {data.show_sigma(least_sigma)}, and the data set it no upper limit"
    if region.closed:
        extent = (
            f"spans μ from {' to '.join(map(data.show_mu, mu))} and σ from "
            f"{' to '.join(map(data.show_sigma, sigma))}"
        )
    confidence = percent(analysis.confidence)
    sentence = f"The {confidence} joint confidence region (likelihood ratio, {data.model}) {extent}."
    method = (
        "The pairs of μ and σ that a likelihood-ratio test accepts, with the critical value of χ² raised "
        "for the number of devices. For a safety limit, use the no-fire or all-fire bound."
    )
    values = {
        "closed": region.closed,
        "mu": mu,
        "sigma": sigma,
        "edge": {"mu": region.mu, "sigma": region.sigma},
    }
    caption = f"The joint {confidence} confidence region of μ and σ."
    return findings_of(
        sentence, method, values, plots=[Plot("region", caption, lambda: draw_regions({"": (data, region)}))]
    )


def draw_regions(regions: dict[str, tuple[GoNoGoData, Region]]) -> "Figure":
    """One region for each named lot, in the first lot's unit."""
    figure, axes = new_figure()
    first = next(iter(regions.values()))[0]
    factor, unit = first.display if first.analysis.scale == "linear" else (1.0, "log10")
    top = 1.08 * max(
        min(region.sigma.max(), np.inf if region.closed else 10 * (data.analysis.sigma or 0.0))
        for data, region in regions.values()
    )
    seen = []
    for (name, (data, region)), marker in zip(regions.items(), "+x", strict=False):
        x, y = region.mu * factor, region.sigma * factor
        label = f"{name} {percent(data.analysis.confidence)} region".strip()
        (edge,) = axes.plot(x, y, label=label if region.closed else f"{label}, open above")
        axes.fill(x, y, color=SHADE, alpha=0.6, zorder=0)
        estimate = np.array([data.analysis.mu, data.analysis.sigma], dtype=float) * factor
        axes.plot(*estimate, marker, color=edge.get_color(), markersize=9, label=f"{name} estimate".strip())
        seen += [*x[region.sigma <= 1.5 * top], estimate[0]]
    margin = 0.08 * (max(seen) - min(seen))
    axes.set(xlim=(min(seen) - margin, max(seen) + margin), ylim=(0, top * factor))
    axes.set(xlabel=f"μ ({unit})" if unit else "μ", ylabel=f"σ ({unit})" if unit else "σ")
    add_legend(figure)
    return figure
