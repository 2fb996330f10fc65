"""Where secrets are kept, and which addresses stay on this computer."""

import ipaddress
import os
from pathlib import Path

from daq.config.text import read_text
from daq.errors import InputError


def read_secret(name: str, variable: str | None, file: Path | None, folder: Path) -> str | None:
    """The secret that an environment variable or a file holds, or None if neither is named."""
    if variable is not None:
        if not os.environ.get(variable):
            raise InputError(f"The environment variable {variable} is not set. Set it to {name}.")
        return os.environ[variable]
    if file is None:
        return None
    path = folder / file.expanduser()
    try:
        secret = read_text(path).strip("\n")
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}.") from None
    if not secret or "\n" in secret:
        raise InputError(f"{path} must hold {name} on one line, and nothing else.")
    return secret


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
