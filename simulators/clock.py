"""The bench's clock, which may run faster than real time, and the events that are due on it."""

import asyncio
import heapq
import itertools
import time
from collections.abc import Callable

# Below this an event loop's timer would oversleep several times over.
SHORTEST_SLEEP_S = 2e-4


class Clock:
    """`now_s` stands still while a command or an event is handled, and moves on only in `advance`."""

    def __init__(self, speed: float) -> None:
        self.now_s = 0.0
        self._speed = speed
        self._epoch_s = time.monotonic()
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._timer: asyncio.TimerHandle | None = None

    def monotonic_s(self, bench_s: float) -> float:
        return self._epoch_s + bench_s / self._speed

    def at(self, bench_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._due, (bench_s, next(self._order), action))
        self._set_timer()

    def advance(self) -> None:
        """Catch up with real time, and let each event happen at its own instant on the way."""
        target_s = (time.monotonic() - self._epoch_s) * self._speed
        while self._due and self._due[0][0] <= target_s:
            due_s, _, action = heapq.heappop(self._due)
            self.now_s = max(self.now_s, due_s)
            action()
        self.now_s = max(self.now_s, target_s)

    async def wait_until(self, bench_s: Callable[[], float]) -> None:
        """The time is asked for again and again, since a command on another link may move it."""
        self.advance()
        while (left_s := (bench_s() - self.now_s) / self._speed) > 0:
            await asyncio.sleep(min(left_s, 0.01) if left_s > SHORTEST_SLEEP_S else 0)
            self.advance()

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._due:
            left_s = self.monotonic_s(self._due[0][0]) - time.monotonic()
            self._timer = asyncio.get_running_loop().call_later(left_s, self._wake)

    def _wake(self) -> None:
        self.advance()
        self._set_timer()
