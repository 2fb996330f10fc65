"""A small MQTT broker on loopback, so that the demo needs none installed."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from daq.errors import DaqError
from daq.monitor.own_loop import on_own_loop

_HOST = "127.0.0.1"


def embedded_broker(port: int = 0) -> AbstractAsyncContextManager[str]:
    """Serve anonymous clients on this computer, and yield the URL. Port 0 takes a free one."""
    return on_own_loop("broker", _broker(port))


@asynccontextmanager
async def _broker(port: int) -> AsyncIterator[str]:
    from amqtt.broker import Broker
    from amqtt.errors import BrokerError

    # amqtt logs a traceback for each client that simply hangs up.
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    port = port or _free_port()
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{_HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    try:
        await broker.start()
    except BrokerError as error:
        raise DaqError(f"The broker cannot listen on port {port}: {error.__cause__}. Take another.") from None
    try:
        yield f"mqtt://{_HOST}:{port}"
    finally:
        await broker.shutdown()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])
