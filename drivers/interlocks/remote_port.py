"""pyserial's RFC 2217 client, changed to ask for the inputs each time and not to sleep on each command."""

import contextlib
import socket
import threading
from typing import Any

from serial import SerialException, rfc2217

_MODEM_STATE = rfc2217.COM_PORT_OPTION + rfc2217.SERVER_NOTIFY_MODEMSTATE


class RemotePort(rfc2217.Serial):
    """The stock client repeats the last state that it heard for ever, even when the link is dead."""

    _socket: socket.socket | None
    _thread: threading.Thread | None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._heard = threading.Event()
        self._ended = False
        super().__init__(*args, **kwargs)

    def refresh_inputs(self, timeout_s: float) -> None:
        self._heard.clear()
        if not self._ended:
            self.rfc2217_send_subnegotiation(rfc2217.NOTIFY_MODEMSTATE)
            if not self._heard.wait(timeout_s):
                raise SerialException(f"no reply in {timeout_s:g} s")
        if self._ended:
            raise SerialException("it closed the connection")

    def hang_up(self) -> None:
        """End the connection, from any thread, and so wake whoever waits on it."""
        if (raw := self._socket) is not None:
            with contextlib.suppress(OSError):
                raw.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.hang_up()
        # With its reader thread already gone, the stock client skips a sleep of 0.3 s.
        reader, self._thread = self._thread, None
        if reader is not None and reader is not threading.current_thread():
            reader.join()
        raw = self._socket
        super().close()
        if raw is not None:
            raw.close()

    def rfc2217_set_control(self, value: bytes) -> None:
        # The server acts in order, so the next answer about the inputs confirms this too.
        self.rfc2217_send_subnegotiation(rfc2217.SET_CONTROL, value)

    def rfc2217_send_purge(self, value: bytes) -> None:
        self.rfc2217_send_subnegotiation(rfc2217.PURGE_DATA, value)

    def _telnet_process_subnegotiation(self, suboption: bytes) -> None:
        if suboption[1:2] in (rfc2217.SERVER_SET_CONTROL, rfc2217.SERVER_PURGE_DATA):
            return
        super()._telnet_process_subnegotiation(suboption)  # type: ignore[misc]
        if suboption[:2] == _MODEM_STATE and len(suboption) > 2:
            self._heard.set()

    def _telnet_read_loop(self) -> None:
        try:
            with contextlib.suppress(OSError):
                super()._telnet_read_loop()  # type: ignore[misc]
        finally:
            self._ended = True
            self._heard.set()
