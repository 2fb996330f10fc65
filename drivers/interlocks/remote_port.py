"""pyserial's RFC 2217 client, changed to ask for the inputs each time and not to sleep on each command."""

import contextlib
import socket
import struct
import threading
from collections import Counter
from typing import Any

from serial import SerialException, rfc2217

# More than a server can send unasked in the time of one exchange.
_TRIAL_POLLS = 3


class RemotePort(rfc2217.Serial):
    """The stock client repeats the last state that it heard for ever, even when the link is dead."""

    _socket: socket.socket | None
    _thread: threading.Thread | None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._news = threading.Condition()
        self._heard: Counter[bytes] = Counter()
        self._ended = self._answers_polls = False
        super().__init__(*args, **kwargs)

    def refresh_inputs(self, timeout_s: float) -> None:
        """pyserial's server answers only a poll, and ser2net only a mask."""
        requests = [(rfc2217.NOTIFY_MODEMSTATE, b"")]
        # From a server that answered both, the spare answer would pass for that to the next request.
        if not self._answers_polls:
            requests.append((rfc2217.SET_MODEMSTATE_MASK, b"\xff"))
        self._ask(requests, rfc2217.SERVER_NOTIFY_MODEMSTATE, timeout_s)

    def answers_polls(self, timeout_s: float) -> bool:
        """A server that does not only repeats what it read on its own last round."""
        polls = [(rfc2217.NOTIFY_MODEMSTATE, b"")] * _TRIAL_POLLS
        # Every server confirms a baud rate, and does so after whatever was asked before it.
        last = (rfc2217.SET_BAUDRATE, struct.pack("!I", self.baudrate))
        heard = self._ask([*polls, last], rfc2217.SERVER_SET_BAUDRATE, timeout_s)
        self._answers_polls = heard[rfc2217.SERVER_NOTIFY_MODEMSTATE] >= _TRIAL_POLLS
        return self._answers_polls

    def _ask(self, requests: list[tuple[bytes, bytes]], answer: bytes, timeout_s: float) -> Counter[bytes]:
        """Returns how many messages of each kind came, up to the answer."""
        with self._news:
            self._heard.clear()
        if not self._ended:
            for option, value in requests:
                self.rfc2217_send_subnegotiation(option, value)
        with self._news:
            if not self._news.wait_for(lambda: self._ended or self._heard[answer], timeout_s):
                raise SerialException(f"no reply in {timeout_s:g} s")
            if self._ended:
                raise SerialException("it closed the connection")
            return self._heard.copy()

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
        if suboption[:1] == rfc2217.COM_PORT_OPTION and len(suboption) > 2:
            with self._news:
                self._heard[suboption[1:2]] += 1
                self._news.notify_all()

    def _telnet_read_loop(self) -> None:
        try:
            with contextlib.suppress(OSError):
                super()._telnet_read_loop()  # type: ignore[misc]
        finally:
            with self._news:
                self._ended = True
                self._news.notify_all()
