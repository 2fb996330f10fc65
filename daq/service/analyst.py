"""Fits and reports, in a process of their own so that they can never delay an abort."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import structlog

from daq.children import process_pool
from daq.findings import Findings
from daq.service.signals import ENDING_SIGNALS

if TYPE_CHECKING:
    from daq.monitor.board import Board, Estimate

log = structlog.get_logger()
Result = TypeVar("Result")

_LONGEST_REST_S = 2


class Analyst:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self.findings: Findings | None = None

    @asynccontextmanager
    async def following(self, board: "Board") -> AsyncIterator[None]:
        """Keep the board's estimate up to date, skipping ahead when the bench is faster than the fit."""
        following = asyncio.create_task(self._follow(board))
        try:
            yield
        finally:
            following.cancel()
            if self._pool:
                await asyncio.to_thread(self._pool.shutdown, cancel_futures=True)

    async def estimate(self, board: "Board") -> "Estimate | None":
        session = board.session
        if session is None or (result := await self._call(_analyse, session.path)) is None:
            return None
        estimate, findings = result
        if board.session is session:
            board.estimate, self.findings = estimate, findings
            board.post()
        return estimate

    async def write_report(self, board: "Board", report: Path | None) -> None:
        if board.session is not None:
            record = board.session.path
            board.report = await self._call(
                _write_report, record, report or record.with_name(f"{record.stem}.html")
            )
            board.post()

    async def _follow(self, board: "Board") -> None:
        version, analysed = -1, None
        while True:
            version = await board.changed_since(version)
            progress = (board.status.session, board.status.devices_done)
            if board.session and progress != analysed:
                analysed, began_s = progress, time.monotonic()
                await self.estimate(board)
                # Behind a fast bench, the fits would otherwise take a whole core.
                await asyncio.sleep(min(time.monotonic() - began_s, _LONGEST_REST_S))

    async def _call(self, job: Callable[..., Result], *arguments: object) -> Result | None:
        """None if it fails: the record is whole, and can be analysed afterwards."""
        if self._pool is None:
            self._pool = process_pool(1, _prepare_worker)
        try:
            # Submitting may start the process, which is too slow for the event loop.
            return await asyncio.wrap_future(await asyncio.to_thread(self._pool.submit, job, *arguments))
        except Exception as error:
            if isinstance(error, BrokenProcessPool):
                self._pool = None
            log.error("the analysis failed: try daq report on the record", error=repr(error))
            return None


def _prepare_worker() -> None:
    for ending in ENDING_SIGNALS:
        signal.signal(ending, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _analyse(record: Path) -> tuple["Estimate", Findings]:
    from daq import procedures
    from daq.findings.go_no_go.levels import GoNoGoFindings
    from daq.monitor.board import Estimate
    from daq.record.plain import plain
    from daq.record.session import read_session

    session = read_session(record)
    found = procedures.findings(session)
    values = plain(found.values)
    answer = " ".join([*found.notices, found.answer])
    estimate = Estimate(
        session.id, session.events[-1].seq, found.sentence, values, list(found.warnings), answer=answer
    )
    if isinstance(found, GoNoGoFindings):
        estimate = replace(estimate, curve=plain(found.live_curve()), figures=found.live_figures())
    # Plots, and a subclass's data, cannot be sent between processes.
    words = {field.name: getattr(found, field.name) for field in fields(Findings)}
    return estimate, replace(Findings(**words), values=values, plots=())


def _write_report(record: Path, report: Path) -> Path:
    from daq import procedures
    from daq.record.session import read_session
    from daq.report.html import write_report

    session = read_session(record)
    write_report(report, procedures.findings(session), session=session)
    return report
