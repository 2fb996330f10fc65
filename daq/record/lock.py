"""Claims on a record or an instrument, which hold across the computer and end with their process."""

import hashlib
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from daq.errors import DaqError


def claim(name: str, refusal: str) -> BaseFileLock:
    """Take the lock called `name`, or raise `refusal`. The caller releases it."""
    path = Path(tempfile.gettempdir()) / f"eed-daq-{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise DaqError(refusal) from None
    except PermissionError:
        raise DaqError(f"{refusal} Another user holds {path}: if they run nothing, remove it.") from None
    return lock
