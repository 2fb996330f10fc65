"""The door and key loops on a serial port's handshake lines, carried by an RFC 2217 server."""

from collections.abc import Callable
from types import SimpleNamespace

from serial import rfc2217

from simulators.circuit import Circuit
from simulators.instruments.base import Client, Instrument

MAX_LINE_BYTES = 200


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

    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self._notifiers: dict[Client, Callable[[], None]] = {}
        circuit.on("settled", self._notify)

    async def serve(self, client: Client) -> None:
        await self.responsive.wait()
        server = rfc2217.PortManager(Wires(self.circuit), SimpleNamespace(write=client.send))  # type: ignore[arg-type]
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

    def _answer(self, client: Client, line: bytes) -> None:
        """Real wires answer nothing, so neither does a disguised interlock."""
        if line.strip().upper() == b"*IDN?" and not self.circuit.spec.instruments[self.ROLE].disguised:
            client.send(self.identity.encode("ascii") + b"\n")

    def _notify(self) -> None:
        if self.responsive.is_set():
            for notify in self._notifiers.values():
                notify()
