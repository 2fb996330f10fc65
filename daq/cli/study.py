"""`daq study`: designs compared on simulated lots."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from daq.cli.options.groups import with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag, PlotsFlag
from daq.cli.options.study import Guesses, StudyOptions, build_study
from daq.errors import InputError
from daq.terminal.findings import print_findings, write_plots


@with_option_groups
def command(
    guesses: Guesses,
    options: StudyOptions,
    margin: Annotated[
        float | None, typer.Option(metavar="SIGMAS", help="Say how many devices give this margin, in true σ.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="COUNT", help="Processes to use. [default: every core]")
    ] = None,
    plots: PlotsFlag = None,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Find which design to use, and how many devices it takes.

    It simulates designs side by side, for your guesses. A bound's margin is its distance from the true level,
    in σ of the lot: the smaller, the better.

    Example: daq study --low "300 mA" --high "500 mA" --sigma-guess "20 mA" --margin 3
    """
    from daq.findings.study import study_findings
    from daq.inference.study import run_study

    study, unit = build_study(options, guesses)
    if margin is not None and not (0 < margin < math.inf and options.bounds):
        raise InputError("--margin needs bounds, and a number of σ above zero, such as 3")
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}. Give 1 or more")
    if plots:
        # A folder that cannot be made should not cost a finished study.
        plots.mkdir(parents=True, exist_ok=True)
    with _progress() as show:
        rows = run_study(study, workers, show)
    findings = study_findings(study, rows, unit, margin)
    print_findings(findings, as_json, with_method)
    write_plots(findings, plots)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """On standard error: a bar on a terminal, and a line for each quarter in a log."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)

    def log(done: int, total: int) -> None:
        if done and 4 * done // total > 4 * (done - 1) // total:
            console.print(f"Simulated {100 * done // total} %", highlight=False)

    if not console.is_terminal:
        yield log
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task("Simulating", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
