"""The daemon's memory over many 30-device sessions, with its page and MQTT on: python -m benchmarks.soak

It reads /proc, and so needs Linux.
"""

import argparse
import asyncio
import os
import re
import tempfile
import time
from pathlib import Path

from daq.monitor.broker import embedded_broker
from daq.service.control import find_service
from daq.testing.lab import SimulatedLab
from tests.rig import Processes, wait_for


def resident_MB(pid: int) -> float:
    return int(re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def children(pid: int) -> list[int]:
    return [
        int(each)
        for path in Path(f"/proc/{pid}/task").glob("*/children")
        for each in path.read_text().split()
    ]


def soak(folder: Path, broker: str, sessions: int) -> None:
    with (
        SimulatedLab(folder, {"vent_time": "0 s", "mqtt.url": broker}) as lab,
        Processes(folder) as processes,
    ):
        daemon = processes.start("serve", lab.bench_file)
        daemon.wait_to_say("Serving")
        service, plan = find_service(), lab.plan().read_text(encoding="utf-8")
        sizes_MB = []
        print("session  daemon MB  analyst MB  open files")
        for number in range(1, sessions + 1):
            service.ask(
                "submit", plan=plan, source="soak", record=str(folder / f"{number}.daq"), operator="soak"
            )
            ticket = wait_for(lambda: service.ask("status")["arming"])["ticket"]
            for move in ("door open", f"load {number}", "door close"):
                lab.simulators.operate(move)
                time.sleep(0.2)
            service.ask("arm", ticket=ticket, operator="soak", typed=False)
            while (status := service.ask("status"))["queue"]:
                time.sleep(0.2)
            assert status["devices_done"] == 30, status
            sizes_MB.append(resident_MB(daemon.pid))
            analyst_MB = max(map(resident_MB, children(daemon.pid)))
            files = len(list(Path(f"/proc/{daemon.pid}/fd").iterdir()))
            print(f"{number:7} {sizes_MB[-1]:10.1f} {analyst_MB:11.1f} {files:11}", flush=True)
        print(f"The daemon after the last session, over after the first: {sizes_MB[-1] / sizes_MB[0]:.3f}")


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=20)
    sessions = parser.parse_args().sessions
    with tempfile.TemporaryDirectory() as name:
        os.environ["DAQ_STATE_DIR"] = f"{name}/state"
        async with embedded_broker() as broker:
            await asyncio.to_thread(soak, Path(name), broker, sessions)


if __name__ == "__main__":
    asyncio.run(main())
