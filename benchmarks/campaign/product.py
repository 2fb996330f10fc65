"""One run of the product, in a process that may be killed at any instant."""

import asyncio
import json
import pkgutil
import sys
import time
from functools import partial
from pathlib import Path

from daq.bench.bench import Bench, Confirmation
from daq.config.bench import read_bench
from daq.errors import DaqError
from daq.monitor.event_loop import run_loop
from daq.procedures import read_plan
from daq.service.admission import admit
from daq.service.attendance import attend, say_yes
from daq.service.host import hosted
from daq.service.logs import logging_to
from daq.service.service import Service

REFUSED = 3


def run_product(bench_file: Path, plan: Path, record: Path, seed: int, sabotage: str | None) -> None:
    """`daq run --yes` without the screen and the report. It logs each claim of the bench's state."""
    if sabotage:
        pkgutil.resolve_name(sabotage)()
    service = Service(Bench(read_bench(bench_file)))

    async def main() -> None:
        async with hosted(service, takes_submissions=False):
            admit(service.bench, read_plan(plan), record, "campaign", seed)
            yes = partial(say_yes, service, Confirmation("campaign", typed=False), print)
            arming = asyncio.create_task(attend(service, yes))
            await service.run(record)
            arming.cancel()

    with (
        record.with_name("claims.jsonl").open("a", buffering=1, encoding="utf-8") as claims,
        logging_to(record.with_name("log.jsonl"), lambda _: None, 100),
    ):
        service.board.listen(
            lambda: claims.write(json.dumps([time.monotonic(), service.board.status.state]) + "\n")
        )
        try:
            run_loop(main())
        except DaqError:
            sys.exit(REFUSED)
