"""What open pages ask for twice a second, worked out once for all of them.

Pages poll, since a browser allows six open streams to a host: a seventh tab would block the abort.
"""

import asyncio
import json
import math
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.monitor.relay import View
from daq.monitor.web.guard import Controls
from daq.monitor.web.snapshot import Snapshots
from daq.record.plain import plain

_SHORTEST_REDRAW_S = 0.45
# Two polls, so that an open page sees how the session ended before the server goes.
_LAST_LOOK_S = 1.0
_REPORTS_KEPT = 10


@dataclass(frozen=True)
class Report:
    lot: str
    procedure: str
    path: Path


class Feed:
    def __init__(self, view: View, controls: Controls) -> None:
        self.reports: dict[str, Report] = {}
        self._view = view
        self._controls = controls
        self._closing = False
        self._asked_s = -math.inf
        self._snapshots = Snapshots()
        self._drawing = asyncio.Lock()
        self._drawn_s = -math.inf
        self._drawn_from: tuple[object, ...] = ()
        self._snapshot = "null"
        self._revision = ""

    def show(self, view: View) -> None:
        if view.session and view.report and view.report != self._view.report:
            started = view.session.started
            self.reports[started.session] = Report(started.lot, started.procedure, view.report)
            self.reports = dict(list(self.reports.items())[-_REPORTS_KEPT:])
        elif view.session and not view.report:
            # A resumed session has outgrown the report from when it stopped.
            self.reports.pop(view.session.started.session, None)
        self._view = view

    async def state(self, have: str | None) -> str:
        """JSON. The session's snapshot is left out for a page that has this revision of it."""
        self._asked_s = time.monotonic()
        async with self._drawing:
            await self._redraw()
        head = json.dumps(self._head(), allow_nan=False)
        return head if have == self._revision else f'{head[:-1]}, "session": {self._snapshot}}}'

    async def close(self) -> None:
        self._closing = True
        if time.monotonic() - self._asked_s < 2 * _LAST_LOOK_S:
            await asyncio.sleep(_LAST_LOOK_S)

    async def _redraw(self) -> None:
        session, estimate = self._view.session, self._view.estimate
        source = (session and session.events[-1], estimate)
        is_same_session = session is None or self._snapshots.follows(session)
        is_recent = time.monotonic() - self._drawn_s < _SHORTEST_REDRAW_S
        if source == self._drawn_from or (is_recent and is_same_session and not self._closing):
            return
        self._snapshot = await asyncio.to_thread(self._snapshots.take, session, estimate)
        self._drawn_from, self._drawn_s, self._revision = source, time.monotonic(), secrets.token_hex(6)

    def _head(self) -> dict[str, Any]:
        status = self._view.status
        return {
            "status": plain(status) | {"state_words": status.state.words},
            "age_s": round(time.monotonic() - self._view.monotonic_s, 2),
            "closing": self._closing,
            "controls": self._controls,
            "reports": [
                {"session": session, "lot": report.lot, "procedure": report.procedure}
                for session, report in reversed(self.reports.items())
            ],
            "revision": self._revision,
        }
