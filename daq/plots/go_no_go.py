"""Plots of a go/no-go test. Marker and dash carry every meaning that colour does."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import percent
from daq.inference.results import Analysis
from daq.plots import Plot
from daq.plots.style import BLUE, GREY, INK, RED, SHADE, add_legend, new_figure
from daq.stats.distribution_free import tally
from daq.stats.links import LINK_NAMES, Array, link_named
from daq.stats.scales import from_scale, to_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More markers than this hide each other, and swell a vector file.
_MOST_MARKERS = 500
_BINS = 40
_CURVE_POINTS = 161


class FittedTest(Protocol):
    """A test's shots and fit, and the unit in which its levels are shown."""

    @property
    def levels(self) -> Array: ...
    @property
    def fired(self) -> Array: ...
    @property
    def trials(self) -> Array | None: ...
    @property
    def analysis(self) -> Analysis: ...
    @property
    def display(self) -> tuple[float, str]: ...
    @property
    def axis_label(self) -> str: ...
    def show(self, level: float | None) -> str: ...
    def curve(self, at_levels: ArrayLike) -> tuple[Array, Array, Array]: ...


def go_no_go_plots(data: FittedTest) -> list[Plot]:
    confidence = percent(data.analysis.confidence)
    plots = []
    if len(data.levels) and data.trials is None:
        caption = "The level and the result of each shot, in firing order."
        plots.append(Plot("shots", caption, lambda: _draw_shots(data)))
    if data.analysis.sigma is not None:
        caption = f"The fitted probability of firing, with one-sided {confidence} bounds, and the results."
        plots.append(Plot("response", caption, lambda: _draw_response(data)))
        caption = "The same curve on probability paper, which spreads out the tails where the limits lie."
        plots.append(Plot("tails", caption, lambda: _draw_tails(data)))
    elif len(data.levels):
        caption = "The results at each level. They give no fitted curve."
        plots.append(Plot("response", caption, lambda: _draw_response(data)))
    return plots


def level_axis(axes: "Axes", data: FittedTest) -> None:
    axes.set_xlabel(data.axis_label)
    if data.analysis.scale == "log10":
        axes.set_xscale("log")


def probability_axis(axes: "Axes", link_name: str, reliability: float) -> Callable[[ArrayLike], Array]:
    """Rules the paper on which a link's curve is straight, and gives the height of a probability on it."""
    link, edge = link_named(link_name), min((1 - reliability) / 10, 1e-3)
    tail = [10.0**-power for power in range(1, 13) if 10.0**-power >= edge * 0.99]
    # Weibull paper crowds the upper tail.
    ticks = [*tail[::-1], 0.5, *(1 - share for share in tail[:: 2 if link_name == "weibull" else 1])]
    axes.set_yticks(link.quantile(ticks), [percent(share).removesuffix(" %") for share in ticks])
    axes.set_ylabel(f"Probability of firing (%), {LINK_NAMES[link_name]} scale")
    axes.set_ylim(*link.quantile([edge / 2, 1 - edge / 2]))
    return lambda share: link.quantile(np.clip(share, edge / 100, 1 - max(edge / 100, 1e-15)))


def _mark_results(axes: "Axes", x: Array, y: Array, fired: Array) -> None:
    many = len(x) > _MOST_MARKERS
    size = 2 if many else 6.5
    for result, label, marker, colour in ((1, "Fire", "x", RED), (0, "No fire", "o", BLUE)):
        chosen = fired == result
        axes.plot(
            x[chosen],
            y[chosen],
            linestyle="none",
            marker=marker,
            markersize=size,
            markeredgewidth=size / 5,
            markerfacecolor="none",
            color=colour,
            label=label,
            rasterized=many,
        )


def _draw_shots(data: FittedTest) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    figure, axes = new_figure(height_in=3.6)
    factor = data.display[0]
    order, levels = np.arange(1.0, len(data.levels) + 1), data.levels * factor
    if len(levels) <= _MOST_MARKERS:
        axes.plot(order, levels, "-", color="#bbbbbb", linewidth=0.8)
    _mark_results(axes, order, levels, data.fired)
    if (median := data.analysis.median.estimate) is not None:
        axes.axhline(
            median * factor, color=INK, linestyle="--", linewidth=1, label=f"50 %: {data.show(median)}"
        )
    if data.analysis.overlap == "interval":
        ends = data.levels[data.fired == 1].min() * factor, data.levels[data.fired == 0].max() * factor
        axes.axhspan(*ends, color=SHADE, zorder=0, label="Mixed results")
    axes.set(xlabel="Shot", ylabel=data.axis_label, xlim=(0.3, len(order) + 0.7))
    if data.analysis.scale == "log10":
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    add_legend(figure, columns=4)
    return figure


