"""`daq init`: a folder of files to start from."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Created if need be.")]) -> None:
    """Write example bench, plan and specification files.

    One bench is simulated, and the others are to be edited for a real one. No file is overwritten.
    """
    from daq.config.examples import FOLDER, example_files

    examples = [path.relative_to(FOLDER).as_posix() for path in example_files()]
    if taken := [example for example in examples if (folder / example).exists()]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}. Nothing is overwritten: choose another folder."
        )
    for example in examples:
        (folder / example).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(FOLDER / example, folder / example)
    print(
        f"Wrote {', '.join(examples)}.\n"
        f"In {folder}, start the simulated instruments:\n"
        "  daq simulate bench.toml\n"
        "and in a second terminal, run a plan on them:\n"
        "  daq run neyer.toml --bench bench.toml --record lot.daq --operator NAME\n"
        "To qualify a lot, begin with: daq plan specs/airbag.toml --bench bench.toml --out plans"
    )
