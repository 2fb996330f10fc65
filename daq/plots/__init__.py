"""Numbers in, a figure out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    """Drawn on demand, since most readers of findings never need Matplotlib."""

    name: str
    caption: str
    draw: Callable[[], "Figure"]