def _draw_response(data: FittedTest) -> "Figure":
    figure, axes = new_figure()
    factor = data.display[0]
    if data.analysis.sigma is not None:
        levels = levels_to_draw(data)
        _draw_band(axes, data, levels * factor, *(100 * share for share in data.curve(levels)))
        for label, bound, dashes in zip(_limit_labels(data), _bounds(data), (":", "-."), strict=True):
            if bound is not None and levels[0] <= bound <= levels[-1]:
                axes.axvline(bound * factor, color=INK, linestyle=dashes, linewidth=1.1, label=label)
    if data.trials is None and len(data.levels) <= _MOST_MARKERS and not _repeats_levels(data):
        _mark_results(axes, data.levels * factor, 100 * data.fired, data.fired)
    else:
        _mark_rates(axes, data)
    level_axis(axes, data)
    axes.set(ylabel="Probability of firing (%)", ylim=(-4, 108))
    add_legend(figure, columns=3)
    return figure


def _draw_tails(data: FittedTest) -> "Figure":
    figure, axes = new_figure()
    analysis, factor = data.analysis, data.display[0]
    levels, risk = levels_to_draw(data), 1 - analysis.reliability
    height_of = probability_axis(axes, analysis.link, analysis.reliability)
    _draw_band(axes, data, levels * factor, *map(height_of, data.curve(levels)))
    axes.axvspan(
        data.levels.min() * factor,
        data.levels.max() * factor,
        ymax=0.025,
        color=GREY,
        linewidth=0,
        label="Levels tested",
    )
    for label, bound, share, marker in zip(
        _limit_labels(data), _bounds(data), (risk, 1 - risk), "v^", strict=True
    ):
        height = float(height_of(share))
        axes.axhline(height, color=GREY, linestyle=":", linewidth=1)
        if bound is not None and levels[0] <= bound <= levels[-1]:
            axes.plot(
                bound * factor, height, marker, color=RED, markeredgecolor=INK, markersize=8, label=label
            )
    level_axis(axes, data)
    add_legend(figure, columns=3)
    return figure


def _draw_band(axes: "Axes", data: FittedTest, x: Array, fitted: Array, lower: Array, upper: Array) -> None:
    axes.fill_between(x, lower, upper, color=SHADE, linewidth=0, zorder=0)
    axes.plot(
        x,
        fitted,
        "-",
        color=INK,
        linewidth=1.6,
        label=f"Fit, 50 % at {data.show(data.analysis.median.estimate)}",
    )
    axes.plot(x, lower, "--", color=GREY, linewidth=1, label=f"{percent(data.analysis.confidence)} bounds")
    axes.plot(x, upper, "--", color=GREY, linewidth=1)
    axes.set_xlim(x[0], x[-1])


def _bounds(data: FittedTest) -> tuple[float | None, float | None]:
    return data.analysis.no_fire.bound, data.analysis.all_fire.bound


def _limit_labels(data: FittedTest) -> tuple[str, str]:
    no_fire, all_fire = map(data.show, _bounds(data))
    return f"No-fire level {no_fire}", f"All-fire level {all_fire}"


def levels_to_draw(data: FittedTest) -> Array:
    """Out to the bounds and the tested levels, unless they lie so far off that the curve would be a step."""
    analysis = data.analysis
    mu, sigma = analysis.mu or 0.0, analysis.sigma or 0.0
    estimates = (analysis.no_fire.estimate, analysis.all_fire.estimate)
    known = [level for level in (*estimates, *_bounds(data)) if level is not None]
    x = to_scale([*known, data.levels.min(), data.levels.max()], analysis.scale)
    low, high = np.clip([x.min(), x.max()], mu - 40 * sigma, mu + 40 * sigma)
    margin = 0.05 * (high - low)
    return from_scale(np.linspace(low - margin, high + margin, _CURVE_POINTS), analysis.scale)


def _repeats_levels(data: FittedTest) -> bool:
    return 2 * len(np.unique(data.levels)) <= len(data.levels)


def _mark_rates(axes: "Axes", data: FittedTest) -> None:
    """The share that fired at each level or, where there are many levels, in each run of them."""
    levels, fires, trials = tally(data.levels, data.fired, data.trials)
    starts = np.unique(np.linspace(0, len(levels), _BINS, endpoint=False).astype(int))
    level_sums, fires, trials = (
        np.add.reduceat(column, starts) for column in (levels * trials, fires, trials)
    )
    x, rate = level_sums / trials * data.display[0], 100 * fires / trials
    axes.plot(x, rate, "s", color=BLUE, markersize=5, label="Share that fired")
    if len(x) <= 12:
        for place, fired, tried in zip(zip(x, rate, strict=True), fires, trials, strict=True):
            axes.annotate(
                f"{fired}/{tried}", place, (-2, 5), textcoords="offset points", ha="right", fontsize=7.5
            )
