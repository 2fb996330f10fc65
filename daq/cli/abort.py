"""`daq abort`: stop now."""

from daq.cli.options.operator import OperatorOrUser, RunningBench, named, service_of


def command(operator: OperatorOrUser = None, bench: RunningBench = None) -> None:
    """Make the bench safe now, and end the session.

    Its record can be resumed.
    """
    print(service_of(bench).ask("abort", operator=named(operator))["message"])
