"""Whether `daq watch` keeps up with 100 benches, each far busier than a real one.

Run with `python -m benchmarks.watch_fleet`. It needs Mosquitto. Each status carries the time at which it
was sent, which is read back from the table that the real command draws. Halfway, one bench falls silent.
"""

import asyncio
import os
import re
import sys
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from daq.bench_state import BenchState
from daq.config.monitoring import MqttConfig
from daq.monitor.board import Estimate, Phase, Status
from daq.monitor.mqtt import messages
from daq.monitor.mqtt.endpoint import Endpoint
from tests.monitor.brokers import Mosquitto

BENCHES = 100
STATUSES_PER_S = 4
DURATION_S = 30
QUIET_BENCH = "bay-099"
TERMINAL = {"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "140", "LINES": "110"}


async def play_bench(endpoint: Endpoint, name: str, start_after_s: float, duration_s: float) -> float:
    """Returns the time of its last status. Each second it also sends an estimate of the usual size."""
    curve = {key: list(np.linspace(0, 1, 80)) for key in ("level", "probability", "lower", "upper")}
    estimate = messages.estimate_message(name, Estimate("earlier", 1, "", {}, [], curve))
    await asyncio.sleep(start_after_s)
    async with endpoint.client(name) as client:
        started_s = time.monotonic()
        for beat in range(int(duration_s * STATUSES_PER_S)):
            await asyncio.sleep(started_s + beat / STATUSES_PER_S - time.monotonic())
            sent_s = time.time()
            status = Status(name, BenchState.ARMED, Phase.RUNNING, f"sent={sent_s:.3f}")
            await messages.status_message(status, datetime.now(UTC), online=True, remote_commands=False).send(
                client
            )
            if beat % STATUSES_PER_S == 0:
                await estimate.send(client)
    return sent_s


async def read_table(output: asyncio.StreamReader, lags_s: dict, silent_at_s: dict) -> None:
    async for line in output:
        if row := re.search(r"(bay-\d+).*sent=([\d.]+)", line.decode()):
            if b"SILENT" in line:
                silent_at_s.setdefault(row[1], time.time())
            lags_s.setdefault((row[1], row[2]), time.time() - float(row[2]))


async def measure(url: str) -> None:
    command = sys.executable, "-m", "daq", "watch", "--broker", url
    watch = await asyncio.create_subprocess_exec(
        *command, stdout=asyncio.subprocess.PIPE, env=os.environ | TERMINAL
    )
    endpoint, lags_s, silent_at_s = Endpoint(MqttConfig(url=url), Path()), {}, {}
    try:
        await watch.stdout.readuntil(b"No bench")
        reading, started_s = asyncio.create_task(read_table(watch.stdout, lags_s, silent_at_s)), time.time()
        names = [f"bay-{number:03}" for number in range(BENCHES)]
        last_sent_s = await asyncio.gather(
            *(
                play_bench(endpoint, name, number / BENCHES, DURATION_S / (2 if name == QUIET_BENCH else 1))
                for number, name in enumerate(names)
            )
        )
    finally:
        with suppress(ProcessLookupError):
            watch.kill()
        await watch.wait()
    await reading

    cpu_share = (os.times().children_user + os.times().children_system) / (time.time() - started_s)
    median, p99 = np.percentile(list(lags_s.values()), [50, 99])
    print(f"{len({name for name, _ in lags_s})} benches, {BENCHES * (STATUSES_PER_S + 1)} messages a second.")
    print(f"Status to screen: median {1000 * median:.0f} ms, 99th percentile {1000 * p99:.0f} ms.")
    print(f"daq watch used {100 * cpu_share:.0f} % of one core, its start included.")
    for name, marked_s in silent_at_s.items():
        delay_s = marked_s - last_sent_s[names.index(name)]
        print(f"{name} was marked silent {delay_s:.1f} s after its last status.")
    print(f"Marked silent: {len(silent_at_s)}. Really silent: 1, {QUIET_BENCH}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder))
        try:
            asyncio.run(measure(broker.start().url))
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
