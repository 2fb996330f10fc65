"""Small files that must survive a power cut, and the folder in which a bench keeps them."""

import errno
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from daq.errors import DaqError

_NETWORK_SYSTEMS = re.compile(r"nfs|cifs|smb|afp|dav|sshfs|9p|ceph|gluster|lustre|vboxsf|rclone|gvfs|^afs$")


def state_folder() -> Path:
    """Private to this user, since it holds the key to the control channel."""
    folder = Path(os.environ.get("DAQ_STATE_DIR") or Path.home() / ".eed-daq")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def write_private(path: Path, text: str) -> None:
    """After a crash the file holds the old text or the new, and once this returns, the new."""
    draft = path.with_name(f"{path.name}.new")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(draft, "w", encoding="utf-8", opener=lambda name, mode: os.open(name, mode, 0o600)) as file:
            file.write(text)
            file.flush()
            _sync(file.fileno())
        rename_durably(draft, path)
    except OSError as error:
        raise DaqError(f"{path} cannot be written: {error.strerror}. Free some space there.") from error


def rename_durably(draft: Path, path: Path) -> None:
    draft.replace(path)
    # The new name is in the folder, which Windows and some network drives give no way to sync.
    with suppress(PermissionError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            _sync(folder)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(folder)


def is_on_network(path: Path) -> bool:
    import psutil

    path = path.resolve()
    mounts = [each for each in psutil.disk_partitions(all=True) if path.is_relative_to(each.mountpoint)]
    # Of two on one folder, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda each: len(each.mountpoint), default=None)
    if path.drive.startswith("\\\\"):
        return True
    return mount is not None and (
        bool(_NETWORK_SYSTEMS.search(mount.fstype)) or "remote" in mount.opts.split(",")
    )


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync leaves the data in the drive's cache.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
