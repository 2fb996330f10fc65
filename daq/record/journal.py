"""The record on disk: one SQLite file of events, append-only, each chained to the last by a hash."""

import hashlib
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from time import sleep

from pydantic import ValidationError

from daq.errors import DaqError, InputError
from daq.record.durable import is_on_network, rename_durably
from daq.record.events import FACTS, Event, Fact, Intent, SessionStarted
from daq.record.lock import claim
from daq.record.traces import Traces

FORMAT_VERSION = 1
# Room for a shot's result and longest traces, many times over.
FREE_SPACE_FOR_SHOT_BYTES = 16 * 2**20

_SYNC_EXTRA = 3
_APPLICATION_ID = int.from_bytes(b"EEDQ")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
BEGIN;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, data TEXT NOT NULL, hash TEXT NOT NULL
);
CREATE TABLE traces (sha256 TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE head (seq INTEGER NOT NULL, hash TEXT NOT NULL);
INSERT INTO head VALUES (0, '');
COMMIT;
"""


class JournalError(DaqError):
    """The record cannot be written."""


def chain_hash(previous_hash: str, seq: int, time: str, kind: str, data: str) -> str:
    return hashlib.sha256(f"{previous_hash}\n{seq}\n{time}\n{kind}\n{data}".encode()).hexdigest()


class Journal:
    """The one writer of a record. Every append is on disk when it returns."""

    def __init__(self, path: Path, first: SessionStarted | None = None) -> None:
        """Open a record to append to it or, given its first event, create it."""
        self.path = path
        self._lock = claim(str(path.resolve()), f"{path} is in use by a running or queued session.")
        try:
            if first is not None:
                _create(path, first)
            self._database = _connect(path, "rw")
            # The write-ahead log needs shared memory, which a network drive does not give.
            _make_durable(self._database, "delete" if is_on_network(path) else "wal")
        except (sqlite3.Error, OSError) as error:
            self._lock.release()
            raise _cannot_write(path, error) from error
        except BaseException:
            self._lock.release()
            raise

    def append(self, fact: Fact, traces: bytes | None = None) -> Event:
        try:
            if isinstance(fact, Intent) and shutil.disk_usage(self.path).free < FREE_SPACE_FOR_SHOT_BYTES:
                raise OSError("the disk is too full to be sure of holding the shot's result")
            return _insert(self._database, fact, traces)
        except (sqlite3.Error, OSError) as error:
            raise _cannot_write(self.path, error) from error

    def close(self) -> None:
        """Fold the write-ahead log back in, so that the record is one file that can be copied."""
        # With a full disk or a lingering reader this fails, and the log stays valid beside the file.
        with suppress(sqlite3.Error):
            self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for _attempt in range(50):
            with suppress(sqlite3.Error):
                self._database.execute("PRAGMA journal_mode = DELETE")
                break
            sleep(0.02)
        self._database.close()
        self._lock.release()


def _make_durable(database: sqlite3.Connection, log: str) -> None:
    """SQLite passes over a setting that it cannot honour, so each is read back."""
    # A checkpoint after every event keeps the main file whole, should it be moved without its log.
    # macOS flushes the drive's cache only with `fullfsync`.
    settings = {
        "synchronous": _SYNC_EXTRA,
        "wal_autocheckpoint": 1,
        "fullfsync": 1,
        "checkpoint_fullfsync": 1,
    }
    for name, value in (settings | {"journal_mode": log}).items():
        database.execute(f"PRAGMA {name} = {value}")
        (kept,) = database.execute(f"PRAGMA {name}").fetchone()
        if kept != value and (name, kept) != ("journal_mode", "delete"):
            raise sqlite3.OperationalError(f"SQLite keeps {name} at {kept}, so a power cut could lose a shot")


def _cannot_write(path: Path, error: Exception) -> JournalError:
    return JournalError(
        f"The record {path} cannot be written: {error}. Free some space, or check the folder's permissions."
    )


def _create(path: Path, first: SessionStarted) -> None:
    if path.exists():
        raise InputError(f"{path} exists, and a record is never overwritten. Choose another name.")
    # Built beside its place and renamed, so that a crash leaves a whole record or none.
    draft = path.with_name(f".{path.name}.new")
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in (
        draft,
        Path(f"{draft}-journal"),
        *(Path(f"{path}-{log}") for log in ("wal", "shm", "journal")),
    ):
        leftover.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as database:
        _make_durable(database, "delete")
        database.executescript(_SCHEMA)
        _insert(database, first, None)
    rename_durably(draft, path)


def _insert(database: sqlite3.Connection, fact: Fact, traces: bytes | None) -> Event:
    with database:
        last_seq, last_hash = database.execute("SELECT seq, hash FROM head").fetchone()
        seq, time, data = last_seq + 1, datetime.now(UTC).isoformat(), fact.model_dump_json()
        digest = chain_hash(last_hash, seq, time, fact.kind, data)
        database.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?)", (seq, time, fact.kind, data, digest))
        database.execute("UPDATE head SET seq = ?, hash = ?", (seq, digest))
        if traces is not None:
            name = hashlib.sha256(traces).hexdigest()
            database.execute("INSERT OR IGNORE INTO traces VALUES (?, ?)", (name, traces))
    return Event(seq, time, fact, digest)


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    if not path.is_file():
        raise InputError(f"There is no record at {path}. Check the path.")
    # SQLite refuses a server's name in its usual place, where a Windows network drive would put it.
    uri = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    database = sqlite3.connect(f"{uri}?mode={mode}", uri=True, check_same_thread=False)
    try:
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{path} is not an eed-daq record. Give the file that a session wrote.")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has record format {version}, and this eed-daq reads up to {FORMAT_VERSION}. Upgrade."
            )
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of a record, which a session may be writing."""
    # A write that was killed leaves a rollback journal, which only a writable connection can undo.
    mode = "rw" if Path(f"{path.resolve()}-journal").exists() else "ro"
    try:
        with closing(_connect(path, mode)) as database:
            database.execute("BEGIN")
            yield database
    except (sqlite3.Error, ValidationError) as error:
        raise InputError(
            f"{path} is not an eed-daq record, or is damaged ({str(error).splitlines()[0]}). "
            "Check the path, or restore it from a copy."
        ) from error


def is_record(path: Path) -> bool:
    """Whether this is an SQLite file, and so not a table. Never call it on a record being written here:
    closing any handle on a file drops the process's POSIX locks on it."""
    if not path.is_file():  # Reading a pipe would use up its start.
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def read_events(path: Path, after_seq: int = 0) -> list[Event]:
    with reading(path) as database:
        rows = database.execute("SELECT * FROM events WHERE seq > ? ORDER BY seq", (after_seq,))
        events = []
        for seq, time, kind, data, digest in rows:
            if kind not in FACTS:
                raise InputError(
                    f'{path}: event {seq} is of the unknown kind "{kind}". Run daq verify on it.'
                )
            events.append(Event(seq, time, FACTS[kind].model_validate_json(data), digest))
        return events


def read_traces(path: Path, sha256: str) -> Traces:
    """The traces that a shot's `traces_sha256` names."""
    with reading(path) as database:
        row = database.execute("SELECT data FROM traces WHERE sha256 = ?", (sha256,)).fetchone()
    if row is None or hashlib.sha256(row[0]).hexdigest() != sha256:
        raise InputError(f"{path} has lost the traces of a shot. Run daq verify on it.")
    return Traces.from_bytes(row[0])
