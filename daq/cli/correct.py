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
    """Correct a device's outcome after inspecting it.

    This appends to the record, during a pause too.
    """
    from daq.config.text import printable
    from daq.procedures import plan_of
    from daq.record.correction import correct
    from daq.record.events import Corrected, Outcome
    from daq.record.lock import InUseError
    from daq.record.session import read_session
    from daq.service.control import running_services

    correction = Corrected(device=device, outcome=Outcome(outcome), operator=named(operator), reason=reason)
    try:
        correct(record, correction)
    except InUseError:
        request = {"record": str(record.resolve()), "correction": correction.model_dump(mode="json")}
        if not any(service.ask("correct", **request)["done"] for service in running_services()):
            raise
    session = read_session(record)
    plan, corrected = plan_of(session).plan, session.devices[device]
    print(f"Device {device} now stands as {outcome}. Write the report again with daq report.")
    if outcome in ("fire", "no-fire") and not plan.counts(corrected):
        why = "Its test was not completed" if corrected.is_observed else "Its stimulus was never measured"
        print(f"{why}, so it stays out of the analysis. It gets no further stimulus.")
    if plan.is_reopened(session):
        print(
            printable(
                f"The session now needs more devices. Run or submit the same plan with --record {record}."
            )
        )
