"""Gives a network service its own thread and event loop, where it cannot hold up the bench's."""

import asyncio
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypeVar

import structlog

from daq.monitor.event_loop import run_loop

Value = TypeVar("Value")

# Each service bounds its own exit. This is for one that fails to.
_EXIT_PATIENCE_S = 10.0

log = structlog.get_logger()


@asynccontextmanager
async def on_own_loop(name: str, service: AbstractAsyncContextManager[Value]) -> AsyncIterator[Value]:
    """Enter and leave `service` on a new loop. A failure to start is raised, and a later one only logged."""
    entered: Future[Value] = Future()
    leave: Future[None] = Future()
    left: Future[None] = Future()
    for future in (entered, leave, left):
        # From here on, cancelling one side's wait cannot cancel the other side's signal.
        future.set_running_or_notify_cancel()

    async def host() -> None:
        try:
            async with service as value:
                entered.set_result(value)
                await asyncio.wrap_future(leave)
        except Exception as error:
            if entered.done():
                log.exception("A monitor has failed. The bench is not affected.", monitor=name)
            else:
                entered.set_exception(error)
        finally:
            left.set_result(None)

    threading.Thread(target=lambda: run_loop(host()), name=name, daemon=True).start()
    try:
        yield await asyncio.wrap_future(entered)
    finally:
        leave.set_result(None)
        await asyncio.wait([asyncio.wrap_future(left)], timeout=_EXIT_PATIENCE_S)
