"""Writes a session's events from the event loop, without ever blocking it."""

import asyncio
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from daq.record.events import Event, Fact, Shot, Traced
from daq.record.journal import Journal
from daq.record.session import read_session
from daq.record.traces import Traces


class Recorder:
    """Keeps `session` equal to what is on disk, and tells `on_event` of each event once it is there."""

    def __init__(self, journal: Journal, on_event: Callable[[Event], None]) -> None:
        self.session = read_session(journal.path)
        self._journal = journal
        self._on_event = on_event
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="journal")
        self._writes: set[asyncio.Future[Event]] = set()

    def submit(self, fact: Fact, traces: Traces | None = None) -> asyncio.Future[Event]:
        """Queue an event. Events reach the disk in the order of their submission."""
        write = asyncio.get_running_loop().run_in_executor(self._writer, self._append, fact, traces)
        self._writes.add(write)
        write.add_done_callback(self._written)
        return write

    async def record(self, fact: Fact, traces: Traces | None = None) -> Event:
        """Return when the event is on disk. It gets there even if the caller is cancelled."""
        return await asyncio.shield(self.submit(fact, traces))

    async def settle(self) -> None:
        """Wait until `session` holds everything submitted so far that could be written."""
        if self._writes:
            await asyncio.wait(self._writes)

    async def close(self) -> None:
        await self.settle()
        await asyncio.get_running_loop().run_in_executor(self._writer, self._journal.close)
        self._writer.shutdown()

    def _append(self, fact: Fact, traces: Traces | None) -> Event:
        if traces is None or not isinstance(fact, Shot | Traced):
            return self._journal.append(fact)
        stored = traces.to_bytes()
        named = fact.model_copy(update={"traces_sha256": hashlib.sha256(stored).hexdigest()})
        return self._journal.append(named, stored)

    def _written(self, write: asyncio.Future[Event]) -> None:
        self._writes.discard(write)
        if write.exception() is None:
            self.session.apply(write.result())
            self._on_event(write.result())
