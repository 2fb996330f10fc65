"""The evidence on one requirement, with its limit drawn in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from daq.config.units import format_bound, format_quantity
from daq.plots.go_no_go import probability_axis
from daq.plots.style import BLUE, GREEN, GREY, INK, RED, add_legend, display_unit, new_figure, new_panels
from daq.stats.links import Array
from daq.stats.shots import Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORBIDDEN = "#fbe6dc"
# More markers than this swell a vector file.
_MOST_MARKERS = 500
_MOST_IN_LEGEND = 6
_OUTCOMES = {
    "fire": ("Fire", "x", RED),
    "no-fire": ("No fire", "o", BLUE),
    "late": ("Late fire", "^", INK),
    "dud": ("Dud", "s", INK),
    "unknown": ("Unknown", "D", GREY),
}


@dataclass(frozen=True)
class Limit:
    """`side` is +1 if devices must fire at `level`, and −1 if they must not."""

    level: float
    unit: str
    quantity: str
    side: int
    reliability: float

    @property
    def factor(self) -> float:
        return display_unit(self.level, self.unit)[0]

    @property
    def axis_label(self) -> str:
        return f"{self.quantity} ({display_unit(self.level, self.unit)[1]})"


@dataclass(frozen=True)
class TailPicture:
    """`fitted` and `band` are chances of a fire at `levels`."""

    limit: Limit
    link: str
    levels: Array
    fitted: Array
    band: Array | None
    bound: float | None
    tested: Array
    fired: Mask

    def draw(self) -> "Figure":
        figure, (axes, strip) = new_panels(2, 1, height_in=4.1)
        axes.get_gridspec().set_height_ratios([7, 1])  # type: ignore[union-attr]
        limit, factor = self.limit, self.limit.factor
        x, height_of = self.levels * factor, probability_axis(axes, self.link, limit.reliability)
        required = float(height_of(limit.reliability if limit.side > 0 else 1 - limit.reliability))
        bottom, top = axes.get_ylim()
        far, edge = (x[-1], bottom) if limit.side > 0 else (x[0], top)
        corner = (limit.level * factor, far), edge
        axes.fill_between(*corner, required, color=_FORBIDDEN, linewidth=0, zorder=0, label="Not allowed")
        axes.plot(x, height_of(self.fitted), "-", color=INK, linewidth=1.5, label="Best estimate")
        if self.band is not None:
            axes.plot(x, height_of(self.band), "--", color=BLUE, linewidth=1.3, label="Confidence bound")
        axes.axhline(required, color=GREY, linestyle=":", linewidth=1)
        if self.bound is not None:
            label = f"Level shown, {format_bound(self.bound, limit.unit, limit.side, limit.level)}"
            axes.plot(self.bound * factor, required, "D", color=GREEN, markeredgecolor=INK, label=label)
        for panel in (axes, strip):
            label = f"Limit, {format_quantity(limit.level, limit.unit)}"
            panel.axvline(limit.level * factor, color=RED, linestyle="-", linewidth=1.4, label=label)
            panel.set_xlim(x[0], x[-1])
        for kind, chosen in (("fire", self.fired), ("no-fire", ~self.fired)):
            _mark(strip, self.tested[chosen] * factor, self.fired[chosen].astype(float), kind)
        axes.tick_params(labelbottom=False)
        strip.set(xlabel=limit.axis_label, ylim=(-0.7, 1.7), yticks=[])
        add_legend(figure, columns=4)
        return figure


def draw_trials(
    panels: Sequence[tuple[Limit, Array]], kinds: Sequence[str], counts: Sequence[int]
) -> "Figure":
    """A panel for each limit, with the level of each trial. `kinds` are outcomes, or "late"."""
    figure, every_axes = new_panels(1, len(panels), height_in=3.2)
    order = np.cumsum(counts).astype(float)
    for axes, (limit, levels) in zip(every_axes, panels, strict=True):
        for kind in _OUTCOMES:
            if (chosen := np.array(kinds) == kind).any():
                _mark(axes, order[chosen], levels[chosen] * limit.factor, kind)
        level = limit.level * limit.factor
        axes.axhline(level, color=RED, linestyle="-", linewidth=1.4, label="Limit", zorder=1)
        low, high = axes.get_ylim()
        axes.set(
            xlabel="Device", ylabel=limit.axis_label, ylim=(min(low, 0.9 * level), max(high, 1.1 * level))
        )
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    add_legend(figure, columns=5)
    return figure


def draw_times(
    limit: Limit, levels: Array, times_s: Array, allowed_s: float, bound: float | None
) -> "Figure":
    """A time is NaN where the device was not seen to function, and is drawn at the top."""
    figure, axes = new_figure(height_in=3.8)
    (factor, unit), x = display_unit(allowed_s, "s"), levels * limit.factor
    top, level = 1.1 * factor * np.nanmax([*times_s, 2 * allowed_s]), limit.level * limit.factor
    _mark(axes, x, times_s * factor, "fire")
    _mark(axes, x[np.isnan(times_s)], np.full(np.isnan(times_s).sum(), 0.97 * top), "no-fire")
    axes.axhline(allowed_s * factor, color=GREY, linestyle=":", linewidth=1, label="Time allowed")
    label = f"Limit, {format_quantity(limit.level, limit.unit)}"
    axes.axvline(level, color=RED, linestyle="-", linewidth=1.4, label=label)
    if bound is not None:
        label = f"Level shown, {format_bound(bound, limit.unit, limit.side, limit.level)}"
        axes.plot(
            bound * limit.factor, allowed_s * factor, "D", color=GREEN, markeredgecolor=INK, label=label
        )
    left, right = axes.get_xlim()
    corner = (level, right), allowed_s * factor, top
    axes.fill_between(*corner, color=_FORBIDDEN, linewidth=0, zorder=0, label="Not allowed")
    axes.set(xlabel=limit.axis_label, ylabel=f"Time to function ({unit})", xlim=(left, right), ylim=(0, top))
    add_legend(figure, columns=3)
    return figure


def draw_resistances(groups: Mapping[str, Sequence[float]], limits_ohm: Sequence[float]) -> "Figure":
    """An open circuit is infinite, and is drawn at the top."""
    figure, axes = new_figure(height_in=3.2)
    if len(groups) > _MOST_IN_LEGEND:
        groups = {"Reading": [ohm for ohms in groups.values() for ohm in ohms]}
    start, opens = 1, []
    for (name, ohms), marker, colour in zip(groups.items(), "os^Dv<", [BLUE, GREEN, INK] * 2, strict=False):
        order, values = start + np.arange(len(ohms)), np.array(ohms)
        is_many = len(ohms) > _MOST_MARKERS
        axes.plot(
            order, values, marker, color=colour, ms=4, mfc="none", label=f" {name[-40:]}", rasterized=is_many
        )
        opens += order[np.isinf(values)].tolist()
        start += len(ohms)
    if opens:
        top = axes.get_xaxis_transform()
        axes.plot(opens, [0.98] * len(opens), "X", color=RED, transform=top, label="Open circuit")
    for limit_ohm in limits_ohm:
        axes.axhline(limit_ohm, color=RED, linestyle="-", linewidth=1.4, label="Limit")
    axes.margins(y=0.1)
    axes.set(xlabel="Reading", ylabel="Resistance (Ω)")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    add_legend(figure, columns=3)
    return figure


def _mark(axes: "Axes", x: Array, y: Array, kind: str) -> None:
    label, marker, colour = _OUTCOMES[kind]
    axes.plot(x, y, marker, color=colour, ms=5, mfc="none", label=label, rasterized=len(x) > _MOST_MARKERS)
