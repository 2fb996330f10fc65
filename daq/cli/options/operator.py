"""The options of the commands that an operator gives at the bench."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError

if TYPE_CHECKING:
    from daq.service.control import RunningService

OperatorOption = Annotated[str, typer.Option(metavar="NAME", help="Who does this. It goes into the record.")]
OperatorOrUser = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who does this. By default, the login name.")
]
YesFlag = Annotated[
    bool, typer.Option("--yes", help="Arm with no typed confirmation. Only on a fully simulated bench.")
]
RunningBench = Annotated[
    Path | None, typer.Option("--bench", metavar="FILE", help="Which bench, if several are running.")
]


def named(operator: str | None) -> str:
    name = getpass.getuser() if operator is None else operator.strip()
    if not name:
        raise InputError("--operator is empty. Give the name of the person at the bench.")
    return name


def service_of(bench: Path | None) -> "RunningService":
    from daq.service.control import find_service, running_services

    if bench is None:
        return find_service()
    from daq.bench.addresses import resolved
    from daq.config.bench import load_bench
    from daq.service.memory import BenchMemory

    generator = load_bench(bench).generator.address
    if running := running_services(control_file := BenchMemory(generator).control_file):
        return running[0]
    respelled = (each for each in running_services() if resolved(each.generator) & resolved(generator))
    return next(respelled, None) or find_service(control_file)
