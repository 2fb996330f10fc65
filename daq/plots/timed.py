"""Plots of a timed test. Marker and dash carry every meaning that colour does."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from daq.config.units import format_quantity, percent
from daq.inference.timed.analysis import TimedAnalysis
from daq.inference.timed.observed import ObservedTimes
from daq.plots import Plot
from daq.plots.go_no_go import FittedTest
from daq.plots.style import (
    AMBER,
    BLUE,
    GREY,
    INK,
    RED,
    SHADE,
    add_legend,
    display_unit,
    new_figure,
    new_panels,
)
from daq.stats.links import Array
from daq.stats.outliers import normal_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class TimedTest(FittedTest, Protocol):
    @property
    def analysis(self) -> TimedAnalysis: ...
    @property
    def observed(self) -> ObservedTimes: ...


def timed_plots(data: TimedTest) -> list[Plot]:
    if not len(data.levels):
        return []
    caption = "Each shot's level and time. The times are not used, so they give no curve."
    if data.analysis.timed.used:
        caption = (
            "The level that makes the lot function by each time, over the times that were fitted, with "
            f"one-sided {percent(data.analysis.confidence)} bounds, and each shot."
        )
    plots = [
        Plot("strength-duration", caption, lambda: _draw_strength_duration(data)),
        Plot("shots", "The level and the result of each shot, in firing order.", lambda: _draw_shots(data)),
    ]
    if (bound := data.observed.bound) and bound.fitted[0]:
        caption = "How late each time was against the fit, in σ. They should scatter evenly about zero."
        plots.append(Plot("residuals", caption, lambda: _draw_residuals(data)))
    return plots


def _mark(axes: "Axes", data: TimedTest, x: Array, y: Array) -> None:
    times_s, in_time = data.observed.times_s, data.fired == 1
    for chosen, label, marker, colour in (
        (in_time, "In time", "x", RED),
        (~in_time & np.isfinite(times_s), "Late", "s", AMBER),
        (np.isnan(times_s), "Fired, with no time", "D", GREY),
        (np.isinf(times_s), "No fire", "o", BLUE),
    ):
        if (shown := chosen & np.isfinite(y)).any():
            axes.plot(x[shown], y[shown], marker, color=colour, mfc="none", mew=1.3, ms=5.5, label=label)


def _draw_strength_duration(data: TimedTest) -> "Figure":
    figure, axes = new_figure(height_in=4.6)
    analysis, timing, times_s = data.analysis, data.analysis.timed, data.observed.times_s
    (to_time, time_unit), to_level = display_unit(timing.width_s, "s"), data.display[0]
    if curve := timing.strength_duration:
        times = np.array([each.time_s for each in curve]) * to_time
        rows = [(*vars(each.median).values(), each.all_fire_estimate, each.all_fire_bound) for each in curve]
        median, lower, upper, estimate, bound = np.array(rows, dtype=float).T * to_level
        share = percent(analysis.reliability)
        axes.fill_between(times, lower, upper, color=SHADE, linewidth=0, zorder=0)
        axes.plot(times, median, "-", color=INK, linewidth=1.4, label="50 %, with its bounds")
        axes.plot(times, estimate, "--", color=GREY, linewidth=1.1, label=f"{share}, estimate")
        if not analysis.duds:
            axes.fill_between(times, estimate, bound, color=RED, alpha=0.12, linewidth=0, zorder=0)
            axes.plot(times, bound, "-", color=RED, linewidth=2, label=f"{share}, bound")
    # A device with no time stands at the pulse's end.
    end_s = timing.pulse_s or times_s[np.isfinite(times_s)].max(initial=timing.width_s)
    _mark(axes, data, np.where(np.isfinite(times_s), times_s, end_s) * to_time, data.levels * to_level)
    allowed, label = timing.width_s * to_time, f"Time allowed, {format_quantity(timing.width_s, 's')}"
    axes.axvline(allowed, color=INK, linestyle=":", linewidth=1.1, label=label)
    if level := analysis.all_fire.bound:
        label = f"All-fire level {data.show(level)}"
        axes.plot(allowed, level * to_level, "^", color=RED, markeredgecolor=INK, markersize=8, label=label)
    axes.set(xscale="log", xlabel=f"Time from the pulse's start ({time_unit})")
    axes.set_ylabel(data.axis_label)
    add_legend(figure, columns=3)
    return figure


def _draw_shots(data: TimedTest) -> "Figure":
    figure, axes = new_figure(height_in=3.6)
    order, levels = np.arange(1.0, len(data.levels) + 1), data.levels * data.display[0]
    axes.plot(order, levels, "-", color="#bbbbbb", linewidth=0.8)
    _mark(axes, data, order, levels)
    if (median := data.analysis.median.estimate) is not None:
        axes.axhline(median * data.display[0], color=INK, ls="--", lw=1, label=f"50 %: {data.show(median)}")
    axes.set(xlabel="Shot", ylabel=data.axis_label)
    axes.locator_params("x", integer=True)
    add_legend(figure, columns=4)
    return figure


def _draw_residuals(data: TimedTest) -> "Figure":
    figure, (by_level, by_order, on_paper) = new_panels(1, 3, height_in=3.0)
    bound = data.observed.bound
    assert bound
    z = np.where(bound.shots.timed, bound.fit.z(bound.shots.x, bound.shots.log_time), np.nan)[:, 0]
    scores, times = np.full_like(z, np.nan), int(bound.shots.times[0])
    scores[np.argsort(z)[:times]] = normal_scores(times)
    for axes, x, name in (
        (by_level, data.levels * data.display[0], data.axis_label),
        (by_order, np.arange(1.0, len(z) + 1), "Shot"),
        (on_paper, scores, "Normal score"),
    ):
        _mark(axes, data, x, z)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_xlabel(name)
    on_paper.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=0.8)
    by_level.set_ylabel("Residual (σ)")
    add_legend(figure)
    return figure
