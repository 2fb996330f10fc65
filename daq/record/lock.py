"""Claims on a record or an instrument, which hold across the computer and end with their process."""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from daq.errors import DaqError


class InUseError(DaqError):
    """Another program has the lock."""


def claim(name: str, refusal: str) -> BaseFileLock:
    """Take the lock called `name`, or raise `refusal`. The caller releases it."""
    path = _shared_folder() / f"eed-daq-{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InUseError(refusal) from None
    except PermissionError:
        raise DaqError(f"{refusal} Another user holds {path}: if they run nothing, remove it.") from None
    return lock


def _shared_folder() -> Path:
    """The same for every user, which the temporary folder is not on Windows, on macOS, or with TMPDIR."""
    shared = os.environ.get("PROGRAMDATA", "") if sys.platform == "win32" else "/tmp"
    return Path(shared if os.access(shared, os.W_OK) else tempfile.gettempdir())
