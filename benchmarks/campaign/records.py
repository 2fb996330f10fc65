"""Reads a record with SQLite alone, so that no mistake of the product's own reader can hide another."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

Event = dict[str, Any]


def copy_record(record: Path, to: Path) -> None:
    for log in ("", "-wal", "-journal"):
        if Path(f"{record}{log}").exists():
            shutil.copyfile(f"{record}{log}", f"{to}{log}")


def events_now(record: Path) -> list[Event]:
    """Of a record that a running product may have open."""
    return _events(f"{record.as_uri()}?mode=ro")


def events_left(record: Path) -> list[Event]:
    """Read from a copy, since opening a record tidies up after a kill, and that is the product's job."""
    if not record.exists():
        return []
    with tempfile.TemporaryDirectory() as folder:
        copy_record(record, copy := Path(folder) / record.name)
        return _events(copy.as_uri())


def latest(events: list[Event], *kinds: str) -> Event:
    return next((event for event in reversed(events) if event["kind"] in kinds), {"kind": None})


def is_finished(events: list[Event]) -> bool:
    return bool(latest(events, "session_finished", "session_reopened")["kind"] == "session_finished")


def shots_in(events: list[Event]) -> dict[int, Event]:
    """By its number, the last word on each shot: an intent, its withdrawal, or a result."""
    shots = {}
    for event in events:
        if event["kind"] in ("intent", "intent_withdrawn", "shot"):
            shots[event["shot"]] = event
        elif event["kind"] == "remeasured":
            shots[event["result"]["shot"]] = event["result"] | {"kind": "shot"}
    return shots


def _events(uri: str) -> list[Event]:
    with closing(sqlite3.connect(uri, uri=True)) as database:
        rows = database.execute("SELECT kind, hash, data FROM events ORDER BY seq")
        return [json.loads(data) | {"kind": kind, "hash": digest} for kind, digest, data in rows]
