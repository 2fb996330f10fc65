"""Child processes that import nothing from the working directory, where a user's own files lie."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_SAFE_PATH = "PYTHONSAFEPATH"
_environment = threading.Lock()


def daq_command(*arguments: str) -> list[str]:
    # A checkout that is not installed can only be found where it lies.
    in_checkout = Path(__file__).resolve().parents[1] == Path.cwd()
    return [sys.executable, *([] if in_checkout else ["-P"]), "-m", "daq", *arguments]


def process_pool(workers: int, prepare: Callable[[], None]) -> ProcessPoolExecutor:
    # Making the pool starts the process that tracks its locks.
    with _safe_path():
        return ProcessPoolExecutor(workers, _Context(), prepare)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def shared_map(work: Callable[[Job], Result], jobs: Sequence[Job], children: int) -> list[Result]:
    """For a few short jobs. This process takes its share too, since a child needs seconds to start."""
    if children < 1:
        return list(map(work, jobs))
    pending, results = deque(enumerate(jobs)), {}

    def take_jobs(run: Callable[[Job], Result]) -> None:
        while taken := _first(pending):
            results[taken[0]] = run(taken[1])

    with process_pool(children, leave_ctrl_c_to_the_parent) as pool, ThreadPoolExecutor(children) as threads:
        feeders = [
            threads.submit(take_jobs, lambda job: pool.submit(work, job).result()) for _ in range(children)
        ]
        try:
            take_jobs(work)
        finally:
            pending.clear()
        for feeder in feeders:
            feeder.result()
    return [results[place] for place in range(len(jobs))]


def _first(pending: deque[Job]) -> Job | None:
    with suppress(IndexError):
        return pending.popleft()
    return None


@contextmanager
def _safe_path() -> Iterator[None]:
    """Multiprocessing cannot pass -P. The variable does the same, but must not reach a caller's children."""
    with _environment:
        before = os.environ.get(_SAFE_PATH)
        os.environ[_SAFE_PATH] = "1"
        try:
            yield
        finally:
            if before is None:
                del os.environ[_SAFE_PATH]
            else:
                os.environ[_SAFE_PATH] = before


@contextmanager
def _signals_held() -> Iterator[None]:
    """A child inherits the mask, so that a Ctrl-C cannot strike it before it has said how to take one."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Process(SpawnProcess):
    def start(self) -> None:
        with _safe_path(), _signals_held():
            super().start()


class _Context(SpawnContext):
    Process = _Process
