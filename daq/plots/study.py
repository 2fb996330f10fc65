"""Draws a comparison of designs against the number of devices."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from daq.inference.study import Measured, Row, Study
from daq.plots import Plot
from daq.plots.style import AMBER, BLUE, GREEN, GREY, INK, RED, add_legend, new_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (BLUE, RED, GREEN, INK, AMBER, GREY, "#cc79a7", "#56b4e9")
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")


def study_plots(study: Study, rows: Sequence[Row], margin: float | None) -> list[Plot]:
    overall = [row for row in rows if row.true_sigma is None] or list(rows)
    return [
        Plot(
            f"study-{tail}" if tail else "study",
            "Each design against the number of devices, with bars of one Monte Carlo standard error.",
            partial(_draw, study, [row for row in overall if row.tail == tail], margin),
        )
        for tail in dict.fromkeys(row.tail for row in rows)
    ]


def _draw(study: Study, rows: Sequence[Row], margin: float | None) -> "Figure":
    tail = rows[0].tail
    panels = {"no_overlap": ("No overlap (%)", 100), "sigma_bias": ("Bias of σ (%)", 100)}
    if tail:
        panels = {
            "margin": (f"Margin of the {tail} bound (σ)", 1),
            "coverage": ("Coverage (%)", 100),
        } | panels
    figure, axes = new_panels(len(panels) // 2, 2, height_in=1.4 * len(panels) + 0.4)
    for panel, (field, (label, factor)) in zip(axes, panels.items(), strict=True):
        for index, design in enumerate(study.designs):
            mine = sorted((row for row in rows if row.design == design.name), key=lambda row: row.devices)
            _series(
                panel,
                [row.devices for row in mine],
                [getattr(row, field) for row in mine],
                factor,
                index,
                design.name,
            )
        panel.set(xlabel="Devices, at most" if study.stop else "Devices", ylabel=label)
        if len(study.devices) <= 8:
            panel.set_xticks(study.devices)
    if tail:
        axes[0].set_ylim(bottom=0)
        axes[1].axhline(100 * study.claim.confidence, color=GREY, linewidth=1)
        low, high = axes[1].get_ylim()
        axes[1].set_ylim(min(low, 100 * study.claim.confidence - 5), max(high, 100))
        if margin:
            axes[0].axhline(margin, color=GREY, linewidth=1, label="Stated or wanted")
    add_legend(figure, columns=5)
    return figure


def _series(
    axes: "Axes", devices: list[int], figures: list[Measured | None], factor: float, index: int, name: str
) -> None:
    axes.errorbar(
        devices,
        [factor * figure.value if figure else math.nan for figure in figures],
        [factor * figure.error if figure and math.isfinite(figure.error) else math.nan for figure in figures],
        color=_COLOURS[index % len(_COLOURS)],
        marker=_MARKERS[index % len(_MARKERS)],
        linestyle=_DASHES[index % len(_DASHES)],
        markersize=4,
        linewidth=1.2,
        label=name,
    )
