"""`daq init`: a folder of files to start from."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if need be.")]) -> None:
    """Write a simulated bench, a real bench to edit, and a plan for each procedure."""
    from daq.config.examples import example_files

    examples = example_files()
    if taken := [example.name for example in examples if (folder / example.name).exists()]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}. Nothing is overwritten: choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for example in examples:
        shutil.copyfile(example, folder / example.name)
    print(
        f"Wrote {', '.join(example.name for example in examples)}.\n"
        f"In {folder}, start the simulated instruments:\n"
        "  daq simulate bench.toml\n"
        "and in a second terminal, run a plan on them:\n"
        "  daq run neyer.toml --bench bench.toml --record lot.daq --operator NAME"
    )
