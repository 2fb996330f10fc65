"""How a command learns which broker to talk to."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.errors import InputError

if TYPE_CHECKING:
    from daq.monitor.mqtt.endpoint import Endpoint


BrokerBench = Annotated[
    Path | None, typer.Option("--bench", metavar="FILE", help="Use the broker of this bench file's [mqtt].")
]
BrokerUrl = Annotated[
    str | None,
    typer.Option("--broker", metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."),
]
Username = Annotated[str | None, typer.Option(metavar="NAME", help="The user name on the broker.")]
PasswordEnv = Annotated[
    str | None, typer.Option(metavar="NAME", help="The environment variable that holds the password.")
]
PasswordFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The file that holds the password.")]
CaFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The CA that signed the broker's certificate.")
]
CertFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A client certificate.")]
KeyFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The client certificate's key.")]


def find_broker(bench: Path | None, url: str | None, **login: str | Path | None) -> "Endpoint":
    """The broker of a bench file, or of the flags, which `login` names as `[mqtt]` does."""
    from pydantic import ValidationError

    from daq.config.monitoring import MqttConfig
    from daq.monitor.mqtt.endpoint import Endpoint

    if bench is not None:
        if url is not None or any(login.values()):
            raise InputError("--bench gives the broker and the login, so leave out the other broker flags.")
        return _broker_of(bench)
    if url is None:
        raise InputError("Name the broker, with --broker mqtt://HOST:PORT or --bench FILE.")
    try:
        return Endpoint(MqttConfig.model_validate({"url": url} | login), Path())
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        for key in login:
            cause = cause.replace(key, f"--{key.replace('_', '-')}")
        raise InputError(f"Check the broker flags: {cause}.") from None


def _broker_of(bench: Path) -> "Endpoint":
    from daq.config.bench import load_bench
    from daq.monitor.mqtt.endpoint import Endpoint

    config = load_bench(bench).mqtt
    if config is None:
        raise InputError(f"{bench} has no [mqtt] table. Add one with the broker's url, or use --broker.")
    return Endpoint(config, bench.parent)
