"""`daq export`: a record's results, to standard output."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.terminal.json_output import print_json

RecordArgument = Annotated[Path, typer.Argument(help="A session's record.")]


def command(
    record: RecordArgument,
    form: Annotated[
        Literal["csv", "json", "events", "plan", "bench"],
        typer.Option(
            "--format", help="A row for each device; every event as JSON; or a file that it ran with."
        ),
    ] = "csv",
) -> None:
    """Print a record's results."""
    from daq.record.export import device_rows, write_csv
    from daq.record.session import read_session
    from daq.record.verify import verify

    session = read_session(record)
    for problem in verify(record).problems:
        print(f"Warning: {record} is not as it was written: {problem}.", file=sys.stderr)
    match form:
        case "csv":
            write_csv(session, sys.stdout)
        case "json":
            print_json(device_rows(session))
        case "events":
            print_json([event.as_json() for event in session.events])
        case "plan":
            print(session.started.plan_text, end="")
        case "bench":
            print(session.started.bench_text, end="")
