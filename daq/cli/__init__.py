"""The `daq` command. Each module here is one subcommand, and defines `command`.

A command imports what is slow to load inside its function, so that `daq --help` stays quick.
"""

import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from daq import __version__
from daq.errors import DaqError, InputError

TASKS = {
    "Begin": ("demo", "init"),
    "Analyse results": ("analyze", "report", "compare", "margin", "likelihood", "demonstrate", "penalty"),
    "Plan a test, or run one by hand": ("study", "propose", "next"),
    "Qualify a lot": ("plan", "qualify", "history"),
    "Run a bench": ("check", "run", "simulate"),
    "Run a bench as a service": ("serve", "submit", "arm", "status", "pause", "abort", "watch"),
    "Look after records": ("verify", "export", "correct", "publish"),
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [
                        (name.ljust(width), (self.commands[name].help or "").partition("\n")[0])
                        for name in names
                        if name in self.commands
                    ]
                )


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"eed-daq {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run a bench that qualifies electro-explosive devices, and analyse the results.

    Begin with "daq demo", which needs no instruments, or with "daq analyze FILE" if you have results.
    "daq COMMAND --help" explains a command.
    """


def build_app(wanted: str | None = None) -> typer.Typer:
    """With every command, or only the `wanted` one if there is such: an abort must not wait for the rest."""
    app = typer.Typer(
        cls=_ByTask,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    modules = {
        each.name.replace("_", "-"): each.name for each in pkgutil.iter_modules(__path__) if not each.ispkg
    }
    for name in [wanted] if wanted in modules else modules:
        command = import_module(f"{__name__}.{modules[name]}").command
        # The list of commands needs none of their options, which are slow to build.
        app.command(name, help=command.__doc__)((lambda: None) if wanted == "--help" else command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe defaults to a code page that has no σ or Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # The arrays are small: BLAS threads only compete with the bench for the processor.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app(*sys.argv[1:2])(prog_name="daq")
    except DaqError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        if error.filename is None:
            raise
        print(
            f"Error: {error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr
        )
        sys.exit(InputError.exit_status)
