"""Carries the board's changes to a monitor's own loop, and the monitor's requests back."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from daq.errors import DaqError
from daq.monitor.board import Action, Board, Estimate, Phase, Status
from daq.monitor.own_loop import on_own_loop
from daq.record.session import Session

Value = TypeVar("Value")

HEARTBEAT_S = 2.0
_ANSWER_PATIENCE_S = 5.0


@dataclass(frozen=True)
class View:
    """The board at one instant. The session lives on: read only its `path`, `started` and `events`."""

    status: Status
    session: Session | None
    estimate: Estimate | None
    report: Path | None
    time: datetime
    monotonic_s: float


class Countdown:
    """Keeps a time left true between the moments at which the service posts it."""

    def __init__(self) -> None:
        self._posted_s: float | None = None
        self._since_s = 0.0

    def left_s(self, posted_s: float | None, running: bool = True) -> float | None:
        if posted_s != self._posted_s or not running:
            self._posted_s, self._since_s = posted_s, time.monotonic()
        if posted_s is None:
            return None
        return round(max(posted_s - (time.monotonic() - self._since_s), 0.0), 1)


class Relay:
    """Made on the bench's loop. The monitor calls `follow` and `request` from its own."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._bench_loop = asyncio.get_running_loop()
        self._follower: tuple[asyncio.AbstractEventLoop, Callable[[View], None]] | None = None
        self._time_left = Countdown()
        self._misfire_wait = Countdown()
        self.first_view = self._view()

    def follow(self, show: Callable[[View], None]) -> None:
        """Have `show` called on the caller's loop, at every change and every heartbeat."""
        self._follower = asyncio.get_running_loop(), show

    async def request(self, action: Action, origin: str, session: str | None) -> str:
        """The service's answer, or DaqError. With a `session`, no other session is touched."""

        async def ask() -> str:
            if session is not None and session != self._board.status.session:
                raise DaqError("The command is for another session than the one on the bench.")
            return self._board.request(action, origin)

        answer = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(ask(), self._bench_loop))
        try:
            return await asyncio.wait_for(asyncio.shield(answer), _ANSWER_PATIENCE_S)
        except TimeoutError:
            raise DaqError("The service does not answer. Stop the bench with its key.") from None

    @asynccontextmanager
    async def feeding(self, name: str, monitor: AbstractAsyncContextManager[Value]) -> AsyncIterator[Value]:
        """Run `monitor` on a loop of its own, and keep it told."""
        async with on_own_loop(name, monitor) as value:
            self._board.listen(self._send)
            heartbeat = asyncio.create_task(self._beat())
            self._send()
            try:
                yield value
            finally:
                heartbeat.cancel()
                self._send()
                self._follower = None

    async def _beat(self) -> None:
        # It beats on the bench's loop, so that a service that hangs falls silent.
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            self._send()

    def _send(self) -> None:
        if self._follower is not None:
            loop, show = self._follower
            with suppress(RuntimeError):  # The monitor has failed, and its loop is closed.
                loop.call_soon_threadsafe(show, self._view())

    def _view(self) -> View:
        board, status = self._board, self._board.status
        status = replace(
            status,
            time_left_s=self._time_left.left_s(status.time_left_s, status.phase is Phase.RUNNING),
            misfire_wait_left_s=self._misfire_wait.left_s(status.misfire_wait_left_s),
        )
        return View(status, board.session, board.estimate, board.report, datetime.now(UTC), time.monotonic())
