"""Puts an instrument at its address: a loopback TCP port, or a pseudo-terminal behind a symbolic link."""

import asyncio
import contextlib
import ipaddress
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from simulators.instruments.base import Client, Instrument

_SOCKET = re.compile(r"(TCPIP\d*::([^:]+)::)(\d{1,5})(::SOCKET)", re.IGNORECASE)
_RFC2217 = re.compile(r"(rfc2217://([^:/]+):)(\d{1,5})(.*)", re.IGNORECASE)
_SERIAL = re.compile(r"ASRL(/.+)::INSTR", re.IGNORECASE)


@dataclass(frozen=True)
class Port:
    host: str
    number: int
    before: str
    after: str


def parse_address(role: str, address: str) -> Port | Path:
    example = "rfc2217://127.0.0.1:0" if role == "interlock" else "TCPIP0::127.0.0.1::0::SOCKET"
    fix = f"Write {example}, with a port in place of the last 0 unless any free one will do."
    if role != "interlock" and os.name == "posix" and (match := _SERIAL.fullmatch(address)):
        if not Path(os.path.normpath(match[1])).is_relative_to("/dev"):
            return Path(match[1])
        raise ValueError(f"The {role}'s address {address!r} is a real port. {fix}")
    match = (_RFC2217 if role == "interlock" else _SOCKET).fullmatch(address)
    if not match or int(match[3]) > 65535:
        raise ValueError(f"The {role} cannot be simulated at {address!r}. {fix}")
    host = "127.0.0.1" if match[2].lower() == "localhost" else match[2]
    if not _is_loopback(host):
        raise ValueError(f"The {role}'s address {address!r} is not on this computer's loopback. {fix}")
    return Port(host, int(match[3]), match[1], match[4])


async def serve(instrument: Instrument, address: str, cleanup: contextlib.ExitStack) -> str:
    """Returns the address, with the port that was really taken."""
    place = parse_address(instrument.ROLE, address)
    try:
        if isinstance(place, Port):
            return await _serve_port(instrument, place, cleanup)
        _serve_terminal(instrument, place, cleanup)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise OSError(
            f"The {instrument.ROLE} cannot be served at {address}: {cause}. "
            "Stop the simulator or other program that has it, or choose another address."
        ) from error
    return address


async def _serve_port(instrument: Instrument, port: Port, cleanup: contextlib.ExitStack) -> str:
    tasks: set[asyncio.Task[None]] = set()

    async def talk(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def send(data: bytes) -> None:
            if not writer.is_closing():
                writer.write(data)

        try:
            await _attend(instrument, Client(reader, send, writer.transport.abort))
        finally:
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        tasks.add(task := asyncio.create_task(talk(reader, writer)))
        task.add_done_callback(tasks.discard)

    server = await asyncio.start_server(accept, port.host, port.number)
    cleanup.callback(instrument.drop_links)
    cleanup.callback(server.close)
    return f"{port.before}{server.sockets[0].getsockname()[1]}{port.after}"


def _serve_terminal(instrument: Instrument, link: Path, cleanup: contextlib.ExitStack) -> None:
    import tty

    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    # Holding the client's end open too keeps ours readable between clients.
    ours, theirs = os.openpty()
    cleanup.callback(os.close, ours)
    cleanup.callback(os.close, theirs)
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    terminal = Path(os.ttyname(theirs))
    # A killed simulator leaves its link behind; anything else at that path is not ours to remove.
    if link.is_symlink() and (not link.exists() or link.resolve() == terminal):
        link.unlink()
    link.symlink_to(terminal)
    cleanup.callback(link.unlink, missing_ok=True)
    loop.add_reader(ours, lambda: reader.feed_data(os.read(ours, 4096)))
    cleanup.callback(loop.remove_reader, ours)
    unsent = bytearray()

    def flush() -> None:
        with contextlib.suppress(BlockingIOError):
            del unsent[: os.write(ours, unsent)]
        if not unsent:
            loop.remove_writer(ours)

    def send(data: bytes) -> None:
        unsent.extend(data)
        loop.add_writer(ours, flush)

    async def talk() -> None:
        """A serial line cannot be dropped: only the exchange in hand is lost."""
        while True:
            client = Client(reader, send, lambda: None, is_serial=True)
            attending = asyncio.create_task(_attend(instrument, client))
            client.drop = _silencer(client, attending)
            await asyncio.wait([attending])

    cleanup.callback(loop.remove_writer, ours)
    cleanup.callback(asyncio.create_task(talk()).cancel)


def _silencer(client: Client, attending: asyncio.Task[None]) -> Callable[[], None]:
    def drop() -> None:
        client.send = lambda _: None
        attending.cancel()

    return drop


async def _attend(instrument: Instrument, client: Client) -> None:
    instrument.clients.add(client)
    try:
        with contextlib.suppress(ConnectionError):
            await instrument.serve(client)
    except Exception as error:
        witness = instrument.circuit.witness
        witness.failure = witness.failure or error
    finally:
        instrument.clients.discard(client)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        return False
