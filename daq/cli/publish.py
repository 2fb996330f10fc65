"""`daq publish`: send a record's events to a broker."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options import broker as login
from daq.cli.options.output import JsonFlag
from daq.terminal.json_output import print_json


def command(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="The file that a session wrote.")],
    bench: login.BrokerBench = None,
    broker: login.BrokerUrl = None,
    after: Annotated[int, typer.Option(metavar="SEQ", min=0, help="Send only the events after this.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Send a record's events to an MQTT broker that missed them."""
    from daq.monitor.event_loop import run_loop
    from daq.monitor.mqtt.messages import topic
    from daq.monitor.mqtt.record import publish_record
    from daq.record.session import read_session

    endpoint = login.find_broker(bench, broker)
    session = read_session(record)
    sent = run_loop(publish_record(session, endpoint, after))
    events_topic = topic(session.started.bench, "event")
    if as_json:
        print_json({"session": session.id, "topic": events_topic, "events": sent})
    else:
        print(f"Sent {sent} events to {events_topic} on {endpoint.config.url}.")
