"""One measured quantity, device by device, with the lot's mean and its interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from daq.config.units import percent
from daq.plots import style
from daq.stats.outliers import normal_scores
from daq.stats.thresholds import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class DeviceValues:
    """`off_scale` devices have no value to draw. `steps` holds the two ends of each device's last step."""

    name: str
    unit: str
    devices: NDArray[np.int64]
    values: NDArray[np.float64]
    summary: Summary
    confidence: float
    outliers: Sequence[int] = ()
    off_scale: Sequence[int] = ()
    off_scale_label: str = "Survived the ceiling"
    steps: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None
    window: tuple[float, float] | None = None

    def draw(self) -> "Figure":
        figure, (by_device, on_paper) = style.new_panels(1, 2, height_in=3.7, widths=(2, 1))
        factor, unit = style.display_unit(float(np.median(self.values)), self.unit)
        on_paper.sharey(by_device)
        on_paper.tick_params(labelleft=False)
        by_device.set(xlabel="Device", ylabel=f"{self.name} ({unit})")
        by_device.locator_params(axis="x", integer=True, min_n_ticks=1)
        self._draw_devices(by_device, factor)
        self._draw_lot(by_device, factor)
        self._draw_normal_paper(on_paper, factor)
        style.add_legend(figure, columns=3)
        return figure

    @property
    def _measured(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values if self.steps is None else self.steps[0])

    def _draw_devices(self, axes: "Axes", factor: float) -> None:
        values, measured = self.values * factor, self._measured
        label = "Measured"
        if self.steps is not None:
            label = "Threshold, with its last step"
            axes.vlines(self.devices, self.steps[0] * factor, self.steps[1] * factor, color=style.BLUE)
        axes.plot(self.devices[measured], values[measured], "o", color=style.BLUE, ms=4, label=label)
        if not measured.all():
            label = "Fired on the first pulse"
            axes.plot(self.devices[~measured], values[~measured], "v", color=style.RED, label=label)
        if self.off_scale:
            top = [0.97] * len(self.off_scale)
            at_top = axes.get_xaxis_transform()
            axes.plot(self.off_scale, top, "^", color=style.RED, transform=at_top, label=self.off_scale_label)
            axes.margins(y=0.15)
        flagged = np.isin(self.devices, self.outliers)
        ring_outliers(axes, self.devices[flagged], values[flagged], self.devices[flagged])

    def _draw_lot(self, axes: "Axes", factor: float) -> None:
        mean, lower, upper = self.summary.mean, self.summary.lower, self.summary.upper
        if mean is not None and lower is not None and upper is not None:
            axes.axhline(mean * factor, color=style.INK, linewidth=1, label="Mean")
            label = f"{percent(self.confidence)} interval of the mean"
            axes.axhspan(lower * factor, upper * factor, color=style.SHADE, zorder=0, label=label)
        for edge in self.window or ():
            if 0 < edge < np.inf:
                axes.axhline(edge * factor, color=style.RED, linestyle="--", linewidth=1, label="Window")

    def _draw_normal_paper(self, axes: "Axes", factor: float) -> None:
        # Censored devices keep their ranks at either end.
        values = np.sort(self.values[self._measured])
        below = len(self.values) - len(values)
        scores = normal_scores(len(self.values) + self.summary.censored - below)[below:][: len(values)]
        axes.plot(scores, values * factor, "o", color=style.BLUE, ms=4)
        if self.summary.mean is not None and self.summary.sd is not None:
            ends = scores[[0, -1]]
            axes.plot(
                ends, (self.summary.mean + self.summary.sd * ends) * factor, "-", color=style.GREY, lw=1
            )
        axes.set_xlabel("Normal score")


def ring_outliers(
    axes: "Axes",
    x: NDArray[np.number],
    y: NDArray[np.number],
    devices: NDArray[np.generic],
    *,
    beside: bool = False,
) -> None:
    """Each is named below its ring, or `beside` it where a falling curve would cross the name."""
    offset, align = ((7, 3), "left") if beside else ((0, -14), "center")
    if len(devices):
        axes.plot(x, y, "o", ms=10, mfc="none", color=style.RED, label="Outlier, with its device")
    for device, at in zip(devices, zip(x.tolist(), y.tolist(), strict=True), strict=True):
        axes.annotate(str(device), at, xytext=offset, textcoords="offset points", ha=align, fontsize=8)
