"""A board fed by a real journal, with no instruments behind it."""

import sqlite3
from contextlib import closing

from daq.bench_state import BenchState
from daq.errors import DaqError
from daq.monitor.board import Board, Phase
from daq.record.events import SessionStarted, Warned
from daq.record.journal import Journal
from daq.record.recorder import Recorder


class StandIn:
    def __init__(self, folder, name="bay-1"):
        self.folder = folder
        self.requests = []
        self.board = Board(name, self._request)
        self.recorder = None

    def _request(self, action, origin):
        if self.recorder is None:
            raise DaqError("No session is running.")
        self.requests.append((action, origin))
        return f"Will {action}."

    async def begin(self, session="s1", lot="L-7", positions=40):
        """Start a session, or resume it if its record exists. Returns the record's path."""
        await self.end()
        path = self.folder / f"{session}.daq"
        first = SessionStarted(
            session=session, software="0", operator="Ada", seed=1, bench=self.board.status.bench,
            procedure="go-no-go", lot=lot, ambient_C=21, devices_planned=30, positions=positions,
            level_unit="A", plan={}, plan_text="", bench_text="",
        )  # fmt: skip
        self.recorder = Recorder(Journal(path, None if path.exists() else first), lambda _: self.board.post())
        self.board.session = self.recorder.session
        self.board.post(
            state=BenchState.ARMED, phase=Phase.RUNNING, session=session, lot=lot, devices_planned=30
        )
        return path

    async def write(self, count):
        for number in range(count):
            await self.recorder.record(Warned(message=f"note {number}"))

    async def end(self):
        if self.recorder:
            await self.recorder.close()
        self.recorder = None


def journal_rows(path):
    """The seq, kind and hash of each event, read without the product."""
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute("SELECT seq, kind, hash FROM events ORDER BY seq").fetchall()


def as_rows(events):
    return [(event["seq"], event["kind"], event["hash"]) for event in events]
