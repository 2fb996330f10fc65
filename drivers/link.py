"""One blocking PyVISA session, and the workarounds that its kind of link needs. Not thread-safe."""

import contextlib
import select
import socket
import struct
import sys
import threading
from dataclasses import asdict, dataclass, replace

import pyvisa
from pyvisa import constants, rname
from pyvisa.resources import MessageBasedResource, SerialInstrument

from drivers.errors import AddressError, LinkError
from drivers.roles import Connection, FlowControl, SerialFormat

_LOADING = threading.Lock()
_LINGER = struct.Struct("HH" if sys.platform == "win32" else "ii")
_GPIB_TIMEOUTS_S = [step * 10.0**power for power in range(-5, 4) for step in (1, 3)]
# They reach us from an instrument that paces when the port does not, and are no part of a reply.
_XON_XOFF = b"\x11\x13"


@dataclass(frozen=True)
class SerialDefaults:
    """How an instrument's RS-232 port leaves the factory, and what it needs to hear first."""

    format: SerialFormat
    flow_control: FlowControl = "none"
    greeting: str | None = None
    # How the versions start that do not know the greeting.
    ungreeted_firmware: tuple[str, ...] = ()


def load_library(name: str) -> pyvisa.ResourceManager:
    """The manager is shared by the whole process, so no driver ever closes it."""
    with _LOADING:
        return pyvisa.ResourceManager(name)


def check_address(connection: Connection) -> None:
    """A vendor's library also takes aliases, which only it can judge."""
    if connection.address and connection.visa_library != "@py":
        return
    try:
        name = rname.parse_resource_name(connection.address)
        port = getattr(name, "port", "1")
        if name.resource_class in ("INSTR", "SOCKET") and port.isdecimal() and int(port) < 65536:
            return
    except ValueError:
        pass
    raise AddressError(
        f"{connection.address!r} is not a VISA address. Write it as TCPIP0::HOST::5025::SOCKET, "
        "GPIB0::22::INSTR, USB0::MAKER::MODEL::SERIAL::INSTR or ASRL3::INSTR."
    )


