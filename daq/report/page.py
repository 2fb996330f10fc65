"""A document as one HTML file, which has no script and asks for nothing from the network."""

import base64
import itertools

import jinja2

from daq.plots import Plot
from daq.report.document import Document, drawing, numeric_columns


def render(document: Document) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daq.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("document.html.jinja").render(
        document=document,
        picture=_picture,
        numeric_columns=numeric_columns,
        next_figure=itertools.count(1).__next__,
    )
    return page.encode("utf-8", errors="replace")


def _picture(plot: Plot) -> str | None:
    """As an image, in which nothing can run."""
    svg = drawing(plot)
    return None if svg is None else "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")
