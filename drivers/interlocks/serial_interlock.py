"""An interlock on a serial port's handshake lines: DTR feeds the loops, CTS is the door, DSR the key."""

import asyncio
import contextlib
import re
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

import serial

from drivers import registry
from drivers.errors import AddressError, LinkError, SettingError, WrongModelError
from drivers.interlocks.remote_port import RemotePort
from drivers.replies import parse_identity
from drivers.roles import Connection, Identity, InterlockState
from drivers.worker import WATCHDOG_MARGIN_S, StuckError, Worker

T = TypeVar("T")
Port = serial.Serial | RemotePort

WIRES = Identity(maker="", model="serial interlock", serial="", firmware="")
IDENTITY_WAIT_S = 0.1
MAX_IDENTITY_BYTES = 200
OPENING_S = 8.0
# ser2net reads the inputs once a second, however often it is asked.
SERVER_ROUND_S = 1.0
# For a change of DTR to come back through the loops and an adapter.
LOOP_SETTLING_S = 0.25
LOOK_INTERVAL_S = 0.01

warnings.filterwarnings("ignore", r"set(Daemon|Name)\(\) is deprecated", DeprecationWarning, "serial.rfc2217")


class SerialInterlock:
    """RTS is the heartbeat. It has a thread of its own, so that it can never delay a reading."""

    def __init__(self, connection: Connection) -> None:
        self.address = connection.address
        self._is_remote = re.fullmatch(r"rfc2217://[^/?]+:\d{1,5}(\?.*)?", self.address) is not None
        # pyserial's other URLs invent their inputs: socket:// always shows a closed door.
        if not self._is_remote and (not self.address or re.search("://|::", self.address)):
            raise AddressError(
                f"{self.address!r} does not carry handshake lines. "
                "Write a serial port, such as COM3 or /dev/ttyUSB0, or rfc2217://HOST:PORT."
            )
        self._timeout_s = connection.timeout_s
        # How old the inputs may be when they are read.
        self.late_s = 0.0
        self._port: Port | None = None
        self._reader = Worker(f"interlock {self.address}", self._release)
        self._beater = Worker(f"heartbeat {self.address}", self._release)

    async def connect(self) -> Identity:
        self._release()
        port = RemotePort() if self._is_remote else serial.Serial(exclusive=True)
        try:
            identity = await self._run(self._reader, lambda: self._open(port), OPENING_S)
        except asyncio.CancelledError:
            self._reader.retire(lambda: _close(port))
            raise
        self._port = port
        return identity

    async def close(self) -> None:
        self._release()

    async def read(self) -> InterlockState:
        port = self._opened()
        return await self._run(self._reader, lambda: self._inputs(port))

    async def beat(self) -> None:
        port = self._opened()

        def toggle() -> None:
            port.rts = not port.rts

        await self._run(self._beater, toggle)

    def _open(self, port: Port) -> Identity:
        port.port, port.timeout = self.address, IDENTITY_WAIT_S
        port.dtr, port.rts = True, False
        port.open()
        try:
            identity = self._identify(port)
            is_late = isinstance(port, RemotePort) and not port.answers_polls(self._timeout_s)
            self.late_s = SERVER_ROUND_S if is_late else 0.0
            self._prove_inputs(port)
        except Exception:
            _close(port)
            raise
        return identity

    def _prove_inputs(self, port: Port) -> None:
        """With the loops unfed both inputs must fall. One that does not would read as closed for ever."""
        port.dtr = False
        if self.late_s:
            # Until its next round, a low input may be one that the server has not read yet.
            time.sleep(self.late_s + LOOP_SETTLING_S)
        state = self._await_inputs(port, high=False, wait_s=LOOP_SETTLING_S)
        inputs = {"the door's input, CTS,": state.door_closed, "the key's input, DSR,": state.key_on}
        if stuck := [name for name, is_high in inputs.items() if is_high]:
            raise SettingError(
                f"{self.address}: with DTR low, {' and '.join(stuck)} still reads high, and so would never "
                "show an open loop. Feed both loops from DTR alone, and use a port that has real handshake "
                "lines: on /dev/ttyACM*, CTS is always high."
            )
        port.dtr = True
        self._await_inputs(port, high=True, wait_s=self.late_s + LOOP_SETTLING_S)

    def _await_inputs(self, port: Port, high: bool, wait_s: float) -> InterlockState:
        give_up_at = time.monotonic() + wait_s
        while True:
            is_last_look = time.monotonic() > give_up_at
            if (state := self._inputs(port)) == InterlockState(high, high) or is_last_look:
                return state
            time.sleep(LOOK_INTERVAL_S)

    def _identify(self, port: Port) -> Identity:
        """Wires do not answer. A simulator does, before it reports the inputs."""
        port.write(b"*IDN?\n")
        self._inputs(port)
        line = b""
        while len(line) < MAX_IDENTITY_BYTES and (byte := port.read(1)) not in (b"", b"\n"):
            line += byte
        try:
            identity = parse_identity(line.decode("ascii").strip())
        except ValueError:
            return WIRES
        if identity.model != WIRES.model:
            # Its handshake lines would pass for a closed door and a turned key.
            raise WrongModelError(f"interlock at {self.address}: {registry.describe_stranger(identity)}")
        return identity

    def _inputs(self, port: Port) -> InterlockState:
        if isinstance(port, RemotePort):
            port.refresh_inputs(self._timeout_s)
        return InterlockState(door_closed=bool(port.cts), key_on=bool(port.dsr))

    def _opened(self) -> Port:
        if self._port is None:
            raise LinkError(f"{self.address}: the interlock is not connected")
        return self._port

    async def _run(self, worker: Worker, call: Callable[[], T], extra_s: float = 0.0) -> T:
        port = self._port
        try:
            return await worker.run(call, self._timeout_s + extra_s + WATCHDOG_MARGIN_S)
        except Exception as error:
            if self._port is port:
                self._release()
            if isinstance(error, WrongModelError | SettingError):
                raise
            cause = "no reply" if isinstance(error, StuckError) else error
            raise LinkError(
                f"{self.address}: the interlock cannot be reached ({cause}). "
                "Check the address and the cable, and that no other program has the port."
            ) from error

    def _release(self) -> None:
        port, self._port = self._port, None
        if isinstance(port, RemotePort):
            port.hang_up()
        self._beater.retire(lambda: None)
        self._reader.retire(lambda: _close(port))


def _close(port: Port | None) -> None:
    if port is not None:
        with contextlib.suppress(Exception):
            port.close()
