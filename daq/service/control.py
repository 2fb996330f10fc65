"""Local control: a Unix socket or a Windows named pipe, never a network port (rule 2).

Each side proves that it holds a key which only the service's own user can read.
"""

import json
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener, answer_challenge, deliver_challenge
from pathlib import Path
from typing import Any

from daq.errors import DaqError, InputError
from daq.record.durable import state_folder, write_private

Message = dict[str, Any]

_MAX_MESSAGE_BYTES = 4 * 2**20
_ANSWER_TIMEOUT_S = 60
_RETRY_S = 0.05


@contextmanager
def listening(
    control_file: Path, bench: str, answer: Callable[[Message], Message], generator: str = ""
) -> Iterator[None]:
    """Serve each request on a thread of its own, so that a stalled client cannot hold up an abort."""
    key, folder = os.urandom(32), Path(tempfile.mkdtemp(prefix="eed-daq-"))
    address = rf"\\.\pipe\{folder.name}" if sys.platform == "win32" else str(folder / "control")
    closing = threading.Event()

    def serve(connection: Connection) -> None:
        with connection, suppress(OSError, EOFError, ValueError, AuthenticationError):
            deliver_challenge(connection, key)
            answer_challenge(connection, key)
            request = json.loads(connection.recv_bytes(_MAX_MESSAGE_BYTES))
            try:
                reply = answer(request)
            except DaqError as error:
                reply = {"error": str(error), "bad_input": isinstance(error, InputError)}
            connection.send_bytes(json.dumps(reply).encode())

    def accept() -> None:
        with listener:
            while not closing.is_set():
                try:
                    threading.Thread(target=serve, args=(listener.accept(),), daemon=True).start()
                except (OSError, RuntimeError):
                    # Out of files or threads, or a client that left. The next one may bring an abort.
                    closing.wait(_RETRY_S)

    listener = Listener(address, backlog=16)
    acceptor = threading.Thread(target=accept, name="control", daemon=True)
    acceptor.start()
    try:
        write_private(control_file, json.dumps(vars(RunningService(bench, address, key.hex(), generator))))
        yield
    finally:
        control_file.unlink(missing_ok=True)
        closing.set()
        with suppress(OSError):
            Client(address).close()  # Wakes the acceptor.
        acceptor.join(timeout=1)
        shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class RunningService:
    bench: str
    address: str
    key: str
    # The generator's address, as the service's bench file spells it.
    generator: str = ""

    def ask(self, command: str, **arguments: Any) -> Message:
        try:
            with Client(self.address) as connection:
                if not connection.poll(_ANSWER_TIMEOUT_S / 10):
                    raise TimeoutError
                answer_challenge(connection, bytes.fromhex(self.key))
                deliver_challenge(connection, bytes.fromhex(self.key))
                connection.send_bytes(json.dumps({"command": command, **arguments}).encode())
                if not connection.poll(_ANSWER_TIMEOUT_S):
                    raise TimeoutError
                reply: Message = json.loads(connection.recv_bytes())
        except (OSError, EOFError, AuthenticationError):
            raise DaqError(
                f"The service of {self.bench} does not answer. State unknown, do not approach: "
                "turn the arming key off, and restart the service, which makes the bench safe."
            ) from None
        if "error" in reply:
            raise (InputError if reply["bad_input"] else DaqError)(reply["error"])
        return reply


def running_services(control_file: Path | None = None) -> list[RunningService]:
    files = [control_file] if control_file else sorted(state_folder().glob("*.control"))
    return [service for file in files if (service := _if_running(file))]


def find_service(control_file: Path | None = None) -> RunningService:
    """The service with that control file or, with none given, the only one that runs."""
    running = running_services(control_file)
    if not running:
        raise DaqError(
            "No service of this user is running for the bench, so its state is not known. "
            "Start one with: daq serve BENCH"
        )
    if len(running) > 1:
        names = ", ".join(service.bench for service in running)
        raise InputError(f"Several benches are running ({names}). Choose one with --bench FILE.")
    return running[0]


def _if_running(control_file: Path) -> RunningService | None:
    """A killed service leaves its file behind."""
    try:
        service = RunningService(**json.loads(control_file.read_text(encoding="utf-8")))
        Client(service.address).close()
    except (OSError, ValueError):
        return None
    return service
