"""Runs blocking calls one at a time on a thread, under a watchdog that stands outside that thread."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

# How long a new thread lets the last one finish, so that a port is closed before it is opened again.
HANDOVER_S = 0.25
# A library's own timeout should strike before the watchdog, even on a busy computer.
WATCHDOG_MARGIN_S = 1.0


class StuckError(Exception):
    """The call outlived its deadline, and its thread was left behind."""


class Worker:
    """Calls run in the order given. One that has started keeps its turn even if its caller is cancelled.

    The thread is a daemon, which an executor's is not, so a stuck call cannot hold up the process's exit.
    """

    def __init__(self, name: str, on_stuck: Callable[[], None]) -> None:
        self._name = name
        self._on_stuck = on_stuck
        self._turn = asyncio.Lock()
        self._calls: queue.SimpleQueue[Callable[[], None] | None] | None = None
        self._thread: threading.Thread | None = None

    async def run(self, call: Callable[[], T], deadline_s: float) -> T:
        await self._turn.acquire()
        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[T] = loop.create_future()
        watchdog = loop.call_later(deadline_s, self._give_up, outcome)

        def end_turn(_: object) -> None:
            watchdog.cancel()
            self._turn.release()

        outcome.add_done_callback(end_turn)
        self._submit(lambda: _report(call, outcome))
        return await asyncio.shield(outcome)

    def retire(self, last_call: Callable[[], None]) -> None:
        """Let the thread end after `last_call`, without waiting for it. Later calls get a new thread."""
        calls, self._calls = self._calls, None
        if calls is not None:
            calls.put(last_call)
            calls.put(None)

    def _submit(self, call: Callable[[], None]) -> None:
        if self._calls is None:
            self._calls = queue.SimpleQueue()
            arguments = (self._calls, self._thread)
            self._thread = threading.Thread(target=_serve, args=arguments, name=self._name, daemon=True)
            self._thread.start()
        self._calls.put(call)

    def _give_up(self, outcome: asyncio.Future[Any]) -> None:
        if not outcome.done():
            self._on_stuck()
            _fail(outcome, StuckError())


def _serve(calls: queue.SimpleQueue[Callable[[], None] | None], previous: threading.Thread | None) -> None:
    if previous is not None:
        previous.join(HANDOVER_S)
    while (call := calls.get()) is not None:
        call()


def _fail(outcome: asyncio.Future[Any], error: Exception) -> None:
    outcome.set_exception(error)
    # Marks it as seen at once: a cancelled caller will not look, and the loop may never turn again.
    outcome.exception()


def _report(call: Callable[[], T], outcome: asyncio.Future[T]) -> None:
    def settle(setter: Callable[[Any], None], value: object) -> None:
        if not outcome.done():
            setter(value)

    result: tuple[Callable[[Any], None], object]
    try:
        result = outcome.set_result, call()
    except Exception as error:
        result = partial(_fail, outcome), error
    with contextlib.suppress(RuntimeError):  # The loop has closed, and nobody waits.
        outcome.get_loop().call_soon_threadsafe(settle, *result)
