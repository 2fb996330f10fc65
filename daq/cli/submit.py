"""`daq submit`: queue a session."""

from daq.cli.options.operator import OperatorOrUser, RunningBench, named
from daq.cli.run import PlanArgument, RecordOption


def command(
    plan: PlanArgument, record: RecordOption, operator: OperatorOrUser = None, bench: RunningBench = None
) -> None:
    """Queue a session with the running service.

    It waits there to be armed.
    """
    from daq.cli.options.operator import service_of
    from daq.config.text import read_text

    text = read_text(plan)
    reply = service_of(bench).ask(
        "submit", plan=text, source=str(plan), record=str(record.resolve()), operator=named(operator)
    )
    print(reply["message"])
