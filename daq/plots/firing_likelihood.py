"""The firing likelihood plot: the limits of power against width, with the firings that they come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from daq.config.units import format_quantity, percent
from daq.plots import Plot, style
from daq.plots.devices import ring_outliers
from daq.plots.residuals import EXPERIMENTS
from daq.stats.firing_model import Exposure, FiringModel, ToleranceLimits
from daq.stats.links import Array
from daq.stats.thermal import ThermalLot
from daq.stats.width_power import Device, WidthPowerFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# How many times shorter than the shortest pulse tested the log plot reaches.
_EXTRAPOLATION = 10


@dataclass(frozen=True)
class FieldScale:
    """One measured pair: a field, and the power that it couples into the device, which goes as E²."""

    field_V_per_m: float
    power_W: float

    @property
    def squared_per_W(self) -> float:
        return self.field_V_per_m**2 / self.power_W


@dataclass(frozen=True)
class LikelihoodPicture:
    """`exposure` is a pulse that was asked about, to be marked on the plot."""

    fit: WidthPowerFit
    model: FiringModel
    limits: ToleranceLimits
    infeasible: Sequence[Device] = ()
    field: FieldScale | None = None
    exposure: Exposure | None = None
    simulated: bool = False

    def plots(self) -> list[Plot]:
        reading = (
            "A single pulse in the shaded region lies below the no-fire limit. "
            if self.limits.lower_J
            else "The lower limit is not above zero, so no region is shown to be safe. "
        )
        ending = "they say nothing of longer pulses."
        if self.model.thermal:
            ending = "dotted ones are the first-order model's, up to the steady power that the ramp measured."
        longest = format_quantity(self.model.longest_width_s, "s", 3)
        caption = f"{reading}The measured curves end at {longest}: {ending}"
        return [
            Plot("likelihood-log", f"Firing likelihood, log axes. {caption}", partial(self._draw, log=True)),
            Plot(
                "likelihood-linear",
                f"Firing likelihood, linear axes. {caption}",
                partial(self._draw, log=False),
            ),
        ]

    @property
    def _width(self) -> tuple[float, str]:
        return style.display_unit(self.model.longest_width_s, "s")

    @property
    def _power(self) -> tuple[float, str]:
        return style.display_unit(float(np.median(self.fit.points.power_W)), "W")

    def _draw(self, *, log: bool) -> "Figure":
        figure, axes = style.new_figure(height_in=4.8)
        (to_width, width_unit), (to_power, power_unit) = self._width, self._power
        model, points = self.model, self.fit.points
        first_s = model.shortest_width_s / _EXTRAPOLATION
        if log:
            axes.set(xscale="log", yscale="log")
            first_s = min(first_s, self.exposure.width_s / 2) if self.exposure else first_s
        last_s = model.longest_width_s
        if log and model.thermal:
            # Every wire of the lot has settled by then.
            last_s = max(_EXTRAPOLATION * model.thermal.tau.longest_s, 3 * last_s)
            last_s = max(last_s, 2 * self.exposure.width_s) if self.exposure else last_s
            self._draw_ramp(axes, model.thermal, last_s)
        self._draw_curves(axes, first_s, last_s)
        self._draw_firings(axes)
        if log:
            self._draw_exposure(axes)
            axes.set_xlim(left=first_s * to_width)
        else:
            highest_W = max(
                float(points.power_W.max()), model.limit_W(model.shortest_width_s, self.limits, 1)
            )
            axes.set_xlim(left=0)
            axes.set_ylim(0, 1.15 * highest_W * to_power)
            self._draw_exposure(axes, top_W=1.15 * highest_W)
        widths_s, floor = np.geomspace(model.shortest_width_s, last_s, 200), axes.get_ylim()[0]
        limit = np.fmax(self._curve(widths_s, -1), floor)
        axes.fill_between(widths_s * to_width, floor, limit, color=style.SHADE, linewidth=0, zorder=0)
        axes.set_ylim(bottom=floor)
        axes.set(xlabel=f"Pulse width ({width_unit})", ylabel=f"Power in the bridgewire ({power_unit})")
        axes.set_title(self._title(), loc="left", fontsize=9.5)
        if self.simulated:
            axes.text(0.98, 0.97, "Simulated", transform=axes.transAxes, ha="right", va="top", weight="bold")
        if self.field is not None:
            _add_field_axis(axes, self.field, to_power)
        style.add_legend(figure)
        return figure

    def _title(self) -> str:
        limits, model = self.limits, self.model
        return (
            f"Limits for {percent(limits.proportion)} of the lot at {percent(model.confidence)} confidence, "
            f"{'one' if limits.sides == 1 else 'two'}-sided (n = {model.n}, K = {limits.factor:.3f})"
        )

    def _curve(self, widths_s: Array, side: int) -> Array:
        """In the plot's unit, and NaN where there is no limit."""
        powers_W = np.array([self.model.limit_W(width_s, self.limits, side) for width_s in widths_s])
        return np.where(powers_W > 0, powers_W * self._power[0], np.nan)

    def _draw_curves(self, axes: "Axes", first_s: float, last_s: float) -> None:
        model, to_width = self.model, self._width[0]
        tested_s = np.geomspace(model.shortest_width_s, model.longest_width_s, 200)
        beyond_s = [np.geomspace(first_s, tested_s[0], 100), np.geomspace(tested_s[-1], last_s, 100)]
        for name, side, energy_J, colour, dashes, weight in (
            ("All-fire limit", 1, self.limits.upper_J, style.RED, "--", 1.5),
            ("Mean β", 0, model.beta_J, style.INK, "-", 0.9),
            ("No-fire limit", -1, self.limits.lower_J, style.BLUE, "-", 2.2),
        ):
            if np.isfinite(curve := self._curve(tested_s, side)).any():
                label = f"{name}, {format_quantity(energy_J, 'J')}" if energy_J else name
                label += " if short" if energy_J and model.thermal else ""
                axes.plot(tested_s * to_width, curve, dashes, color=colour, linewidth=weight, label=label)
                for widths_s in beyond_s:
                    axes.plot(widths_s * to_width, self._curve(widths_s, side), ":", color=colour, lw=1.2)
        label = "First-order model, not measured" if model.thermal else "Extrapolated to shorter pulses"
        axes.plot([], [], ":", color=style.GREY, label=label)

    def _draw_ramp(self, axes: "Axes", lot: ThermalLot, width_s: float) -> None:
        at = width_s * self._width[0], lot.steady_power_W * self._power[0]
        label = f"DC, measured by a ramp: mean and SD (n = {lot.ramp_devices})"
        axes.errorbar(*at, lot.steady_power_sd_W * self._power[0], fmt="^", color=style.INK, label=label)
        axes.annotate("DC", at, (6, 0), textcoords="offset points", va="center", fontsize=8)

    def _draw_firings(self, axes: "Axes") -> None:
        points = self.fit.points
        x, y = points.width_s * self._width[0], points.power_W * self._power[0]
        outside = points.among(self.infeasible) & points.measured
        kinds = [
            (
                points.measured & ~outside & (points.width_fixed == width_fixed),
                marker,
                colour,
                width_fixed,
                label,
            )
            for width_fixed, marker, colour, label in EXPERIMENTS
        ] + [
            (outside, "D", style.INK, False, "Outside the feasible region"),
            (points.first_pulse & ~points.excluded, "v", style.RED, True, "Fired on the first pulse"),
            (points.excluded, "x", style.GREY, True, "Left out on request"),
        ]
        for which, marker, colour, filled, label in kinds:
            if which.any():
                face = colour if filled else "none"
                axes.plot(x[which], y[which], marker, color=colour, mfc=face, ms=4, label=label)
        flagged = points.among(self.fit.outliers)
        ring_outliers(axes, x[flagged], y[flagged], points.device[flagged], beside=True)

    def _draw_exposure(self, axes: "Axes", top_W: float = np.inf) -> None:
        if self.exposure is None:
            return
        stacking = self.model.likelihood(self.exposure).stacking_factor
        label = "The pulse asked about" + (f", × {stacking:.3g} for stacking" if stacking > 1.005 else "")
        if self.exposure.power_W * stacking > top_W:
            label += " (off the top)"
        at = self.exposure.width_s * self._width[0], self.exposure.power_W * stacking * self._power[0]
        axes.plot(*at, "*", color=style.AMBER, mec=style.INK, ms=13, label=label)


def _add_field_axis(axes: "Axes", field: FieldScale, to_power: float) -> None:
    to_field, unit = style.display_unit((field.squared_per_W * axes.get_ylim()[1] / to_power) ** 0.5, "V/m")
    squared_per_unit = field.squared_per_W / to_power * to_field**2
    right = axes.secondary_yaxis(
        "right",
        functions=(
            lambda power: np.asarray(power) * squared_per_unit,
            lambda squared: np.asarray(squared) / squared_per_unit,
        ),
    )
    pair = f"{format_quantity(field.field_V_per_m, 'V/m')} couples {format_quantity(field.power_W, 'W')}"
    right.set_ylabel(f"E² in ({unit})², where {pair}")
