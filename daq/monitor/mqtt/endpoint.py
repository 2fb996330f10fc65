"""How to reach a broker: its address, the credentials, and what a failure to do so means."""

import asyncio
import logging
import socket
import ssl
from pathlib import Path

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from daq.config.monitoring import MqttConfig
from daq.errors import InputError
from daq.monitor.access import read_secret

# The broker sends the last will after one and a half of these without a sign of life.
_KEEPALIVE_S = 10
_CONNECT_PATIENCE_S = 5.0
MAX_WAITING_MESSAGES = 1000

# The client's own log repeats at every attempt what `explain` says once.
_CLIENT_LOG = logging.Logger("mqtt", logging.CRITICAL)


class _Inbox(asyncio.Queue[aiomqtt.Message]):
    """Under a flood the oldest messages go, so that the latest abort is neither dropped nor far back."""

    def put_nowait(self, item: aiomqtt.Message) -> None:
        if self.full():
            self.get_nowait()
        super().put_nowait(item)


class Endpoint:
    """Reads the password and the certificates once, and raises InputError if it cannot."""

    def __init__(self, config: MqttConfig, folder: Path) -> None:
        self.config = config
        self._password = read_secret("the MQTT password", config.password_env, config.password_file, folder)
        self._tls = _tls_context(config, folder) if config.uses_tls else None

    def client(self, identifier: str, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        """A client for one connection. A reused one can resend old messages, or never connect again."""
        return aiomqtt.Client(
            self.config.host,
            self.config.port,
            username=self.config.username,
            password=self._password,
            tls_context=self._tls,
            identifier=identifier,
            will=will,
            # A kept session would deliver, as if fresh, the commands sent while the bench was away.
            clean_session=True,
            queue_type=_Inbox,
            max_queued_incoming_messages=MAX_WAITING_MESSAGES,
            keepalive=_KEEPALIVE_S,
            timeout=_CONNECT_PATIENCE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_CLIENT_LOG,
        )

    def explain(self, error: BaseException) -> str:
        """Why the broker is out of reach, and what to check."""
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        broker, cause = f"The broker at {self.config.url}", str(error)
        if isinstance(error, MqttConnectError):
            return f"{broker} refused the login ({error.rc}). Check the user name and the password."
        if "CERTIFICATE_VERIFY_FAILED" in cause:
            return (
                f"{broker} has a certificate that is not trusted ({cause}). Check ca_file and the host name."
            )
        if isinstance(error, TimeoutError) or "timed out" in cause:
            return (
                f"{broker} does not answer. Check the address, whether it takes mqtt:// or mqtts://, "
                "and whether it wants a client certificate."
            )
        if "disconnect" in cause.lower():
            return f"{broker} has dropped the connection."
        if "SSL" in cause:
            return f"{broker} did not agree on TLS ({cause}). Check the port and the certificates."
        return f"{broker} is out of reach ({cause}). Check the address, and that it is running."


def _tls_context(config: MqttConfig, folder: Path) -> ssl.SSLContext:
    ca_file, cert_file, key_file = (
        _existing(folder, file) for file in (config.ca_file, config.cert_file, config.key_file)
    )

    def refuse_to_prompt() -> str:
        raise InputError(
            f"{key_file or cert_file} has a passphrase, which nobody is there to type. "
            "Use a copy without one, readable only by the bench's user."
        )

    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"{ca_file} cannot be used ({error}). Give a CA's certificate in PEM form."
        ) from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, refuse_to_prompt)
        except OSError as error:
            raise InputError(
                f"{cert_file} cannot be used ({error}). Give the certificate and its own key, in PEM form."
            ) from None
    return context


def _existing(folder: Path, file: Path | None) -> Path | None:
    if file is None:
        return None
    path = folder / file.expanduser()
    if not path.is_file():
        raise InputError(f"The MQTT certificate or key {path} does not exist. Check its name and folder.")
    return path
