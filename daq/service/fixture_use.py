"""What the ledger says of the positions that a session needs (rule 6)."""

from enum import Enum, auto

from daq.bench.interlock import InterlockWatch
from daq.bench.ledger import Ledger
from daq.record.events import Intent
from daq.record.session import Session
from daq.service.memory import BenchMemory


class Contents(Enum):
    """What the positions ahead of a session hold."""

    AS_EXPECTED = auto()
    # The bench knows nothing of them, so only the operator can say.
    PERHAPS_USED = auto()
    USED = auto()


class FixtureUse:
    def __init__(self, memory: BenchMemory, interlock: InterlockWatch) -> None:
        self._ledger = memory.ledger or Ledger()

    def note(self, session: str, intent: Intent) -> None:
        self._ledger.note(session, intent)
        self._ledger.save()

    def require_up_to_date(self, session: Session) -> None:
        self._ledger.require_up_to_date(session)

    def contents_for(
        self, session: Session, first_position: int, devices: int = 1, first_device: int | None = None
    ) -> Contents:
        """Of so many positions, from that of `first_device`, which is by default the session's next."""
        entry = self._ledger.entry
        load_has_changed = bool(session.devices and entry.sessions and session.id not in entry.sessions)
        positions = range(first_position, first_position + devices)
        ahead = enumerate(positions, start=first_device or session.next_device)
        if load_has_changed or any(self._ledger.is_taken(session, *place) for place in ahead):
            return Contents.USED
        if entry.known_from is not None and entry.known_from <= first_position:
            return Contents.AS_EXPECTED
        # To call all from here on unexposed, the operator would have to take another session's devices out.
        is_in_the_way = first_position not in entry.exposed and first_position < max(entry.exposed, default=0)
        return Contents.USED if is_in_the_way else Contents.PERHAPS_USED
