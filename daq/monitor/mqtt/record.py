"""Sends a record's events to a broker, after its session could not."""

import secrets

import aiomqtt

from daq.errors import DaqError
from daq.monitor.mqtt.endpoint import Endpoint
from daq.monitor.mqtt.messages import EVENTS_IN_FLIGHT, send_events
from daq.record.session import Session


async def publish_record(session: Session, endpoint: Endpoint, after_seq: int = 0) -> int:
    """Return how many events the broker confirmed. The live bench's status and estimate are left alone."""
    events, bench = session.events[after_seq:], session.started.bench
    # A broker drops the older of two clients with one identifier, which would be the running bench.
    identifier = f"{endpoint.config.client_id or f'daq-{secrets.token_hex(4)}'}-publish"
    sent = 0
    try:
        async with endpoint.client(identifier) as client:
            while batch := events[sent : sent + EVENTS_IN_FLIGHT]:
                await send_events(client, bench, session.id, batch)
                sent += len(batch)
    except (aiomqtt.MqttError, ExceptionGroup) as error:
        raise DaqError(f"{endpoint.explain(error)} It has {sent} of {len(events)} events.") from None
    return sent
