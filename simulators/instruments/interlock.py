"""The door and key loops on a serial port's handshake lines, carried by an RFC 2217 server."""

import asyncio
from collections.abc import Callable
from types import SimpleNamespace
from typing import ClassVar

from serial import rfc2217

from simulators.circuit import Circuit
from simulators.instruments.base import Client, Instrument

MAX_LINE_BYTES = 200
# In real seconds, as the program that reads the interlock counts them.
SER2NET_ROUND_S = 1.0


class Wires:
    """Stands where pyserial's server expects a port. The loops conduct only while DTR feeds them."""

    baudrate, bytesize, parity, stopbits = 9600, 8, "N", 1
    xonxoff = rtscts = break_condition = dtr = ri = cd = False

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._rts = False

    @property
    def cts(self) -> bool:
        return self.dtr and self._circuit.chamber.door_closed

    @property
    def dsr(self) -> bool:
        return self.dtr and self._circuit.chamber.key_on

    @property
    def rts(self) -> bool:
        return self._rts

    @rts.setter
    def rts(self, level: bool) -> None:
        if level != self._rts:
            self._circuit.witness.saw("heartbeat", level=level)
        self._rts = level

    def reset_input_buffer(self) -> None:
        """Wires hold no data."""

    reset_output_buffer = reset_input_buffer


class SerialInterlock(Instrument):
    ROLE = "interlock"
    IDENTITY = "eed-daq,serial interlock,{serial},1"
    WIRES: ClassVar[type[Wires]] = Wires

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._notifiers: dict[Client, Callable[[], None]] = {}
        circuit.on("settled", self._notify)

    async def serve(self, client: Client) -> None:
        await self.responsive.wait()
        server = self.server(self.WIRES(self.circuit), SimpleNamespace(write=client.send))
        self._notifiers[client] = server.check_modem_lines
        line = b""
        try:
            while data := await client.reader.read(1024):
                await self.responsive.wait()
                self.clock.advance()
                for byte in server.filter(data):
                    line = line[-MAX_LINE_BYTES:] + byte
                    if byte == b"\n":
                        self._answer(client, line)
                        line = b""
                server.check_modem_lines()
        finally:
            del self._notifiers[client]

    def server(self, wires: Wires, connection: SimpleNamespace) -> rfc2217.PortManager:
        return rfc2217.PortManager(wires, connection)  # type: ignore[arg-type]

    def _answer(self, client: Client, line: bytes) -> None:
        """Real wires answer nothing, so neither does a disguised interlock."""
        if line.strip().upper() == b"*IDN?" and not self.circuit.spec.instruments[self.ROLE].disguised:
            client.send(self.identity.encode("ascii") + b"\n")

    def _notify(self) -> None:
        if self.responsive.is_set():
            for notify in self._notifiers.values():
                notify()


class AcmWires(Wires):
    """Linux's driver for /dev/ttyACM* reports CTS as a constant."""

    @property
    def cts(self) -> bool:
        return True


class AcmInterlock(SerialInterlock):
    WIRES = AcmWires


class Ser2netInterlock(SerialInterlock):
    def server(self, wires: Wires, connection: SimpleNamespace) -> rfc2217.PortManager:
        return _Ser2net(wires, connection)


class _Ser2net(rfc2217.PortManager):
    """It reads the inputs once a second, ignores a poll, and repeats its last reading when given a mask."""

    def __init__(self, wires: Wires, connection: SimpleNamespace) -> None:
        self._wires, self._reading = wires, b"\0"
        self._next_round_at = 0.0
        super().__init__(wires, connection)  # type: ignore[arg-type]

    def check_modem_lines(self, force_notification: bool = False) -> None:
        if (now := asyncio.get_running_loop().time()) >= self._next_round_at:
            self._next_round_at = now + SER2NET_ROUND_S
            cts, dsr = rfc2217.MODEMSTATE_MASK_CTS, rfc2217.MODEMSTATE_MASK_DSR
            self._reading = bytes([self._wires.cts * cts | self._wires.dsr * dsr])

    def _telnet_process_subnegotiation(self, suboption: bytes) -> None:
        if suboption[1:2] == rfc2217.SET_MODEMSTATE_MASK:
            self.check_modem_lines()
            self.rfc2217_send_subnegotiation(rfc2217.SERVER_NOTIFY_MODEMSTATE, self._reading)
        elif suboption[1:2] != rfc2217.NOTIFY_MODEMSTATE:
            super()._telnet_process_subnegotiation(suboption)  # type: ignore[misc]
