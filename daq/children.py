"""Child processes that import nothing from the working directory, where a user's own files lie."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path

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
