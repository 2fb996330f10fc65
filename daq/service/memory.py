"""The files beside the ledger: a bench's queue and control channel, and what the first release kept there."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from daq.record.durable import state_folder, write_private

if TYPE_CHECKING:
    from daq.bench.ledger import Entry, Ledger

# "armed" stands from an arming until the bench is next safe to open.
Mark = Literal["armed", "relay-stuck"]


@dataclass(frozen=True)
class LastIntent:
    """The latest stimulus that any session on this bench set out to apply."""

    session: str
    shot: int
    position: int


class BenchMemory:
    """Named after the generator's address as it is written, so nothing that safety rests on is kept here."""

    def __init__(self, generator_address: str, ledger: "Ledger | None" = None) -> None:
        self._stem = state_folder() / hashlib.sha256(generator_address.lower().encode()).hexdigest()[:16]
        self.control_file = self._file("control")
        self.ledger = ledger

    def legacy(self) -> "Entry":
        """The marks and the last intent, as a ledger has them. Positions were used in rising order."""
        from daq.bench.ledger import Entry, Reached

        last = self.last_intent()
        return Entry(
            wait_owed=self.has("armed"),
            relay_stuck=self.has("relay-stuck"),
            exposed=dict.fromkeys(range(1, last.position + 1), last.session) if last else {},
            sessions=(last.session,) if last else (),
            progress={last.session: Reached(last.shot)} if last else {},
        )

    def forget_legacy(self) -> None:
        for name in ("armed", "relay-stuck", "intent"):
            self._keep(name, "")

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
