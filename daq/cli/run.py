"""`daq run`: one session in the foreground."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.operator import OperatorOption, YesFlag, named
from daq.cli.options.output import MethodFlag
from daq.terminal.keyboard import require_keyboard

PlanArgument = Annotated[Path, typer.Argument(help="The plan file.")]
RecordOption = Annotated[
    Path, typer.Option(metavar="FILE", help="The record to create, or an unfinished one to resume.")
]


def command(
    plan: PlanArgument,
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file.")],
    record: RecordOption,
    operator: OperatorOption,
    yes: YesFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Run one session in the foreground, or resume an unfinished one."""
    from daq.bench.bench import Bench, Confirmation
    from daq.config.bench import read_bench
    from daq.monitor.event_loop import run_loop
    from daq.procedures import read_plan
    from daq.service.admission import vet, vet_record
    from daq.service.host import vet_monitors
    from daq.terminal.foreground import run_in_foreground

    the_bench, plan_file = Bench(read_bench(bench)), read_plan(plan)
    confirmation = Confirmation(named(operator), typed=not yes)
    vet(the_bench, plan_file)
    vet_monitors(the_bench.file)
    vet_record(the_bench, plan_file, record)
    if not yes:
        require_keyboard()
    session = run_in_foreground(the_bench, plan_file, record, confirmation, with_method=with_method)
    raise typer.Exit(run_loop(session))
