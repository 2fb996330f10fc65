"""`daq watch`: every bench on a broker, live."""

from typing import Annotated

import typer

from daq.cli import _broker
from daq.cli._output import JsonFlag


def command(
    broker: _broker.BrokerUrl = None,
    bench: _broker.BrokerBench = None,
    username: _broker.Username = None,
    password_env: _broker.PasswordEnv = None,
    password_file: _broker.PasswordFile = None,
    ca_file: _broker.CaFile = None,
    cert_file: _broker.CertFile = None,
    key_file: _broker.KeyFile = None,
    once: Annotated[bool, typer.Option("--once", help="Print the benches once, and quit.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show every bench on an MQTT broker, live, and mark those that have gone silent.

    On a terminal it is a table. Into a pipe, or with --json, it is a line for each change. Ctrl-C quits.
    """
    from contextlib import suppress

    from daq.cli._fleet import show_fleet
    from daq.monitor.event_loop import run_loop
    from daq.monitor.mqtt.watcher import Watcher

    endpoint = _broker.find_broker(
        bench,
        broker,
        username=username,
        password_env=password_env,
        password_file=password_file,
        ca_file=ca_file,
        cert_file=cert_file,
        key_file=key_file,
    )
    with suppress(KeyboardInterrupt):
        run_loop(show_fleet(Watcher(endpoint), endpoint.config.url, once=once, as_json=as_json))
