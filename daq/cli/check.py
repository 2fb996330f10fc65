"""`daq check`: validate the files, identify the instruments, and prove the firing path."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.operator import OperatorOrUser, YesFlag, named


def command(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    plan: Annotated[Path | None, typer.Argument(help="A plan to check against it.")] = None,
    operator: OperatorOrUser = None,
    yes: YesFlag = False,
    files_only: Annotated[bool, typer.Option("--files-only", help="Connect to no instrument.")] = False,
) -> None:
    """Check a bench's files, instruments and firing path.

    It validates the files, identifies the instruments, and fires into the dummy load.
    The last step energises the bench, so it is armed like a session.
    """
    from daq.bench.bench import Bench, Confirmation
    from daq.bench.check import calibration_warnings
    from daq.config.bench import read_bench
    from daq.monitor.event_loop import run_loop
    from daq.procedures import read_plan
    from daq.service.admission import vet
    from daq.service.host import vet_monitors
    from daq.terminal.checking import check_at_terminal

    the_bench, plan_file = Bench(read_bench(bench)), read_plan(plan) if plan else None
    vet(the_bench, plan_file)
    vet_monitors(the_bench.file)
    print(f"{bench} and {plan} are valid." if plan else f"{bench} is valid.")
    for warning in calibration_warnings(the_bench.config):
        print(f"Warning: {warning}")
    if not files_only:
        confirmation = Confirmation(named(operator), typed=not yes)
        run_loop(check_at_terminal(the_bench, plan_file.plan if plan_file else None, confirmation))
