"""`daq pause`: stop after this device."""

from daq.cli.options.operator import OperatorOrUser, RunningBench, named


def command(operator: OperatorOrUser = None, bench: RunningBench = None) -> None:
    """Disarm once the present device is done.

    Only daq arm goes on from there.
    """
    from daq.cli.options.operator import service_of

    print(service_of(bench).ask("pause", operator=named(operator))["message"])
