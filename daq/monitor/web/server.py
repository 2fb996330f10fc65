"""Opens the page's port, and runs the web server on it."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import structlog
import uvicorn

from daq.config.monitoring import WebConfig
from daq.errors import DaqError
from daq.monitor.access import is_loopback
from daq.monitor.commands import Gate
from daq.monitor.relay import Relay
from daq.monitor.web.feed import Feed
from daq.monitor.web.guard import Guard
from daq.monitor.web.routes import build_app

log = structlog.get_logger()


@asynccontextmanager
async def listening(relay: Relay, config: WebConfig, token: str | None) -> AsyncIterator[str]:
    """Not on the main thread, so uvicorn leaves the signals alone."""
    with _listen(config) as listener:
        address, port = listener.getsockname()[:2]
        guard = Guard(on_loopback=is_loopback(address), token=token)
        if guard.controls == "off":
            log.warning("The page has no pause or abort: off loopback, they need token_env or token_file.")
        feed = Feed(relay.first_view, guard.controls)
        relay.follow(feed.show)
        logging.getLogger("uvicorn").setLevel(logging.ERROR)
        server = uvicorn.Server(
            uvicorn.Config(
                build_app(feed, Gate(relay), guard),
                log_config=None,
                access_log=False,
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=1,
            )
        )
        server.config.load()
        serving = asyncio.create_task(server.serve([listener]))
        try:
            yield _url(address, port)
        finally:
            await feed.close()
            server.should_exit = True
            await serving


def _listen(config: WebConfig) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise DaqError(
            f"The page cannot be served on {config.host}, port {config.port}: {cause}. In the bench file's "
            "[web] table, give an address of this computer and a free port, or port = 0 for any."
        ) from None
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(address: str, port: int) -> str:
    if address in ("0.0.0.0", "::"):
        return f"http://{socket.gethostname()}:{port}/"
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
