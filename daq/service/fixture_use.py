"""Keeps a session off devices that another session, or a later copy of its record, has exposed (rule 6)."""

from enum import Enum, auto

from daq.bench.interlock import InterlockWatch
from daq.errors import InputError
from daq.record.events import Intent
from daq.record.session import Session
from daq.service.memory import BenchMemory, LastIntent


class Contents(Enum):
    """What the positions ahead of a session hold."""

    AS_EXPECTED = auto()
    # Exposed before this program started, so only the operator knows whether they were replaced.
    PERHAPS_USED = auto()
    USED = auto()


class FixtureUse:
    def __init__(self, memory: BenchMemory, interlock: InterlockWatch) -> None:
        self._memory = memory
        self._interlock = interlock
        self._door_closings_at_last_intent: int | None = None

    def note(self, session: str, intent: Intent) -> None:
        self._door_closings_at_last_intent = self._interlock.door_closings
        self._memory.keep_last_intent(LastIntent(session, intent.shot, intent.position))

    def require_up_to_date(self, session: Session) -> None:
        last = self._memory.last_intent()
        if last and last.session == session.id and last.shot > session.intents:
            raise InputError(
                f"{session.path} ends at shot {session.intents}, but this bench had reached shot {last.shot} "
                "of that session. It is an old copy, or has lost its -wal file: resume the original."
            )

    def contents_for(self, session: Session, first_position: int) -> Contents:
        last = self._memory.last_intent()
        if last is None or last.session == session.id:
            return Contents.AS_EXPECTED
        if session.intents:
            return Contents.USED
        # Positions are used in rising order.
        if first_position > last.position:
            return Contents.AS_EXPECTED
        if self._door_closings_at_last_intent is None:
            return Contents.PERHAPS_USED
        door_moved = self._interlock.door_closings != self._door_closings_at_last_intent
        return Contents.AS_EXPECTED if door_moved else Contents.USED
