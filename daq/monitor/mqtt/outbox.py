"""Which events the broker still lacks. The journal holds them, so this is only a cursor for each session."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

import structlog

from daq.errors import DaqError
from daq.record.events import Event
from daq.record.journal import read_events
from daq.record.session import Session

# A broker that crashes loses what it had confirmed but not yet passed on, so these are sent again.
RESENT_EVENTS = 500

log = structlog.get_logger()


@dataclass(eq=False)
class Cursor:
    """`events` is None while an earlier session waits its turn on disk."""

    session: str
    path: Path
    events: list[Event] | None
    last_seq: int
    last_hash: str
    sent_seq: int = 0
    confirmed_seq: int = 0

    def advance(self, seq: int) -> None:
        self.sent_seq = seq
        self.confirmed_seq = max(self.confirmed_seq, seq)


class Outbox:
    def __init__(self) -> None:
        self._cursors: list[Cursor] = []
        self._latest: Session | None = None

    def follow(self, session: Session | None) -> None:
        """Take note of the board's session, which may have grown or be a new one."""
        if self._latest is not None:
            last = self._latest.events[-1]
            self._cursors[-1].last_seq, self._cursors[-1].last_hash = last.seq, last.hash
        if session is None or session is self._latest:
            return
        if self._cursors:
            self._cursors[-1].events = None
        self._cursors = [cursor for cursor in self.unfinished() if cursor.session != session.id]
        last = session.events[-1]
        self._cursors.append(Cursor(session.id, session.path, session.events, last.seq, last.hash))
        self._latest = session

    def rewind(self) -> None:
        for cursor in self._cursors:
            cursor.sent_seq = max(cursor.confirmed_seq - RESENT_EVENTS, 0)

    def unfinished(self) -> list[Cursor]:
        return [cursor for cursor in self._cursors if cursor.confirmed_seq < cursor.last_seq]

    async def next_events(self, count: int) -> tuple[Cursor, list[Event]] | None:
        """The oldest events to send, and the cursor to advance once the broker has them."""
        while self._cursors:
            cursor = self._cursors[0]
            if cursor.events is None:
                cursor.events = await _read_back(cursor)
            elif events := cursor.events[cursor.sent_seq : cursor.sent_seq + count]:
                return cursor, events
            elif len(self._cursors) > 1:
                del self._cursors[0]
            else:
                break
        return None


async def _read_back(cursor: Cursor) -> list[Event]:
    try:
        events = await asyncio.to_thread(read_events, cursor.path)
    except DaqError:
        events = []
    if any(event.hash == cursor.last_hash for event in events):
        return events
    log.warning(
        f"{cursor.path} was moved or changed before the broker had all its events. "
        "Send them with: daq publish RECORD --bench FILE"
    )
    return []
