"""Publishes a bench to an MQTT broker. The libraries load only when it is used."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from daq.config.monitoring import MqttConfig
from daq.monitor.board import Board
from daq.monitor.relay import Relay


def check_mqtt(config: MqttConfig, bench_folder: Path) -> None:
    """Raise InputError if the password or a certificate cannot be loaded. It connects to nothing."""
    from daq.monitor.mqtt.endpoint import Endpoint

    Endpoint(config, bench_folder)


@asynccontextmanager
async def publishing(board: Board, config: MqttConfig, bench_folder: Path) -> AsyncIterator[None]:
    """Keep the broker told for as long as the block lasts, whether or not it can be reached at first."""
    relay = Relay(board)

    @asynccontextmanager
    async def monitor() -> AsyncIterator[None]:
        from daq.monitor.mqtt.endpoint import Endpoint
        from daq.monitor.mqtt.publisher import Publisher

        async with Publisher(Endpoint(config, bench_folder), relay).running():
            yield

    async with relay.feeding("mqtt", monitor()):
        yield
