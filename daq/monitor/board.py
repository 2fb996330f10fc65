"""All that the service shows to its watchers, and all that they may ask of it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal

import structlog

from daq.bench_state import BenchState
from daq.record.session import Session

Action = Literal["pause", "abort"]


class Phase(StrEnum):
    IDLE = "idle"
    AWAITING_ARM = "awaiting-arm"
    CHECKING = "checking"
    RUNNING = "running"
    PAUSED = "paused"
    AWAITING_LOAD = "awaiting-load"
    FINISHED = "finished"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Status:
    """`state` is what the bench is, and `phase` what the session does. Times are real seconds from now."""

    bench: str
    state: BenchState = BenchState.UNKNOWN
    phase: Phase = Phase.IDLE
    message: str = "Making the bench safe."
    simulated: bool = False
    session: str | None = None
    lot: str | None = None
    procedure: str | None = None
    devices_done: int = 0
    devices_planned: int = 0
    time_left_s: float | None = None
    misfire_wait_left_s: float | None = None
    queued: int = 0
    # Why the state is unknown, and what to do about it.
    doubt: str | None = None


@dataclass(frozen=True)
class Estimate:
    """The findings from the events up to `seq`. `values` is what `daq analyze --json` prints."""

    session: str
    seq: int
    sentence: str
    values: dict[str, Any]
    warnings: list[str]
    # Go/no-go only: the lists `level`, `probability`, `lower` and `upper`.
    curve: dict[str, list[float | None]] | None = None
    # The sentence in plain words.
    answer: str = ""
    # Go/no-go only: the levels as text, rounded as in the answer.
    figures: dict[str, str] | None = None


class Board:
    """Used on the event loop only. `session` is the latest one, and holds each event once it is on disk."""

    def __init__(self, bench: str, request: Callable[[Action, str], str]) -> None:
        self.status = Status(bench)
        self.session: Session | None = None
        self.estimate: Estimate | None = None
        self.report: Path | None = None
        self.version = 0
        # Takes the action and who asks, journals it, and answers in a sentence. DaqError if nothing runs.
        self.request = request
        self._listeners: list[Callable[[], None]] = []
        self._changed = asyncio.Event()

    def post(self, **changes: Any) -> None:
        """Change the status, or with no changes, say that the session or the estimate has changed."""
        self.status = replace(self.status, **changes)
        self.version += 1
        self._changed.set()
        self._changed = asyncio.Event()
        for listener in self._listeners:
            try:
                listener()
            except Exception:
                # A watcher's failure must not reach the code that is making the bench safe.
                structlog.get_logger().exception("a watcher failed")

    def listen(self, listener: Callable[[], None]) -> None:
        """Call a quick function at every change, so that it misses none."""
        self._listeners.append(listener)

    async def changed_since(self, version: int) -> int:
        while self.version == version:
            await self._changed.wait()
        return self.version
