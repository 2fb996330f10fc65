"""A blocking call that never returns."""

import asyncio
import subprocess
import sys
import threading
import time

from drivers.worker import StuckError, Worker


async def test_a_stuck_call_is_left_behind_and_later_ones_run():
    release = threading.Event()
    worker = Worker("test", on_stuck=lambda: worker.retire(lambda: None))
    stuck, later = await asyncio.gather(
        worker.run(release.wait, 0.05), worker.run(time.time, 10), return_exceptions=True
    )
    release.set()
    worker.retire(lambda: None)
    assert isinstance(stuck, StuckError)
    assert isinstance(later, float)


def test_a_stuck_call_does_not_hold_up_the_exit_of_the_process():
    code = """
import asyncio, threading
from drivers.worker import Worker
async def main():
    asyncio.create_task(Worker("stuck", print).run(threading.Event().wait, 600))
    await asyncio.sleep(0.05)
asyncio.run(main())
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=30).returncode == 0
