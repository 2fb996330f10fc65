"""The little that outlives a process and belongs to a bench, not to a session."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from daq.errors import DaqError

# "armed" stands from an arming until the bench is next safe to open.
Mark = Literal["armed", "relay-stuck"]


@dataclass(frozen=True)
class LastIntent:
    """The latest stimulus that any session on this bench set out to apply."""

    session: str
    shot: int
    position: int


def state_folder() -> Path:
    """Private to this user, since it holds the key to the control channel."""
    folder = Path(os.environ.get("DAQ_STATE_DIR") or Path.home() / ".eed-daq")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def write_private(path: Path, text: str) -> None:
    draft = path.with_name(f"{path.name}.new")
    try:
        with open(draft, "w", encoding="utf-8", opener=lambda name, mode: os.open(name, mode, 0o600)) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise DaqError(f"{path} cannot be written: {error.strerror}. Free some space there.") from error


class BenchMemory:
    """A bench is known by its generator's address, which one process at a time can claim."""

    def __init__(self, generator_address: str) -> None:
        self._stem = state_folder() / hashlib.sha256(generator_address.lower().encode()).hexdigest()[:16]
        self.control_file = self._file("control")

    def has(self, mark: Mark) -> bool:
        return self._file(mark).exists()

    def set(self, mark: Mark, present: bool) -> None:
        self._keep(mark, "yes" if present else "")

    def last_intent(self) -> LastIntent | None:
        text = self._read("intent")
        return LastIntent(**json.loads(text)) if text else None

    def keep_last_intent(self, intent: LastIntent) -> None:
        self._keep("intent", json.dumps(vars(intent)))

    def queue(self) -> list[Path]:
        return [Path(line) for line in self._read("queue").splitlines()]

    def keep_queue(self, records: list[Path]) -> None:
        self._keep("queue", "".join(f"{record}\n" for record in records))

    def _file(self, name: str) -> Path:
        return self._stem.with_suffix(f".{name}")

    def _read(self, name: str) -> str:
        return self._file(name).read_text(encoding="utf-8") if self._file(name).exists() else ""

    def _keep(self, name: str, text: str) -> None:
        if text:
            write_private(self._file(name), text)
        else:
            self._file(name).unlink(missing_ok=True)
