"""`daq watch`: every bench on a broker, live."""

from typing import Annotated

import typer

from daq.cli.options import broker as login
from daq.cli.options.output import JsonFlag


def command(
    broker: login.BrokerUrl = None,
    bench: login.BrokerBench = None,
    username: login.Username = None,
    password_env: login.PasswordEnv = None,
    password_file: login.PasswordFile = None,
    ca_file: login.CaFile = None,
    cert_file: login.CertFile = None,
    key_file: login.KeyFile = None,
    once: Annotated[bool, typer.Option("--once", help="Print the benches once, and quit.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show every bench on an MQTT broker, live.

    It marks those that have gone silent.
    On a terminal it is a table. Into a pipe, or with --json, it is a line for each change. Ctrl-C quits.
    """
    from contextlib import suppress

    from daq.monitor.event_loop import run_loop
    from daq.monitor.mqtt.watcher import Watcher
    from daq.terminal.fleet import show_fleet

    endpoint = login.find_broker(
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
