"""Holds the connection to the broker: events, status and estimate out, commands in."""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import aiomqtt
import structlog

from daq.monitor.access import is_loopback
from daq.monitor.board import Estimate
from daq.monitor.commands import Acknowledgement, Gate
from daq.monitor.mqtt import messages
from daq.monitor.mqtt.endpoint import Endpoint
from daq.monitor.mqtt.outbox import Outbox
from daq.monitor.relay import HEARTBEAT_S, Relay, View

FLUSH_S = 4.0
_FAREWELL_S = 1.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 4.0
# A broker that comes back may have forgotten its subscribers, who need a moment to return too.
_SUBSCRIBERS_RETURN_S = 2.0
_WAITING_ACKS = 100

log = structlog.get_logger()


class Publisher:
    def __init__(self, endpoint: Endpoint, relay: Relay) -> None:
        self._endpoint = endpoint
        self._config = endpoint.config
        self._relay = relay
        self._view = relay.first_view
        self._bench = self._view.status.bench
        # Not every broker takes a space or an ü in a client's id.
        plain_name = re.sub(r"[^A-Za-z0-9_.-]", "_", self._bench)
        self._identifier = self._config.client_id or f"daq-{plain_name}-{secrets.token_hex(4)}"
        self._outbox = Outbox()
        self._gate = Gate(relay)
        self._acks: asyncio.Queue[Acknowledgement] = asyncio.Queue(_WAITING_ACKS)
        self._events_due, self._state_due, self._closing = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._sent_estimate: Estimate | None = None
        self._trouble: str | None = None
        self._retry_s = _FIRST_RETRY_S

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if self._config.username and not (self._config.uses_tls or is_loopback(self._config.host)):
            log.warning("The MQTT login crosses the network unencrypted. Use mqtts:// if the broker has it.")
        self._relay.follow(self._show)
        connection = asyncio.create_task(self._stay_connected())
        try:
            yield
        finally:
            self._closing.set()
            self._events_due.set()
            await asyncio.wait([connection], timeout=FLUSH_S + _FAREWELL_S)
            connection.cancel()
            for cursor in self._outbox.unfinished():
                log.warning(
                    f"The broker has {cursor.confirmed_seq} of the session's {cursor.last_seq} events. "
                    f"All are in the record. Send them later with: daq publish {cursor.path} --bench FILE"
                )

    def _show(self, view: View) -> None:
        self._view = view
        self._outbox.follow(view.session)
        self._events_due.set()
        self._state_due.set()

    async def _stay_connected(self) -> None:
        while True:
            is_last_try = self._closing.is_set()
            try:
                async with self._endpoint.client(self._identifier, messages.last_will(self._bench)) as client:
                    await self._converse(client)
                return
            except Exception as error:
                self._note_trouble(self._endpoint.explain(error))
            if is_last_try:
                return
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _note_trouble(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning(f"{trouble} The bench carries on, and its events wait in the record.")
        self._trouble = trouble

    async def _converse(self, client: aiomqtt.Client) -> None:
        """Return after a farewell when the service closes, or raise when the connection fails."""
        self._outbox.rewind()
        self._sent_estimate = None
        hold_s = _SUBSCRIBERS_RETURN_S if self._trouble else 0.0
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(self._send_events(client, hold_s)),
                group.create_task(self._take_commands(client)),
                group.create_task(self._send_state(client)),
                group.create_task(self._send_acks(client)),
            ]
            await self._closing.wait()
            await asyncio.wait(tasks[:1], timeout=FLUSH_S)
            for task in tasks:
                task.cancel()
        while not self._acks.empty():
            await messages.ack_message(self._bench, self._acks.get_nowait()).send(client)
        await self._send_estimate(client)
        await self._send_status(client, online=False)

    async def _send_events(self, client: aiomqtt.Client, hold_s: float) -> None:
        await asyncio.sleep(hold_s)
        while True:
            self._events_due.clear()
            while batch := await self._outbox.next_events(messages.EVENTS_IN_FLIGHT):
                cursor, events = batch
                await messages.send_events(client, self._bench, cursor.session, events)
                cursor.advance(events[-1].seq)
            if self._closing.is_set():
                return
            self._retry_s = _FIRST_RETRY_S
            await self._events_due.wait()

    async def _send_state(self, client: aiomqtt.Client) -> None:
        if self._config.remote_commands:
            # Before the first status, so that whoever sees the bench online can stop it.
            await self._subscribe(client)
        sent = await self._send_status(client)
        log.info("Publishing to the broker.", broker=self._config.url)
        self._trouble = None
        while True:
            await self._send_estimate(client)
            await self._state_due.wait()
            self._state_due.clear()
            if (
                self._view.status != sent.status
                or self._view.monotonic_s - sent.monotonic_s > HEARTBEAT_S / 2
            ):
                sent = await self._send_status(client)

    async def _send_status(self, client: aiomqtt.Client, *, online: bool = True) -> View:
        view, listening = self._view, online and self._config.remote_commands
        await messages.status_message(view.status, view.time, online=online, remote_commands=listening).send(
            client
        )
        return view

    async def _send_estimate(self, client: aiomqtt.Client) -> None:
        estimate = self._view.estimate
        if estimate is not None and estimate is not self._sent_estimate:
            await messages.estimate_message(self._bench, estimate).send(client)
            self._sent_estimate = estimate

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        topic = messages.topic(self._bench, "command")
        (granted,) = await client.subscribe(topic, qos=1)
        if getattr(granted, "is_failure", False):
            log.warning(
                f"The broker does not let the bench read {topic}, so remote commands will not arrive."
            )

    async def _take_commands(self, client: aiomqtt.Client) -> None:
        """It also notices a lost connection at once, which a waiting publish does not."""
        topic = messages.topic(self._bench, "command")
        async for message in client.messages:
            # amqtt sends retained messages that nobody asked for, and an empty payload only clears one.
            if self._config.remote_commands and message.topic.value == topic and message.payload:
                answer = await self._gate.answer(message.payload, "MQTT", retained=message.retain)
                # Under a flood the oldest answers go, so that an abort never waits behind them.
                if self._acks.full():
                    self._acks.get_nowait()
                self._acks.put_nowait(answer)

    async def _send_acks(self, client: aiomqtt.Client) -> None:
        while True:
            await messages.ack_message(self._bench, await self._acks.get()).send(client)
