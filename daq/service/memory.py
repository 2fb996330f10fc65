"""The little that outlives a process and belongs to a bench, not to a session."""

import hashlib
import os
from pathlib import Path


def state_folder() -> Path:
    """Private to this user, since it holds the key to the control channel."""
    folder = Path(os.environ.get("DAQ_STATE_DIR") or Path.home() / ".eed-daq")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def write_private(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.new")
    with open(draft, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


class BenchMemory:
    """A bench is known by its generator's address, which one process at a time can claim."""

    def __init__(self, generator_address: str) -> None:
        stem = state_folder() / hashlib.sha256(generator_address.lower().encode()).hexdigest()[:16]
        self.control_file = stem.with_suffix(".control")
        self._armed_mark = stem.with_suffix(".armed")
        self._queue_file = stem.with_suffix(".queue")

    @property
    def armed_since_safe(self) -> bool:
        """Whether the bench has been armed since it was last safe to open."""
        return self._armed_mark.exists()

    def mark_armed(self) -> None:
        write_private(self._armed_mark, "")

    def mark_safe(self) -> None:
        self._armed_mark.unlink(missing_ok=True)

    def queue(self) -> list[Path]:
        lines = self._queue_file.read_text(encoding="utf-8").splitlines() if self._queue_file.exists() else []
        return [Path(line) for line in lines]

    def keep_queue(self, records: list[Path]) -> None:
        if records:
            write_private(self._queue_file, "".join(f"{record}\n" for record in records))
        else:
            self._queue_file.unlink(missing_ok=True)
