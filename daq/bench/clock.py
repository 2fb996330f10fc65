"""The bench's time. It is monotonic, so a step of the wall clock shortens no wait."""

import asyncio
import time


class Clock:
    """Moments are `time.perf_counter()` values, and durations are seconds on the bench."""

    def __init__(self) -> None:
        self.speed = 1.0

    def now(self) -> float:
        # On Windows before Python 3.13, `monotonic` ticks every 16 ms, which would cut short waits shorter.
        return time.perf_counter()

    def after(self, duration_s: float, since: float | None = None) -> float:
        return (self.now() if since is None else since) + duration_s / self.speed

    async def wait_until(self, moment: float) -> None:
        # An event loop may wake a tick early.
        while (left_s := moment - self.now()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(left_s)

    async def wait(self, duration_s: float) -> None:
        await self.wait_until(self.after(duration_s))
