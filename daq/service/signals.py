"""Leads every signal that ends the program through one orderly shutdown."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ENDING_SIGNALS = [
    signal.Signals[name] for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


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
