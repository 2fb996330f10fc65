"""Findings on a terminal, or as JSON."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from daq.config.text import printable
from daq.findings import Findings, Table, once_each
from daq.terminal.json_output import print_json

if TYPE_CHECKING:
    from rich.console import RenderableType


# Rich would squeeze a table into 80 columns when the output goes to a file.
_PIPE_WIDTH = 200


def print_findings(findings: Findings, as_json: bool = False, with_method: bool = False) -> None:
    """What speaks against the answer, the answer, other warnings, the tables and, on request, the method."""
    if as_json:
        print_json(findings.values)
        return
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH

    def say(text: str, style: str | None = None) -> None:
        # Unwrapped in a file, so that a sentence can be pasted or searched for.
        console.print(printable(text), style=style, soft_wrap=not console.is_terminal)

    for notice in once_each(findings.notices):
        say(f"Warning: {notice}\n", "bold red")
    say(findings.answer, "bold")
    if warnings := findings.further_warnings:
        console.print()
        say("\n".join(f"Warning: {warning}" for warning in warnings), "yellow")
    for table in findings.tables:
        if table.rows and (with_method or not table.is_working):
            say(f"\n{table.title}", "bold")
            console.print(_render(table))
    if not with_method:
        return
    if findings.statement != findings.answer:
        say(f"\nIn full: {findings.statement}")
    if findings.method:
        say(f"\nMethod: {findings.method}")


def write_plots(findings: Findings, folder: Path | None) -> None:
    if folder is None:
        return
    from daq.plots.style import save_plots

    save_plots(findings.plots, folder)
    names = ", ".join(plot.name for plot in findings.plots)
    print(f"Plots in {folder}: {names}" if names else "These data give no plot.", file=sys.stderr)


def _render(table: Table) -> "RenderableType":
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True, show_header=any(table.header)
    )
    for heading in table.header:
        shown.add_column(Text(printable(heading)), overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    return shown
