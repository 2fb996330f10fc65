"""What an address leads to, however it is spelled."""

import os
import re
import socket

_NETWORK = re.compile(
    r"(?:tcpip\d*::|rfc2217://)(?P<host>\[[^\]]+\]|[^:/]+)(?:::?(?P<port>\d+)(?:::socket)?|(?P<device>::.*?)??(?:::instr)?)(?:\?.*)?"
)


def resolved(address: str) -> frozenset[str]:
    """Two addresses lead to one instrument if these overlap. It may look a host's name up, and so block."""
    address = address.strip()
    lower = address.lower()
    if not address:
        return frozenset()
    if network := _NETWORK.fullmatch(lower):
        service = int(network["port"]) if network["port"] else (network["device"] or "::inst0")[2:]
        return frozenset(f"{host} {service}" for host in _hosts(network["host"].strip("[]")))
    if bus := re.fullmatch(r"(gpib|usb)(\d*)::(.*?)(?:::instr)?", lower):
        fields = [_number(field) for field in bus[3].split("::")]
        # A USB instrument is found by its maker, product and serial number, on whichever board.
        place = fields[:3] if bus[1] == "usb" else [str(int(bus[2] or 0)), *fields]
        return frozenset({" ".join([bus[1], *place])})
    port = re.sub(r"(?i)^asrl|::instr$", "", address)
    if com := re.fullmatch(r"(?i)(?:\\\\\.\\)?(?:com)?(\d+)", port):
        return frozenset({f"com{int(com[1])}"})
    return frozenset({os.path.realpath(port) if port.startswith("/") else port.lower()})


def _hosts(name: str) -> set[str]:
    try:
        return {str(found[4][0]) for found in socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)}
    except (OSError, UnicodeError):
        # Connecting will fail too, with the better message.
        return {name}


def _number(field: str) -> str:
    return str(int(field, 16 if "x" in field else 10)) if re.fullmatch(r"0x[\da-f]+|\d+", field) else field
