"""The topics and payloads under `daq/<bench>/`, which other programs rely on."""

import asyncio
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import aiomqtt

from daq import __version__
from daq.monitor.board import Estimate, Status
from daq.monitor.commands import Acknowledgement
from daq.monitor.relay import HEARTBEAT_S
from daq.record.events import Event
from daq.record.plain import plain

# Raised only when a field is removed or changes its meaning.
SCHEMA = 1
# So many events are sent before their receipts are awaited, which hides a distant broker's delay.
EVENTS_IN_FLIGHT = 16
_RECEIPT_PATIENCE_S = 30.0


@dataclass(frozen=True)
class Message:
    bench: str
    name: str
    fields: dict[str, Any]
    retain: bool = False

    @property
    def topic(self) -> str:
        return topic(self.bench, self.name)

    @property
    def payload(self) -> str:
        return json.dumps({"schema": SCHEMA, "bench": self.bench} | self.fields, allow_nan=False)

    async def send(self, client: aiomqtt.Client) -> None:
        """Return once the broker has it."""
        # aiomqtt's own timeout can swallow a cancellation on Python 3.11.
        async with asyncio.timeout(_RECEIPT_PATIENCE_S):
            await client.publish(self.topic, self.payload, qos=1, retain=self.retain, timeout=math.inf)


def topic(bench: str, name: str) -> str:
    return f"daq/{bench}/{name}"


def status_message(status: Status, time: datetime | None, *, online: bool, remote_commands: bool) -> Message:
    fields = {
        "online": online,
        "time": time and time.isoformat(),
        "heartbeat_s": HEARTBEAT_S,
        "software": __version__,
        "remote_commands": remote_commands,
    }
    return Message(status.bench, "status", fields | plain(status), retain=True)


def last_will(bench: str) -> aiomqtt.Will:
    lost = Status(bench, message="The broker has lost the bench's service.")
    message = status_message(lost, None, online=False, remote_commands=False)
    return aiomqtt.Will(message.topic, message.payload, qos=1, retain=True)


def estimate_message(bench: str, estimate: Estimate) -> Message:
    return Message(bench, "estimate", plain(estimate), retain=True)


def ack_message(bench: str, acknowledgement: Acknowledgement) -> Message:
    return Message(bench, "ack", plain(acknowledgement))


async def send_events(client: aiomqtt.Client, bench: str, session: str, events: Sequence[Event]) -> None:
    """Send a few events in order, and return once the broker has them all."""
    async with asyncio.TaskGroup() as sending:
        for event in events:
            sending.create_task(Message(bench, "event", {"session": session} | event.as_json()).send(client))
