"""Time from the door opening, or an abort, until the device's current is off: python -m benchmarks.reaction

Each trial interrupts a five-minute dwell while a 30-shot fit runs without pause, with no instrument hung
or with one. Both times are the simulators' own. An abort counts from the call on the control channel.
"""

import argparse
import asyncio
import logging
import multiprocessing
import os
import queue
import random
import tempfile
import time
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from daq.bench.bench import Bench, Confirmation
from daq.config.bench import read_bench
from daq.monitor.board import Board
from daq.monitor.event_loop import run_loop
from daq.procedures import read_plan
from daq.record.session import read_session
from daq.service.admission import admit
from daq.service.analyst import Analyst
from daq.service.attendance import attend, say_yes
from daq.service.control import find_service
from daq.service.host import hosted
from daq.service.logs import logging_to
from daq.service.service import Service
from daq.testing.lab import SimulatedLab

SOURCES = ("generator", "amplifier", "selector")
# The faster clock only shortens the waits between trials. Reactions are timed in real seconds.
BENCH = {"clock_speed": 10, "misfire_wait": "0.1 s", "selector.positions": "101:120, 201:220, 305:320"}
DWELL = {
    "test.width": "5 min",
    "limits.max_width": "5 min",
    "design.low": "100 mA",
    "design.high": "200 mA",
    "lot.size": None,
}
TRIALS_IN_FIXTURE = 50


def serve(bench_file: Path, plan: Path, record: Path, record_to_fit: Path, orders: Connection) -> None:
    """The service, with its page and its analyst. It resumes the session each time that it is told to."""

    async def keep_fitting(analyst: Analyst, board: Board) -> None:
        while True:
            await analyst.estimate(board)

    async def main() -> None:
        service, analyst = Service(Bench(read_bench(bench_file))), Analyst()
        other = Board("fit", service.request)
        other.session = read_session(record_to_fit)
        async with hosted(service, takes_submissions=False), analyst.following(other):
            admit(service.bench, read_plan(plan), record, "benchmark")
            await analyst.estimate(other)
            yes = partial(say_yes, service, Confirmation("benchmark", typed=False), print)
            tasks = [asyncio.create_task(job) for job in (attend(service, yes), keep_fitting(analyst, other))]
            while await asyncio.to_thread(orders.recv):
                orders.send((await service.run(record)).message)
            for task in tasks:
                task.cancel()

    with logging_to(record.with_name("log.jsonl"), print, logging.WARNING):
        run_loop(main())


def reactions_s(folder: Path, record_to_fit: Path, cause: str, hung: str | None, trials: int) -> list[float]:
    seen: queue.SimpleQueue[dict] = queue.SimpleQueue()

    def next_seen(kind: str) -> dict:
        while (event := seen.get(timeout=60))["kind"] != kind or event.get("devices") == []:
            pass
        return event

    times_s = []
    with SimulatedLab(folder, BENCH, on_witness=seen.put) as lab:
        orders, theirs = multiprocessing.Pipe()
        arguments = (lab.bench_file, lab.plan("dwell", DWELL), lab.record, record_to_fit, theirs)
        service = multiprocessing.get_context("spawn").Process(target=serve, args=arguments)
        service.start()
        for _ in range(trials):
            orders.send(True)
            while not any(next_seen("trigger")["devices"]):
                pass
            time.sleep(random.uniform(0.05, 0.15))
            if hung:
                lab.simulators.operate(f"hang {hung}")
            if cause == "door":
                lab.simulators.operate("door open")
                began_s = next_seen("door")["monotonic_s"]
            else:
                control, began_s = find_service(), time.monotonic()
                control.ask("abort", operator="benchmark")
            times_s.append(next_seen("current_off")["monotonic_s"] - began_s)
            lab.simulators.operate("repair")
            orders.recv()
            lab.simulators.operate("door close")
        orders.send(False)
        service.join()
    return times_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="for each of the eight conditions")
    trials = parser.parse_args().trials
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ |= {"DAQ_STATE_DIR": str(folder / "state"), "OPENBLAS_NUM_THREADS": "1"}
        with SimulatedLab(folder / "fit", {"vent_time": "0 s"}) as finished:
            finished.run(finished.plan())
        print("cause  hung       trials  median ms  p99 ms  max ms")
        for cause in ("door", "abort"):
            for hung in (None, *SOURCES):
                times_s: list[float] = []
                while left := min(trials - len(times_s), TRIALS_IN_FIXTURE):
                    place = folder / f"{cause}-{hung}-{len(times_s)}"
                    times_s += reactions_s(place, finished.record, cause, hung, left)
                median, p99, worst = 1000 * np.percentile(times_s, [50, 99, 100])
                print(
                    f"{cause:6} {hung or '-':10} {trials:6} {median:10.1f} {p99:7.1f} {worst:7.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
