"""The faults that can be asked for, and how they are written."""

import re
from typing import NamedTuple

from simulators.spec import Fault

SCPI_ROLES = ("generator", "amplifier", "meter", "scope", "selector")
ROLES = (*SCPI_ROLES, "interlock")


class FaultKind(NamedTuple):
    # One of the moments that `Circuit` announces for a device.
    moment: str
    default_role: str | None = None
    roles: tuple[str, ...] = ()


KINDS = {
    "door-open": FaultKind("connected", "interlock"),
    "link-drop": FaultKind("triggered", "generator", ROLES),
    "late-reply": FaultKind("connected", "meter", SCPI_ROLES),
    "garbled-reply": FaultKind("connected", "meter", SCPI_ROLES),
    "hung-instrument": FaultKind("connected", "generator", ROLES),
    "power-cycle": FaultKind("on-amplifier", "generator", ROLES),
    "setting-clipped": FaultKind("connected", "generator"),
    "scope-miss": FaultKind("stimulus", "scope"),
    "scope-clipped": FaultKind("stimulus", "scope"),
    "amp-saturate": FaultKind("stimulus"),
    "relay-welded": FaultKind("selected", "selector"),
    "route-welded": FaultKind("stimulus", "selector"),
    "open-bridge": FaultKind("connected"),
    "short": FaultKind("connected"),
    "dud": FaultKind("functioned"),
    "fired-short": FaultKind("functioned"),
}
FAULT_KINDS = tuple(KINDS)


def parse_fault(text: str) -> Fault:
    if not (match := re.fullmatch(r"([^:@]+)(?::([^:@]+))?@(\d{1,9})", text.strip(), re.ASCII)):
        raise ValueError(
            f"{text!r} is not a fault. Write KIND@NUMBER or KIND:ROLE@NUMBER, such as door-open@3. "
            "The number is a device's, and runs on from load to load."
        )
    fault = Fault(match[1], int(match[3]), match[2])
    check_fault(fault)
    return fault


def check_fault(fault: Fault) -> None:
    if fault.kind not in KINDS:
        raise ValueError(f"There is no fault {fault.kind!r}. Choose from: {', '.join(KINDS)}.")
    if fault.position < 1:
        raise ValueError(f"Devices count from 1, so {fault.kind} cannot strike at {fault.position}.")
    kind = KINDS[fault.kind]
    if fault.role not in (None, kind.default_role, *kind.roles):
        fix = (
            f"Choose from: {', '.join(kind.roles)}" if kind.roles else f"Write {fault.kind}@{fault.position}"
        )
        raise ValueError(f"The fault {fault.kind} cannot strike the role {fault.role!r}. {fix}.")


def role_of(fault: Fault) -> str | None:
    return fault.role or KINDS[fault.kind].default_role
