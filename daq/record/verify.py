"""Checks that a record is as it was written."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from daq.errors import DaqError
from daq.record.events import Shot, Traced
from daq.record.journal import chain_hash, reading


@dataclass(frozen=True)
class Verification:
    format: int
    events: int
    hash: str
    problems: list[str]


def verify(path: Path) -> Verification:
    problems = []
    last_seq, last_hash = 0, ""
    with reading(path) as database:
        rows = database.execute("SELECT * FROM events ORDER BY seq").fetchall()
        for seq, time, kind, data, digest in rows:
            if seq != last_seq + 1:
                problems.append(f"{seq - last_seq - 1} event(s) before event {seq} were removed")
            elif digest != chain_hash(last_hash, seq, time, kind, data):
                problems.append(f"event {seq} ({kind}) was changed")
            elif kind in (Shot.kind, Traced.kind) and (name := json.loads(data)["traces_sha256"]):
                stored = database.execute("SELECT CAST(data AS BLOB) FROM traces WHERE sha256 = ?", (name,))
                if [hashlib.sha256(blob).hexdigest() for (blob,) in stored] != [name]:
                    problems.append(f"the traces of event {seq} were changed or removed")
            last_seq, last_hash = seq, digest
        # A chain with its end cut off is still a valid chain.
        if not rows or database.execute("SELECT seq, hash FROM head").fetchall() != [(last_seq, last_hash)]:
            problems.append(f"the record should not end at event {last_seq}: its end was removed or changed")
        return Verification(
            database.execute("PRAGMA user_version").fetchone()[0], len(rows), last_hash, problems
        )


def require_intact(path: Path) -> None:
    if problems := verify(path).problems:
        raise DaqError(f"{path} is not as it was written: {'; '.join(problems)}. Restore it from a copy.")
