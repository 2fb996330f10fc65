"""The bench file's `[mqtt]` and `[web]` tables.

The file's text goes into every record and out to the broker, so it only says where a secret is kept.
"""

import re
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from daq.config.model import Name, Section, Switch

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_SECRET_KEY = re.compile(r"pass|pwd|token|secret", re.IGNORECASE)


def _broker_url(url: str) -> str:
    # No message repeats the URL, since a mistyped one may hold a password anywhere.
    if "@" in url:
        raise ValueError(
            "the URL must not hold a user name or a password. "
            "Give the name as username, and say where the password is with password_env or password_file"
        )
    try:
        parts = urlsplit(url)
        is_plain = parts.hostname and parts.port != 0 and not (parts.path.strip("/") or parts.query)
        if parts.scheme in _DEFAULT_PORTS and is_plain and not parts.fragment and " " not in url:
            return url
    except ValueError:
        pass
    raise ValueError('this is not a broker\'s URL. Write "mqtt://HOST:PORT", or "mqtts://HOST:PORT" for TLS')


def _variable_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise ValueError('this is not the name of an environment variable. Write one such as "DAQ_SECRET"')
    return name


VariableName = Annotated[str, AfterValidator(_variable_name)]


def _check_secret_keys(table: Any, secret: str) -> Any:
    if isinstance(table, dict):
        places = (f"{secret}_env", f"{secret}_file")
        for key in table:
            if _SECRET_KEY.search(key) and key not in places:
                raise ValueError(
                    f"{key} cannot stand here: the bench file is copied into every record, so it holds no "
                    f"secret. Name an environment variable with {places[0]}, or a file with {places[1]}"
                )
        if all(table.get(place) is not None for place in places):
            raise ValueError(f"both {places[0]} and {places[1]} are given. Keep one")
    return table


class MqttConfig(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: Annotated[str, AfterValidator(_broker_url)]
    remote_commands: Switch = False
    username: Name | None = None
    password_env: VariableName | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    client_id: Name | None = None

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def port(self) -> int:
        parts = urlsplit(self.url)
        return parts.port or _DEFAULT_PORTS[parts.scheme]

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, table: Any) -> Any:
        return _check_secret_keys(table, "password")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a user name. Add username")
        if self.key_file and not self.cert_file:
            raise ValueError("a key needs its certificate. Add cert_file")
        if (self.ca_file or self.cert_file) and not self.uses_tls:
            raise ValueError(
                "certificates are given, but mqtt:// does not use TLS. Write mqtts:// in the URL"
            )
        return self


class WebConfig(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    host: Name = "127.0.0.1"
    # 0 takes any free port.
    port: Annotated[int, Field(ge=0, le=65535, strict=True)] = 8080
    token_env: VariableName | None = None
    token_file: Path | None = None

    @model_validator(mode="before")
    @classmethod
    def _holds_no_token(cls, table: Any) -> Any:
        return _check_secret_keys(table, "token")
