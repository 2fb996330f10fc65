"""What a bench must not forget: one durable ledger, found by its instruments (rules 6, 9 and 11)."""

import asyncio
import secrets
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import structlog
from pydantic import BaseModel, ConfigDict, ValidationError

from daq.bench.stop import BenchFault
from daq.errors import InputError
from daq.record.durable import state_folder, write_private
from daq.record.events import Intent
from daq.record.session import Session

# Who exposed a position, where the bench did not see it done.
SOMEBODY = ""
# A session that is forgotten is in no present load, so it needs a new one to go on.
_SESSIONS_REMEMBERED = 500


class Badge(BaseModel):
    """What an instrument is known by."""

    model_config = ConfigDict(frozen=True)

    serial: str | None
    addresses: frozenset[str]

    def is_same(self, other: Self) -> bool:
        if self.serial and other.serial:
            return self.serial == other.serial
        return bool(self.addresses & other.addresses)


class Reached(NamedTuple):
    """A session's last intent or arming. Only the hash tells apart copies that went different ways."""

    shot: int = 0
    event_hash: str = ""


class Entry(BaseModel):
    """The defaults are those of a bench about which nothing is known."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    badges: dict[str, Badge] = {}
    # The selector's channel for each position, from 1.
    channels: tuple[int, ...] = ()
    wait_owed: bool = True
    relay_stuck: bool = False
    # An operator has said what the present load holds, from this position on.
    known_from: int | None = None
    # The session that exposed each position of the present load, and the sessions whose devices it holds.
    exposed: dict[int, str] = {}
    sessions: tuple[str, ...] = ()
    progress: dict[str, Reached] = {}

    def likeness(self, badges: Mapping[str, Badge]) -> int:
        """How many instruments show this to be the ledger of that bench, or 0 if it is another's."""
        pairs = [(self.badges[role], badge) for role, badge in badges.items() if role in self.badges]
        same = sum(before.is_same(now) for before, now in pairs)
        serials_agree = [before.serial == now.serial for before, now in pairs if before.serial and now.serial]
        # One instrument may be swapped or lent. All new ones at the old addresses are a new bench.
        is_replaced = len(serials_agree) > 1 and not any(serials_agree)
        return same if 2 * same >= len(badges) and not is_replaced else 0

    def on_channels(self, channels: tuple[int, ...]) -> Self:
        """If the bench file now numbers its positions otherwise, both numberings count as exposed."""
        if channels == self.channels:
            return self
        exposed = [channel for position, channel in enumerate(self.channels, 1) if position in self.exposed]
        positions = {*self.exposed, *(channels.index(each) + 1 for each in exposed if each in channels)}
        changes = {"channels": channels, "known_from": None, "exposed": dict.fromkeys(positions, SOMEBODY)}
        return self.model_copy(update=changes)

    def joined(self, other: Self) -> Self:
        """With all the bad news of another account of the same bench."""
        sessions = {**self.progress, **other.progress}
        changes = {
            "wait_owed": self.wait_owed or other.wait_owed,
            "relay_stuck": self.relay_stuck or other.relay_stuck,
            "exposed": self.exposed | other.exposed,
            "sessions": other.sessions or self.sessions,
            "progress": {each: max(self.progress.get(each, last), last) for each, last in sessions.items()},
        }
        return self.model_copy(update=changes)


class Ledger:
    """`entry` is changed on the event loop. A change that must precede a trigger is awaited."""

    def __init__(self) -> None:
        self.entry = Entry()
        self._path: Path | None = None
        self._writing = threading.Lock()

    def open(self, badges: Mapping[str, Badge], channels: tuple[int, ...], inherited: Entry | None) -> None:
        """Take up this bench's ledger, or start one that knows nothing."""
        folder = state_folder()
        found = [
            (entry.likeness(badges), path.stat().st_mtime, path, entry) for path, entry in _entries(folder)
        ]
        path, entry = folder / f"{secrets.token_hex(8)}.ledger", Entry(channels=channels)
        if matches := [each for each in found if each[0]]:
            _, _, path, entry = max(matches, key=lambda each: each[:2])
        entry = entry.on_channels(channels).model_copy(update={"badges": dict(badges)})
        self._path, self.entry = path, entry.joined(inherited) if inherited else entry
        self.save()

    def change(self, **changes: Any) -> bool:
        """Returns whether there is anything to save."""
        before, self.entry = self.entry, self.entry.model_copy(update=changes)
        return self.entry != before

    def save(self) -> None:
        with self._writing:
            if self._path:
                write_private(self._path, self.entry.model_dump_json())

    def require_up_to_date(self, session: Session) -> None:
        shot, event_hash = self.entry.progress.get(session.id, Reached())
        if shot > session.intents:
            raise InputError(
                f"{session.path} ends at shot {session.intents}, but this bench had reached shot {shot} "
                "of that session. It is an old copy, or has lost its -wal file: resume the latest copy."
            )
        if event_hash and all(event_hash != each.hash for each in session.events):
            raise InputError(
                f"{session.path} lacks the last shot or arming that this bench saw of that session. "
                "It is an old copy: resume the one that was run last."
            )

    def holds(self, session: Session, number: int) -> bool:
        """Whether the bench saw this device of this record exposed, and has had no new load since."""
        device = session.devices.get(number)
        if device is None or not device.intents or device.load != session.load:
            return False
        return self.entry.exposed.get(device.position) == session.id

    def is_taken(self, session: Session, number: int, position: int) -> bool:
        """Whether the position holds an exposed device that is not this one."""
        return position in self.entry.exposed and not self.holds(session, number)

    def note(self, session: str, intent: Intent, its_hash: str = "") -> None:
        self.change(wait_owed=True, exposed=self.entry.exposed | {intent.position: session})
        self.advance(session, Reached(intent.shot, its_hash))

    def advance(self, session: str, reached: Reached) -> None:
        """From here on, only a record that got this far may go on with the session."""
        others = [each for each in self.entry.progress.items() if each[0] != session]
        self.change(progress=dict([*others[-_SESSIONS_REMEMBERED:], (session, reached)]))

    def forget_owners(self) -> None:
        """The load may have been changed. What was exposed still counts as exposed, but is no session's."""
        self.change(exposed=dict.fromkeys(self.entry.exposed, SOMEBODY), sessions=(SOMEBODY,))

    def require_free(self, session: Session, number: int, position: int) -> None:
        """The one gate for rule 6 between sessions."""
        if self.is_taken(session, number, position):
            raise BenchFault(f"Position {position} was exposed already", "Report this as a bug")

    async def take_word(
        self, session: str | None, position: int, *, reloaded: bool, exposed: Iterable[tuple[int, str]] = ()
    ) -> None:
        """An operator says that a session's devices stand from `position` on. Its record adds `exposed`."""
        entry = self.entry
        kept = {each: by for each, by in entry.exposed.items() if each < position or not reloaded}
        sessions = () if reloaded else entry.sessions[-_SESSIONS_REMEMBERED:]
        self.change(
            wait_owed=True,
            known_from=min(position, entry.known_from or position),
            exposed=dict(exposed) | (dict.fromkeys(kept, SOMEBODY) if reloaded else kept),
            sessions=tuple(dict.fromkeys(filter(None, [*sessions, session]))),
        )
        await asyncio.to_thread(self.save)


def _entries(folder: Path) -> Iterable[tuple[Path, Entry]]:
    for path in sorted(folder.glob("*.ledger")):
        try:
            yield path, Entry.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            structlog.get_logger().warning(f"{path} cannot be read, so what it knew of its bench is lost.")
