"""One quantity over a part's lots, with each lot's limits."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.plots.style import BLUE, GREY, RED, SHADE, add_legend, display_unit, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 20
_LONGEST_LABEL = 16


def draw_chart(points: Sequence[Mapping[str, Any]], quantity: str, unit: str) -> "Figure":
    """Each point has its `lot`, `value`, `centre`, `lower`, `upper` and `moved`."""
    figure, axes = new_figure(height_in=3.0)
    factor, shown = display_unit(points[0]["value"], unit)
    value, centre, lower, upper = (
        factor * np.array([point[name] for point in points], dtype=float)
        for name in ("value", "centre", "lower", "upper")
    )
    x, moved = np.arange(len(points)), np.array([point["moved"] for point in points])
    axes.plot(x, value, "o-", color=BLUE, ms=4 if len(x) < 100 else 2, linewidth=0.6, label="Lot")
    if moved.any():
        axes.plot(x[moved], value[moved], "X", color=RED, ms=8, label="Moved")
    if np.isfinite(centre).any():
        edges = np.repeat(x, 2) + np.tile([-0.5, 0.5], len(x))
        axes.fill_between(edges, lower.repeat(2), upper.repeat(2), color=SHADE, zorder=0, label="Limits")
        axes.plot(edges, centre.repeat(2), "--", color=GREY, linewidth=1, label="Earlier lots")
        # The first limits are wide, and would flatten all else.
        ends = [value.min(), value.max(), np.nanmedian(lower), np.nanmedian(upper)]
        pad = 0.12 * np.ptp(ends)
        axes.set_ylim(max(min(ends) - pad, 0), max(ends) + pad)
    ticks = x[:: 1 + (len(x) - 1) // _MOST_LABELS]
    axes.set_xticks(ticks, [points[at]["lot"][-_LONGEST_LABEL:] for at in ticks], rotation=40, ha="right")
    axes.set(ylabel=f"{quantity} ({shown})", xlim=(-0.5, len(x) - 0.5))
    add_legend(figure, columns=4)
    return figure
