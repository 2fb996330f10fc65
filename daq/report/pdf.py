"""A document as PDF. It reaches Typst as JSON and never as markup, so users' text stays text."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import matplotlib
import typst
from matplotlib.ft2font import FT2Font

from daq.config.text import printable
from daq.findings import Table
from daq.report.document import Document, Section, drawing, numeric_columns

_TEMPLATE = Path(__file__).with_name("document.typ")
# Matplotlib brings DejaVu, so a document looks the same on every computer.
_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_MOST_ROWS = 5000
# A longer cell is prose, and may wrap.
_LONGEST_LABEL = 20
# The characters that fit across a page in a table's type.
_LINE = 115


def render(document: Document) -> bytes:
    content = asdict(replace(document, summary=None, sections=())) | {
        "summary": document.summary and _table(document.summary),
        "sections": [_section(section) for section in document.sections if section],
    }
    text = json.dumps(_printable(content), ensure_ascii=False).encode("utf-8", "replace").decode()
    if missing := _in_no_font(text):
        print(
            f"Warning: no font on this computer has {', '.join(missing[:5])}, so the PDF shows boxes there. "
            "Install one, such as Noto Sans for that script, or write the document as .html.",
            file=sys.stderr,
        )
    return typst.compile(_TEMPLATE, font_paths=[_FONTS], sys_inputs={"document": text})


def _in_no_font(text: str) -> list[str]:
    """Typst falls back on the computer's fonts, and says nothing when they fail it too."""
    missing = [each for each in dict.fromkeys(text) if not each.isascii() and each.isprintable()]
    for path in _font_files():
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            missing = [each for each in missing if not font.get_char_index(ord(each))]
        if not missing:
            break
    return missing


def _font_files() -> Iterator[str]:
    yield str(_FONTS / "DejaVuSans.ttf")
    from matplotlib.font_manager import findSystemFonts

    yield from findSystemFonts()


def _section(section: Section) -> dict[str, Any]:
    return asdict(replace(section, tables=(), plots=())) | {
        "tables": [_table(table) for table in section.tables if table.rows],
        "plots": [
            {"caption": plot.caption, "svg": (drawing(plot) or b"").decode()} for plot in section.plots
        ],
    }


def _table(table: Table) -> dict[str, Any]:
    rows, title = table.rows[:_MOST_ROWS], table.title
    if len(table.rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS:,} of {len(table.rows):,} rows; the HTML document has them all)"
    numeric = numeric_columns(table)
    return {
        "title": title,
        "header": table.header if any(table.header) else [],
        "rows": rows,
        "numeric": [is_numeric and column > 0 for column, is_numeric in enumerate(numeric)],
        "shares": _shares(replace(table, rows=rows)),
    }


def _shares(table: Table) -> list[float]:
    """Of the page's width. Labels and numbers get what they need, and prose divides the rest."""
    needs, lengths = [], []
    for heading, *cells in zip(table.header, *table.rows, strict=False):
        longest, words = max(map(len, cells)), re.split(r"\s", " ".join([heading, *cells]))
        word = min(max(map(len, words)), _LONGEST_LABEL)
        needs.append(max(word, longest if longest <= _LONGEST_LABEL else 12) + 2.5)
        lengths.append(longest if longest > _LONGEST_LABEL else 0)
    spare = max(_LINE - sum(needs), 0) / (sum(lengths) or 1)
    return [need + min(length * spare, length) for need, length in zip(needs, lengths, strict=True)]


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return printable(value) if isinstance(value, str) else value
