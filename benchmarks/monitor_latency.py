"""How soon an event reaches an MQTT subscriber with 50 pages open, and what the monitors cost a shot.

Run with `python -m benchmarks.monitor_latency`. It needs Mosquitto. The same seeded sessions run in turn
with no monitor and with both: a pulse train in real time, and the demo, which waits for nothing but the
computer. The pages are clients that make a page's requests, as browsers on other computers would.
With `--chromium` they are real tabs, whose drawing then shares this computer's cores.
"""

import argparse
import asyncio
import http.client
import json
import multiprocessing
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.pace import REAL_TIME, TRAIN
from daq.config.examples import SIMULATED_BENCH, example_plan
from daq.record.journal import read_events
from daq.simulated_bench import at_addresses, on_free_ports, simulator_process
from daq.testing.lab import edited
from tests.monitor.brokers import Mosquitto, Subscriber
from tests.monitor.browser import chromium
from tests.monitor.tools import free_port
from tests.rig import daq, wait_for

PAGES = 50
POLL_S = 0.5
SESSIONS = {"pulse-train": (REAL_TIME, TRAIN | {"test.devices": 2}), "neyer": ({}, {})}


@dataclass
class Timings:
    spacing_ms: list[float] = field(default_factory=list)
    latency_ms: list[float] = field(default_factory=list)


def poll_like_a_page(port: int, start_after_s: float, answers) -> None:
    time.sleep(start_after_s)
    connection, revision = http.client.HTTPConnection("127.0.0.1", port), "none"
    while True:
        try:
            connection.request("GET", f"/api/state?have={revision}")
            revision = json.load(connection.getresponse())["revision"]
            with answers.get_lock():
                answers.value += 1
        except (OSError, http.client.HTTPException):
            connection.close()
        time.sleep(POLL_S)


def keep_clients(port: int, answers, ready, done) -> None:
    for page in range(PAGES):
        arguments = port, POLL_S * page / PAGES, answers
        threading.Thread(target=poll_like_a_page, args=arguments, daemon=True).start()
    ready.set()
    done.wait()


def keep_tabs(port: int, answers, ready, done) -> None:
    from daq.config.monitoring import WebConfig
    from daq.monitor.board import Board
    from daq.monitor.web import serving

    def count(_response: object) -> None:
        answers.value += 1

    async def browse() -> None:
        async with chromium() as browser:
            context = await browser.new_context()
            # The tabs load from an idle board, and then find each session's service on the same port.
            async with serving(Board("idle", lambda *_: ""), WebConfig(port=port), Path()) as url:
                for _ in range(PAGES):
                    await (await context.new_page()).goto(url)
            context.on("response", count)
            ready.set()
            await asyncio.to_thread(done.wait)

    asyncio.run(browse())


def keep_pages(in_chromium: bool, *arguments) -> None:
    # They stand for other computers, so they give way to the bench.
    if hasattr(os, "nice"):
        os.nice(19)
    (keep_tabs if in_chromium else keep_clients)(*arguments)


@contextmanager
def open_pages(port: int, in_chromium: bool) -> Iterator:
    """Yields the count of the answers that the pages have had."""
    spawn = multiprocessing.get_context("spawn")
    answers, ready, done = spawn.Value("i"), spawn.Event(), spawn.Event()
    pages = spawn.Process(target=keep_pages, args=(in_chromium, port, answers, ready, done))
    pages.start()
    try:
        wait_for(ready.is_set, "the pages to open")
        yield answers
    finally:
        done.set()
        pages.join()


def run_session(folder: Path, name: str, monitors: dict, timings: Timings) -> int:
    """Returns the number of events."""
    folder.mkdir()
    bench, plan, record = folder / "bench.toml", folder / "plan.toml", folder / "session.daq"
    bench_changes, plan_changes = SESSIONS[name]
    plan.write_text(edited(example_plan(name).read_text(encoding="utf-8"), plan_changes), encoding="utf-8")
    text = edited(on_free_ports(SIMULATED_BENCH.read_text(encoding="utf-8")), bench_changes | monitors)
    bench.write_text(text, encoding="utf-8")
    with simulator_process(bench, ["--seed=1", f"--truth={folder / 'truth.jsonl'}"]) as addresses:
        bench.write_text(at_addresses(text, addresses), encoding="utf-8")
        daq("run", plan, "--bench", bench, "--record", record, "--operator", "benchmark", "--yes")
    truth = map(json.loads, (folder / "truth.jsonl").read_text(encoding="utf-8").splitlines())
    timings.spacing_ms += list(1000 * np.diff([each["monotonic_s"] for each in truth if each["device"]]))
    return len(read_events(record))


def seconds(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()


def run_watched(folder: Path, name: str, broker_url: str, port: int, timings: Timings) -> None:
    with closing(Subscriber(broker_url)) as subscriber:
        count = run_session(folder, name, {"mqtt": {"url": broker_url}, "web.port": port}, timings)
        wait_for(lambda: len(subscriber.on("event")) == count, "every event")
    heard = [one for one in subscriber.heard if one.topic.endswith("/event")]
    # An event is stamped before it is written, so the wait for the disk is part of this.
    timings.latency_ms += [1000 * (one.time_s - seconds(one.body["time"])) for one in heard]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--chromium", action="store_true")
    options = parser.parse_args()
    port = free_port()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["DAQ_STATE_DIR"] = str(folder / "state")
        broker = Mosquitto(folder)
        stack.callback(broker.kill)
        broker.start()
        answers = stack.enter_context(open_pages(port, options.chromium))
        for name in SESSIONS:
            alone, watched, answers.value = Timings(), Timings(), 0
            for number in range(options.rounds):
                run_session(folder / f"{name}-alone-{number}", name, {"web": None}, alone)
                run_watched(folder / f"{name}-watched-{number}", name, broker.url, port, watched)
            print(f"{name}: {PAGES} pages had {answers.value} answers in {options.rounds} sessions.")
            report(alone, watched)


def report(alone: Timings, watched: Timings) -> None:
    median, p99, worst = np.percentile(watched.latency_ms, [50, 99, 100])
    print(
        f"  Journal to subscriber, {len(watched.latency_ms)} events: median {median:.1f} ms, "
        f"99th percentile {p99:.1f} ms (target 50 ms), worst {worst:.1f} ms."
    )
    without, with_both = np.mean(alone.spacing_ms), np.mean(watched.spacing_ms)
    print(
        f"  Stimulus to stimulus, mean: {without:.1f} ms with no monitor, {with_both:.1f} ms with both, "
        f"ratio {with_both / without:.3f}.",
        flush=True,
    )


if __name__ == "__main__":
    main()