class Link:
    def __init__(self, connection: Connection, serial: SerialDefaults) -> None:
        self._connection = connection
        self._serial = serial
        self._resource: MessageBasedResource | None = None
        self._backend: object = None
        self._socket: socket.socket | None = None
        self._timeout_s = 0.0
        self._severed = False
        self.is_serial = connection.address.upper().startswith(("ASRL", "COM"))
        self.is_socket = connection.address.upper().endswith("::SOCKET")
        # True while every reply is known to answer the latest query.
        self.in_step = False

    def open(self) -> None:
        """Open the session; if it is open already, have the instrument drop any reply that it owes."""
        if self._resource is not None:
            if not self.is_serial:
                _clear(self._resource)
            return
        timeout_ms = round(self._connection.timeout_s * 1000)
        manager = load_library(self._connection.visa_library)
        resource = manager.open_resource(self._connection.address, open_timeout=timeout_ms)
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise LinkError("this is not the address of an instrument that takes commands")
        self._resource = resource
        self._backend = _backend_sessions(resource).get(resource.session)
        resource.read_termination = "\n"
        self._timeout_s = 0.0
        self.allow(self._connection.timeout_s)
        if isinstance(resource, SerialInstrument):
            self._set_up_port(resource)
        elif self.is_socket:
            self._set_up_socket()

    def longest_wait_s(self, timeout_s: float) -> float:
        """GPIB has only certain timeouts, and takes the next one up."""
        if not self._connection.address.upper().startswith("GPIB"):
            return timeout_s
        return next((each for each in _GPIB_TIMEOUTS_S if each >= timeout_s * 0.999), timeout_s)

    def allow(self, timeout_s: float) -> None:
        if timeout_s != self._timeout_s:
            self._timeout_s = timeout_s
            self._session().timeout = timeout_s * 1000

    def write(self, message: str) -> None:
        if self.in_step and self._has_stray_input():
            raise LinkError("it sent something that was not asked for")
        self._session().write_raw(message.encode("ascii") + b"\n")

    def read_line(self) -> str:
        if self.in_step:
            self._await_reply()
        line = self._session().read_raw()
        if not line.endswith(b"\n") and (self.is_serial or self.is_socket):
            raise LinkError(f"its reply was cut short: {line[:60]!r}")
        return line.translate(None, _XON_XOFF).decode("latin-1").strip()

    def read_block(self) -> bytes:
        """Read a definite-length block by its count, since the data may hold newlines."""
        self._await_reply()
        session = self._session()
        session.read_termination = None
        try:
            head = session.read_bytes(2)
            if head[:1] != b"#" or head[1:] not in b"123456789":
                raise LinkError(f"its reply does not start like a block of data: {head!r}")
            count = session.read_bytes(int(head[1:]))
            if not count.isdigit():
                raise LinkError(f"its block of data has no length: {count!r}")
            block = session.read_bytes(int(count) + 1)
        finally:
            session.read_termination = "\n"
        if not block.endswith(b"\n"):
            raise LinkError("its block of data is longer than it said")
        return block[:-1]

    def fall_out_of_step(self, timed_out: bool) -> None:
        """Only a new connection rids a socket of a late reply, whereas reopening can wedge a USB device."""
        self.in_step = False
        if self.is_socket or not timed_out:
            self.close()

    def sever(self) -> None:
        """From any thread: wake a stuck call, and let nothing more be sent."""
        self._severed = True
        if (raw := self._socket) is not None:
            with contextlib.suppress(OSError):
                raw.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self.in_step = False
        if resource is not None:
            with contextlib.suppress(Exception):
                session = resource.session
                resource.close()
                # PyVISA-py would keep every closed session for as long as the process lives.
                _backend_sessions(resource).pop(session, None)

    def _session(self) -> MessageBasedResource:
        if self._resource is None or self._severed:
            raise LinkError("the link is closed")
        return self._resource

    def _set_up_port(self, port: SerialInstrument) -> None:
        chosen = {key: value for key, value in asdict(self._connection.serial).items() if value is not None}
        wanted = replace(self._serial.format, **chosen)
        port.baud_rate = wanted.baud_rate or 9600
        port.data_bits = wanted.data_bits or 8
        port.parity = constants.Parity[wanted.parity or "none"]
        port.stop_bits = constants.StopBits.two if wanted.stop_bits == 2 else constants.StopBits.one
        port.flow_control = constants.ControlFlow[wanted.flow_control or self._serial.flow_control]

    def _set_up_socket(self) -> None:
        """PyVISA-py cannot set TCP_NODELAY through VISA, so reach for its socket where there is one."""
        raw = getattr(self._backend, "interface", None)
        if isinstance(raw, socket.socket):
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # If the link fails or the process dies, the system must not go on trying to deliver a trigger.
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER.pack(1, 0))
            self._socket = raw

    def _await_reply(self) -> None:
        """PyVISA-py takes a closed peer for a slow one, and spins for its whole timeout."""
        if self._socket is not None and not self._has_input(self._timeout_s):
            raise TimeoutError

    def _has_stray_input(self) -> bool:
        if isinstance(port := self._session(), SerialInstrument):
            waiting = port.bytes_in_buffer
            return bool(waiting and port.read_bytes(waiting).translate(None, _XON_XOFF).strip())
        return self._has_input(0)

    def _has_input(self, wait_s: float) -> bool:
        if getattr(self._backend, "_pending_buffer", None):
            return True
        if self._socket is None or not select.select([self._socket], [], [], wait_s)[0]:
            return False
        if not self._socket.recv(1, socket.MSG_PEEK):
            raise LinkError("it closed the connection")
        return True


def _clear(resource: MessageBasedResource) -> None:
    """PyVISA-py has no device clear over USB. The transport's drain then restores the order by itself."""
    try:
        resource.clear()
    except pyvisa.VisaIOError as error:
        if error.error_code != constants.StatusCode.error_nonsupported_operation:
            raise


def _backend_sessions(resource: MessageBasedResource) -> dict[object, object]:
    """PyVISA-py's own session objects, which are not a public interface. A vendor's library has none."""
    return getattr(resource.visalib, "sessions", {})
