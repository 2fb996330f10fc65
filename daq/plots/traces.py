"""The scope's traces of one shot."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from daq.plots import Plot, style
from daq.record.events import Outcome, Shot
from daq.record.journal import read_traces
from daq.record.session import Session

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trace_plots(session: Session) -> list[Plot]:
    """The last shot that fired, or failing that the last of any kind."""
    shots = [shot for shot in session.facts(Shot) if shot.traces_sha256]
    fires = [shot for shot in shots if shot.outcome is Outcome.FIRE]
    return [
        Plot(
            "traces",
            f"The traces of shot {shot.shot} (device {shot.device}, {shot.outcome}). The voltage includes "
            "the cable's drop. The record holds the traces of the other shots.",
            partial(_draw, session, shot),
        )
        for shot in (fires or shots)[-1:]
    ]


def _draw(session: Session, shot: Shot) -> "Figure":
    traces = read_traces(session.path, shot.traces_sha256 or "")
    channels = [("Current", "A", traces.current_A), ("Voltage", "V", traces.voltage_V)]
    if traces.sensor_V is not None:
        channels.append(("Sensor", "V", traces.sensor_V))
    figure, panels = style.new_panels(len(channels), 1, height_in=1.25 * len(channels) + 0.4)
    to_time, time_unit = style.display_unit(float(traces.time_s[-1]), "s")
    for axes, (name, unit, values) in zip(panels, channels, strict=True):
        factor, shown = style.display_unit(float(np.abs(np.nan_to_num(values)).max()), unit)
        axes.plot(traces.time_s * to_time, values * factor, linewidth=0.9)
        if (off_scale := np.isnan(values)).any():
            whole_height = axes.get_xaxis_transform()
            axes.fill_between(
                traces.time_s * to_time,
                0,
                1,
                where=off_scale.tolist(),
                transform=whole_height,
                color=style.SHADE,
                label="Beyond the scope's range",
            )
        axes.set_ylabel(f"{name} ({shown})")
        axes.margins(x=0)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel(f"Time from the trigger ({time_unit})")
    figure.align_ylabels()
    style.add_legend(figure)
    return figure
