"""The diagnostic plots of the width/power model. Where it holds, none shows a pattern."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from daq.plots import Plot, style
from daq.plots.devices import ring_outliers
from daq.stats.firing_model import FiringModel
from daq.stats.outliers import normal_scores
from daq.stats.width_power import WidthPowerFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

EXPERIMENTS = ((True, "o", style.BLUE, "Width fixed"), (False, "s", style.GREEN, "Power fixed"))


def residual_plots(fit: WidthPowerFit, model: FiringModel) -> list[Plot]:
    caption = (
        "Standardised residuals, (P·w − β)/s. A trend, a funnel, or a bend on normal paper speaks against "
        "the model."
    )
    plots = [Plot("residuals", caption, partial(_draw_residuals, fit, model))]
    if np.isfinite(fit.points.resistance_ohm[fit.points.measured]).any():
        caption = "Firing energy against each device's resistance, on which it should not depend."
        plots.append(Plot("energy-resistance", caption, partial(_draw_against_resistance, fit, model)))
    return plots


def _draw_residuals(fit: WidthPowerFit, model: FiringModel) -> "Figure":
    points, measured = fit.points, fit.points.measured
    figure, panels = style.new_panels(3, 2, height_in=6.3)
    residuals = (points.energy_J[measured] - model.beta_J) / model.s_J
    width_fixed = points.width_fixed[measured]
    to_width, width_unit = style.display_unit(model.longest_width_s, "s")
    to_power, power_unit = style.display_unit(float(points.power_W.max()), "W")
    mean_W = (model.beta_J / (points.width_s * points.kept))[measured]
    fitted_power = np.where(width_fixed, mean_W, np.nan) * to_power
    fitted_width = np.where(width_fixed, np.nan, model.beta_J / points.power_W[measured]) * to_width
    scores = normal_scores(len(residuals))[np.argsort(np.argsort(residuals))]
    against = {
        "Order of firing": np.flatnonzero(measured) + 1.0,
        "Residual of the firing before": np.append(np.nan, residuals[:-1]),
        f"Fitted power ({power_unit}), width fixed": fitted_power,
        f"Fitted width ({width_unit}), power fixed": fitted_width,
        "Normal score": scores,
    }
    against = {label: x for label, x in against.items() if np.isfinite(x).any()}
    reach = max(3.0, 1.15 * float(np.abs(residuals).max()))
    for axes, (label, x) in zip(panels, against.items(), strict=False):
        _scatter(axes, fit, x, residuals)
        axes.set(xlabel=label, ylabel="Standardised residual", ylim=(-reach, reach))
        if x is scores:
            axes.axline((0, 0), slope=1, color=style.INK, linewidth=0.8)
        else:
            axes.axhline(0, color=style.INK, linewidth=0.8)
    panels[0].locator_params(axis="x", integer=True)
    histogram, *unused = panels[len(against) :]
    histogram.hist(
        residuals,
        np.arange(-np.ceil(reach), np.ceil(reach) + 0.1, 0.5).tolist(),
        fc=style.SHADE,
        ec=style.GREY,
    )
    histogram.set(xlabel="Standardised residual", ylabel="Devices")
    histogram.locator_params(axis="y", integer=True)
    for axes in unused:
        axes.remove()
    style.add_legend(figure, columns=3)
    return figure


def _draw_against_resistance(fit: WidthPowerFit, model: FiringModel) -> "Figure":
    points = fit.points
    figure, axes = style.new_figure(height_in=3.3)
    factor, unit = style.display_unit(model.beta_J, "J")
    _scatter(axes, fit, points.resistance_ohm[points.measured], points.energy_J[points.measured] * factor)
    axes.axhline(model.beta_J * factor, color=style.INK, linewidth=0.8, label="β")
    axes.set(xlabel="Resistance (Ω)", ylabel=f"Firing energy ({unit})")
    style.add_legend(figure, columns=4)
    return figure


def _scatter(axes: "Axes", fit: WidthPowerFit, x: NDArray[np.floating], y: NDArray[np.floating]) -> None:
    """`x` and `y` hold a value for each measured firing, NaN where it has no place in this panel."""
    points = fit.points
    devices, shown = points.device[points.measured], np.isfinite(x)
    for width_fixed, marker, colour, label in EXPERIMENTS:
        which = shown & (points.width_fixed[points.measured] == width_fixed)
        if which.any():
            face = colour if width_fixed else "none"
            axes.plot(x[which], y[which], marker, color=colour, mfc=face, ms=4, label=label)
    flagged = shown & points.among(fit.outliers)[points.measured]
    ring_outliers(axes, x[flagged], y[flagged], devices[flagged])
