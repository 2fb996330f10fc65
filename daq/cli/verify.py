"""`daq verify`: check a record's hash chain."""

import typer

from daq.cli.export import RecordArgument
from daq.cli.options.output import JsonFlag
from daq.terminal.json_output import print_json


def command(record: RecordArgument, as_json: JsonFlag = False) -> None:
    """Check that no row of a record was changed or removed."""
    from daq.record.verify import verify

    found = verify(record)
    if as_json:
        print_json({"intact": not found.problems, **vars(found)})
    elif found.problems:
        print(f"{record} is NOT as it was written. Restore it from a copy.", *found.problems, sep="\n  ")
    else:
        print(f"{record} is intact: format {found.format}, {found.events} events, hash {found.hash}")
    raise typer.Exit(1 if found.problems else 0)
