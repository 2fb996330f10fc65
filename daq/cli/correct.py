"""`daq correct`: give a device's outcome after inspecting it."""

from typing import Annotated, Literal

import typer

from daq.cli.export import RecordArgument
from daq.cli.options.operator import OperatorOption, named


def command(
    record: RecordArgument,
    device: Annotated[
        int, typer.Option(metavar="N", help="Its number in the session, which is usually its position.")
    ],
    outcome: Annotated[
        Literal["fire", "no-fire", "dud", "unknown"], typer.Option(help="What it really did.")
    ],
    operator: OperatorOption,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What the inspection showed.")],
) -> None:
    """Correct a device's outcome after inspecting it. This appends to the record."""
    from daq.record.correction import correct
    from daq.record.events import Corrected, Outcome

    corrected = correct(
        record, Corrected(device=device, outcome=Outcome(outcome), operator=named(operator), reason=reason)
    )
    print(f"Device {device} now stands as {outcome}. Write the report again with daq report.")
    if outcome in ("fire", "no-fire") and not corrected.is_observed:
        print("Its stimulus was never measured, so it stays out of the analysis.")
