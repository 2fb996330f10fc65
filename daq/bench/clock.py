"""The bench's time. It is monotonic, so a step of the wall clock shortens no wait."""

import asyncio
import sys
import time
from functools import partial

# Each counts while the computer sleeps, which `time.monotonic` does not on Linux or macOS. On Windows before
# Python 3.13, that also ticks only every 16 ms.
if sys.platform == "linux":
    _now = partial(time.clock_gettime, time.CLOCK_BOOTTIME)
elif sys.platform == "darwin":
    _now = partial(time.clock_gettime, time.CLOCK_MONOTONIC)
else:
    _now = time.perf_counter


class Clock:
    """Moments are in real seconds, and durations are seconds on the bench."""

    def __init__(self) -> None:
        self.speed = 1.0

    def now(self) -> float:
        return _now()

    def after(self, duration_s: float, since: float | None = None) -> float:
        return (self.now() if since is None else since) + duration_s / self.speed

    async def wait_until(self, moment: float) -> None:
        # An event loop may wake a tick early.
        while (left_s := moment - self.now()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left_s)

    async def wait(self, duration_s: float) -> None:
        await self.wait_until(self.after(duration_s))
