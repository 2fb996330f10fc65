"""What every command's output has in common."""

import json
from typing import Annotated

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def print_json(value: object) -> None:
    from daq.record.plain import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))
