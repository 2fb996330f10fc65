"""The look that all plots share, and the one way to turn a plot into a file.

Tell series apart by marker and dash as well as by colour, since reports are printed in grey.
"""

import io
import math
import threading
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from daq.config.units import format_quantity
from daq.errors import InputError
from daq.plots import Plot

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, AMBER = "#0072b2", "#d55e00", "#007a59", "#e69f00"
INK, GREY, SHADE = "#1a1a1a", "#666666", "#e3e8ed"

_FONT_PT = 9
# Matplotlib's fonts and settings are shared by all threads.
_drawing = threading.Lock()


def new_figure(*, width_in: float = 6.8, height_in: float = 4.0) -> tuple["Figure", "Axes"]:
    """A figure as wide as a printed page's text, with one styled panel."""
    figure, (axes,) = new_panels(1, 1, width_in=width_in, height_in=height_in)
    return figure, axes


def new_panels(
    rows: int,
    columns: int,
    *,
    width_in: float = 6.8,
    height_in: float = 4.0,
    widths: Sequence[float] | None = None,
) -> tuple["Figure", list["Axes"]]:
    """A figure with a grid of styled panels, listed row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, width_ratios=widths).flat)
    for axes in panels:
        axes.set_prop_cycle(color=[BLUE, RED, GREEN, INK], linestyle=["-", "--", "-.", ":"])
        axes.grid(color="#dddddd", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(which="both", labelsize=_FONT_PT)
    return figure, panels


def add_legend(figure: "Figure", columns: int = 2) -> None:
    """One legend for all panels, below them, where it hides no data."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8.5,
        )


def display_unit(typical: float, unit: str | None) -> tuple[float, str]:
    """The factor to multiply SI values by, and the unit then shown: (1000, "mA") for 0.39 A."""
    if not unit or not typical or not math.isfinite(typical):
        return 1.0, "Ω" if unit == "ohm" else unit or ""
    number, shown = format_quantity(abs(typical), unit, digits=15).split(" ", 1)
    return float(f"{float(number) / abs(typical):.9g}"), shown


def render(plot: Plot, file_format: str) -> bytes:
    """The plot as a file's content. The same plot always gives the same bytes."""
    import matplotlib

    settings = {
        "text.parse_math": False,
        "svg.hashsalt": plot.name,
        "pdf.fonttype": 42,
        "font.size": _FONT_PT,
    }
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    content = io.BytesIO()
    with _drawing, matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        # A user's label may be in a script that the font lacks, which is no reason to alarm them.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = plot.draw()
        for axes in figure.axes:
            for panel in (axes, *axes.child_axes):
                _label_log_ticks(panel.xaxis)
                _label_log_ticks(panel.yaxis)
        figure.savefig(content, format=file_format, dpi=200, metadata=undated)
    return content.getvalue()


def save_plots(plots: Iterable[Plot], folder: Path, formats: Sequence[str] = FORMATS) -> list[Path]:
    """Writes NAME.FORMAT for each plot and format, and returns the paths."""
    for file_format in formats:
        if file_format not in FORMATS:
            raise InputError(f'"{file_format}" is not a plot format. Choose from {", ".join(FORMATS)}')
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for plot in plots:
        for file_format in formats:
            paths.append(folder / f"{plot.name}.{file_format}")
            paths[-1].write_bytes(render(plot, file_format))
    return paths


def _label_log_ticks(axis: "Axis") -> None:
    """Plain numbers in place of Matplotlib's powers of ten, which are mathtext."""
    from matplotlib import ticker

    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        return
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    elif decades < 3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
