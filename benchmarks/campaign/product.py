"""The product's commands, each in a process of its own, which may be killed at any instant."""

import io
import json
import os
import pkgutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from daq.bench import interlock
from daq.bench.bench import Bench
from daq.cli import correct
from daq.config.bench import read_bench
from daq.errors import DaqError
from daq.monitor.event_loop import run_loop
from daq.procedures import findings, read_plan
from daq.record.session import read_session
from daq.service.admission import admit, vet_record
from daq.service.host import hosted
from daq.service.logs import logging_to
from daq.service.service import Service

REFUSED = 3
# Watching the door at the product's own rate would take most of the campaign's time. Less often is no safer.
DOOR_POLL_S = 0.04


def set_up_and_call(state: Path, sabotage: str | None, command: Callable[..., None], *arguments: Any) -> None:
    os.environ["DAQ_STATE_DIR"], tempfile.tempdir = str(state), str(state.parent)
    interlock.POLL_INTERVAL_S = DOOR_POLL_S
    if sabotage:
        pkgutil.resolve_name(sabotage)()
    command(*arguments)


def review(record: Path, outcomes: dict[int, Any], replies: Connection) -> None:
    """`daq correct` for each device. It replies with what that said, and each verdict before and after."""
    verdicts = [_verdict(record)]
    with redirect_stdout(io.StringIO()) as said:
        for device, outcome in outcomes.items():
            try:
                correct.command(record, device, outcome, "campaign", "inspected")
            except DaqError as error:
                print(error)
            verdicts.append(_verdict(record))
    replies.send((said.getvalue(), [verdict for verdict in verdicts if verdict]))


def _verdict(record: Path) -> object:
    session = read_session(record)
    return findings(session).values["verdict"] if session.started.procedure == "acceptance" else None


def run_bench(bench_file: Path, session: tuple[Path, Path] | None, screen: Path) -> None:
    """`daq serve`, or `daq run` of a plan and a record, without the report. The screen is a file of JSON."""
    service, shown = Service(Bench(read_bench(bench_file))), None

    async def main() -> None:
        if session is None:
            async with hosted(service, takes_submissions=True):
                show(ready=True)
                return await service.serve()
        plan, record = read_plan(session[0]), session[1]
        vet_record(service.bench, plan, record)
        async with hosted(service, takes_submissions=False):
            admit(service.bench, plan, record, "campaign")
            await service.run(record)
        return None

    def show(**more: object) -> None:
        nonlocal shown
        status = service.board.status
        line = {"state": status.state, "phase": status.phase, "message": status.message, **more}
        if (line, service.desk.request, len(service.queue)) != shown:
            shown = (line, service.desk.request, len(service.queue))
            lines.write(json.dumps({"monotonic_s": time.monotonic(), **line}) + "\n")

    with (
        screen.open("a", buffering=1, encoding="utf-8") as lines,
        logging_to(screen.with_name("log.jsonl"), lambda _: None, 100),
    ):
        service.board.listen(show)
        try:
            run_loop(main())
        except DaqError as error:
            lines.write(json.dumps({"monotonic_s": time.monotonic(), "error": str(error)}) + "\n")
            sys.exit(REFUSED)
