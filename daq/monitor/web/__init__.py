"""Serves a bench's live page. The libraries load only when it is used."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from daq.config.monitoring import WebConfig
from daq.errors import InputError
from daq.monitor.access import read_secret
from daq.monitor.board import Board
from daq.monitor.relay import Relay

_SHORTEST_TOKEN = 16


def check_web(config: WebConfig, bench_folder: Path) -> None:
    """Raise InputError if the token cannot be used. It opens no port."""
    _read_token(config, bench_folder)


@asynccontextmanager
async def serving(board: Board, config: WebConfig, bench_folder: Path) -> AsyncIterator[str]:
    """Serve the page for as long as the block lasts, and yield its URL."""
    relay = Relay(board)

    @asynccontextmanager
    async def monitor() -> AsyncIterator[str]:
        from daq.monitor.web.server import listening

        async with listening(relay, config, _read_token(config, bench_folder)) as url:
            yield url

    async with relay.feeding("web", monitor()) as url:
        yield url


def _read_token(config: WebConfig, bench_folder: Path) -> str | None:
    token = read_secret("the page's token", config.token_env, config.token_file, bench_folder)
    if token is not None and not (
        len(token) >= _SHORTEST_TOKEN and all("!" <= sign <= "~" for sign in token)
    ):
        raise InputError(
            f"The page's token must have at least {_SHORTEST_TOKEN} ASCII characters, and no spaces. "
            'Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    return token
