"""`daq serve`: the service as a daemon."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def command(
    bench: Annotated[Path, typer.Argument(help="The bench file.")],
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the log there, as JSON lines.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show every entry of the log.")] = False,
) -> None:
    """Own a bench, and run the sessions that are submitted and armed."""
    from daq.bench.bench import Bench
    from daq.bench_state import BenchState
    from daq.config.bench import read_bench
    from daq.monitor.event_loop import run_loop
    from daq.service.admission import vet
    from daq.service.analyst import Analyst
    from daq.service.host import hosted, vet_monitors
    from daq.service.logs import logging_to
    from daq.service.service import Service
    from daq.terminal.screen import Screen

    the_bench = Bench(read_bench(bench))
    vet(the_bench, None)
    vet_monitors(the_bench.file)

    async def serve() -> None:
        analyst = Analyst()
        service = Service(the_bench, analyst)
        level = logging.INFO if verbose else logging.WARNING
        with Screen(service.board) as screen, logging_to(log, screen.say, level):
            async with hosted(service, takes_submissions=True) as url, analyst.following(service.board):
                if url:
                    screen.say(f"Live page: {url}")
                screen.say(f"Serving {the_bench.config.name}. Queue a session with daq submit, then daq arm.")
                await service.serve()
                screen.say_last_words()

    run_loop(serve())
    raise typer.Exit(int(the_bench.state is BenchState.UNKNOWN))
