"""`daq arm`: confirm, at the bench's own computer, that the waiting session may run."""

from daq.cli.options.operator import OperatorOption, RunningBench, YesFlag, named
from daq.errors import DaqError
from daq.terminal.keyboard import NOT_THE_WORD, require_keyboard, typed_confirmation


def command(operator: OperatorOption, yes: YesFlag = False, bench: RunningBench = None) -> None:
    """Arm the bench for the one session that is waiting."""
    from daq.cli.options.operator import service_of
    from daq.config.text import printable

    name, service = named(operator), service_of(bench)
    status = service.ask("status")
    if (request := status["arming"]) is None:
        why = f"the bench is {status['phase']}"
        if status["queue"] and status["phase"] in ("stopped", "finished"):
            why = "the last one's misfire wait and report come first"
        raise DaqError(f"No session is waiting to be armed: {why}. See daq status.")
    print(printable(f"{status['procedure']} on {status['bench']}, into {status['record']}"))
    print(printable(f"You confirm that {request['statement']}"))
    if not yes:
        require_keyboard()
        if not typed_confirmation():
            raise DaqError(NOT_THE_WORD)
    print(service.ask("arm", ticket=request["ticket"], operator=name, typed=not yes)["message"])
