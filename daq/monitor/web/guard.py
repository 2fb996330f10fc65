"""Who may see the page, and who may use its two controls."""

import secrets
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from daq.monitor.access import is_loopback

Controls = Literal["open", "token", "off"]


@dataclass(frozen=True)
class Guard:
    on_loopback: bool
    token: str | None = field(repr=False)

    @property
    def controls(self) -> Controls:
        if self.token is not None:
            return "token"
        return "open" if self.on_loopback else "off"

    def check_viewer(self, headers: Headers) -> None:
        """Another site can point its own name at 127.0.0.1, but the browser still sends that name."""
        if self.on_loopback and not is_loopback(_host_name(headers.get("host", ""))):
            raise HTTPException(403, "Open this page as localhost or 127.0.0.1.")

    def check_commander(self, headers: Headers) -> None:
        if self.controls == "off":
            raise HTTPException(403, "Pause and abort are off: the bench file's [web] table names no token.")
        if _is_from_another_site(headers):
            raise HTTPException(403, "Only the bench's own page may pause or abort.")
        # A form cannot send this type, and another site's script would need a consent that is never given.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise HTTPException(415, "Send the command with Content-Type: application/json.")
        offered = headers.get("authorization", "").encode()
        if self.token is not None and not secrets.compare_digest(offered, f"Bearer {self.token}".encode()):
            raise HTTPException(401, "The token is missing or wrong.", {"WWW-Authenticate": "Bearer"})


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_from_another_site(headers: Headers) -> bool:
    # The browser's own word comes first, since a reverse proxy changes Host but not Origin.
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] != "same-origin"
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
