"""Listens to every bench on a broker, through the broker's restarts."""

import asyncio
import secrets
import time
from collections.abc import AsyncGenerator

import aiomqtt

from daq.errors import DaqError
from daq.monitor.fleet import Fleet, Row
from daq.monitor.mqtt.endpoint import Endpoint
from daq.monitor.mqtt.messages import topic

_LOOK_EVERY_S = 0.25
_RETRY_S = 1.0


class Watcher:
    def __init__(self, endpoint: Endpoint) -> None:
        # Why the broker is out of reach, while it is.
        self.trouble: str | None = None
        self._endpoint = endpoint
        self._fleet = Fleet()
        self._subscribed = asyncio.Event()

    async def looks(self, first_after_s: float = _LOOK_EVERY_S) -> AsyncGenerator[list[Row]]:
        """The benches, a few times a second, without end. DaqError if the first connection fails."""
        listening = asyncio.create_task(self._listen())
        subscribed = asyncio.create_task(self._subscribed.wait())
        try:
            await asyncio.wait([listening, subscribed], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([listening], timeout=first_after_s)
            while not listening.done():
                yield self._fleet.rows(time.monotonic())
                await asyncio.wait([listening], timeout=_LOOK_EVERY_S)
            listening.result()
        finally:
            subscribed.cancel()
            listening.cancel()

    async def _listen(self) -> None:
        while True:
            try:
                async with self._endpoint.client(f"daq-watch-{secrets.token_hex(4)}") as client:
                    await self._subscribe(client)
                    async for message in client.messages:
                        self._fleet.hear(
                            message.topic.value, message.payload, message.retain, time.monotonic()
                        )
            except aiomqtt.MqttError as error:
                self.trouble = self._endpoint.explain(error)
                if not self._subscribed.is_set():
                    raise DaqError(self.trouble) from None
            await asyncio.sleep(_RETRY_S)

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        # At QoS 0 no receipts hold the stream up, and the next heartbeat replaces a lost one.
        granted = await client.subscribe([(topic("+", "status"), 0), (topic("+", "estimate"), 0)])
        if getattr(granted[0], "is_failure", False):
            raise DaqError(f"The broker does not let this user read {topic('+', 'status')}. Ask for access.")
        self.trouble = None
        self._subscribed.set()
