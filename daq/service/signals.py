"""Runs the event loop so that every way of ending it leads through one orderly shutdown."""

import asyncio
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")

ENDING_SIGNALS = [
    signal.Signals[name] for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


def run_loop(main: Coroutine[Any, Any, Result]) -> Result:
    # aiomqtt cannot run on the loop that Windows defaults to.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)


@contextmanager
def on_ending_signal(shut_down: Callable[[str], None]) -> Iterator[None]:
    """Call `shut_down` on the loop, with the signal's name. Not even a second Ctrl-C interrupts anything."""
    loop = asyncio.get_running_loop()

    def handle(number: int, _frame: object) -> None:
        loop.call_soon_threadsafe(
            shut_down, "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        )

    previous = {ending: signal.signal(ending, handle) for ending in ENDING_SIGNALS}
    try:
        yield
    finally:
        for ending, handler in previous.items():
            signal.signal(ending, handler)
