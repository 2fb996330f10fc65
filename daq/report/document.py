"""A document as data, which HTML and PDF both show. Every string in it is plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import structlog

from daq import __version__
from daq.errors import InputError
from daq.findings import Table
from daq.plots import Plot, style

Facts = Sequence[tuple[str, str]]

SUFFIXES = (".html", ".htm", ".pdf")
_NUMBER = re.compile(r"[<>≤≥]? ?[-−+]?[\d.]+(e[-+]?\d+)?( ?[^\s,;]{1,7})?|–|")


@dataclass(frozen=True)
class Notice:
    """What a reader must know before believing the answer. The headline is the product's own words."""

    headline: str
    detail: str


@dataclass(frozen=True)
class Section:
    """Its parts are shown in this order. `listing` is a file's text, which a screen folds away."""

    heading: str
    paragraphs: Sequence[str] = ()
    facts: Facts = ()
    points: Sequence[str] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    listing: str = ""

    def __bool__(self) -> bool:
        has_rows = any(table.rows for table in self.tables)
        return any((self.paragraphs, self.facts, self.points, has_rows, self.plots, self.listing))


@dataclass(frozen=True)
class Document:
    """All but `sections` is the first page, which stands alone. `signatures` names those who sign it."""

    kind: str
    title: str
    answer: str
    verdict: str | None = None
    notices: Sequence[Notice] = ()
    particulars: Facts = ()
    summary: Table | None = None
    remarks_heading: str = "Warnings"
    remarks: Sequence[str] = ()
    signatures: Sequence[str] = ()
    sections: Sequence[Section] = ()


def check_destination(path: Path, sources: Sequence[Path] = ()) -> None:
    """Never the data, or any other file that is not a document."""
    is_a_source = path.resolve() in (source.resolve() for source in sources)
    if path.suffix.lower() not in SUFFIXES or is_a_source or path.is_dir():
        raise InputError(
            f"The document cannot go to {path}. Give --out a name of its own that ends in .pdf or .html"
        )


def write_document(path: Path, document: Document) -> None:
    """As PDF if the name says so, and otherwise as HTML. A crash leaves no half document."""
    if path.suffix.lower() == ".pdf":
        from daq.report.pdf import render
    else:
        from daq.report.page import render
    content = render(document)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def made() -> tuple[str, str]:
    return "Document made", f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC, by eed-daq {__version__}"


def drawing(plot: Plot) -> bytes | None:
    """As SVG. A plot that fails must not cost a session its report."""
    try:
        return style.render(plot, "svg")
    except Exception as error:
        structlog.get_logger().warning("plot not drawn", plot=plot.name, error=repr(error))
        return None


def numeric_columns(table: Table) -> list[bool]:
    return [all(map(_NUMBER.fullmatch, column)) for column in zip(*table.rows, strict=False)]
