"""The options that choose a command's output."""

from pathlib import Path
from typing import Annotated

import typer

PlotsFlag = Annotated[
    Path | None, typer.Option("--plots", metavar="DIR", help="Write the plots there, as PNG, SVG and PDF.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
DocumentFlag = Annotated[
    Path | None, typer.Option(metavar="DOCUMENT", help="Write the document there: a name in .pdf or .html.")
]
MethodFlag = Annotated[
    bool, typer.Option("--method", help="Also print how the answer was reached, and the working.")
]
