"""Finds a driver by its role and name, among ours and those that other packages declare."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from drivers.errors import UnknownDriverError
from drivers.roles import Connection, Identity

ROLES = ("generator", "amplifier", "meter", "scope", "selector", "interlock")

# Another package declares its drivers in this group, in the same form as the table below.
ENTRY_POINT_GROUP = "eed_daq.drivers"

_BUILT_IN = {
    "generator.keysight-33500b": "drivers.generators.keysight_33500b:Keysight33500B",
    "generator.agilent-33220a": "drivers.generators.agilent_33220a:Agilent33220A",
    "generator.keithley-2461": "drivers.generators.keithley_2461:Keithley2461",
    "amplifier.kepco-bop": "drivers.amplifiers.kepco_bop:KepcoBop",
    "amplifier.analogue": "drivers.amplifiers.analogue:AnalogueAmplifier",
    "meter.keysight-34401a": "drivers.meters.keysight_34401a:Keysight34401A",
    "meter.keysight-3446xa": "drivers.meters.keysight_3446xa:Keysight3446xA",
    "meter.keithley-2000": "drivers.meters.keithley_2000:Keithley2000",
    "meter.keithley-dmm6500": "drivers.meters.keithley_dmm6500:KeithleyDmm6500",
    "scope.keysight-infiniivision": "drivers.scopes.keysight_infiniivision:KeysightInfiniiVision",
    "scope.tektronix-mso": "drivers.scopes.tektronix_mso:TektronixMso",
    "scope.rigol-dho": "drivers.scopes.rigol_dho:RigolDho",
    "selector.keysight-34970a": "drivers.selectors.keysight_34970a:Keysight34970A",
    "interlock.serial-interlock": "drivers.interlocks.serial_interlock:SerialInterlock",
}


def names(role: str) -> list[str]:
    if role not in ROLES:
        raise UnknownDriverError(f"There is no role {role!r}. Choose from: {', '.join(ROLES)}.")
    return [key.partition(".")[2] for key in _declared() if key.startswith(f"{role}.")]


def create(role: str, name: str, connection: Connection) -> Any:
    """A driver that follows the role's protocol in `drivers.roles`. No link is touched."""
    if name not in (known := names(role)):
        raise UnknownDriverError(f"There is no {role} driver {name!r}. Choose from: {', '.join(known)}.")
    return _load(f"{role}.{name}")(connection)


def fitting(identity: Identity) -> tuple[str, str] | None:
    """The role and name of a driver whose `fits(identity)` claims this instrument."""
    for key in _declared():
        try:
            fits = getattr(_load(key), "fits", None)
        except UnknownDriverError:
            continue
        if fits and fits(identity):
            role, _, name = key.partition(".")
            return role, name
    return None


def describe_stranger(identity: Identity) -> str:
    """What answers where another instrument should, and what to do about it."""
    advice = "No installed driver fits it: check the address."
    if found := fitting(identity):
        role, name = found
        advice = f'The {role} driver "{name}" fits it: name that driver, or correct the address.'
    return f"{identity.maker} {identity.model} answers instead. {advice}"


@cache
def _declared() -> dict[str, EntryPoint]:
    declared = {key: EntryPoint(key, target, ENTRY_POINT_GROUP) for key, target in _BUILT_IN.items()}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        # Installing a package must never change what an existing bench file means.
        declared.setdefault(entry.name, entry)
    return declared


def _load(key: str) -> Callable[[Connection], Any]:
    entry = _declared()[key]
    try:
        driver: Callable[[Connection], Any] = entry.load()
    except Exception as error:
        raise UnknownDriverError(
            f"The driver {key} could not be loaded from {entry.value} ({error}). Reinstall its package."
        ) from error
    return driver
