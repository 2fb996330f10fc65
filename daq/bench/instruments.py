"""The bench's instruments as a set: built from the bench file, identified, and made safe together."""

import asyncio
import re
from collections.abc import Awaitable, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

from daq.bench.addresses import resolved
from daq.bench.ledger import Badge
from daq.bench.limits import meter_range_ohm
from daq.config.bench import BenchFile
from daq.config.loading import choose_from, refusal
from daq.config.plan import DeviceRating
from daq.record import events
from daq.record.lock import claim
from drivers import registry
from drivers.errors import InstrumentError, UnknownDriverError
from drivers.roles import (
    Amplifier,
    AmplifierSetup,
    Connection,
    Generator,
    Identity,
    Instrument,
    Interlock,
    Meter,
    Scope,
    Selector,
    SerialFormat,
    Source,
)

Result = TypeVar("Result")


class Instruments:
    """Building them touches no link, so it also checks the bench file's drivers and addresses."""

    def __init__(self, bench: BenchFile) -> None:
        self._config = bench.config
        drivers = _build_drivers(bench)
        self._all: dict[str, Instrument] = drivers
        self._identities: dict[str, Identity] = {}
        self._addresses: dict[str, frozenset[str]] = {}
        self._claimed: set[str] = set()
        self.generator: Generator = drivers["generator"]
        self.amplifier: Amplifier = drivers["amplifier"]
        self.meter: Meter = drivers["meter"]
        self.scope: Scope = drivers["scope"]
        self.selector: Selector | None = drivers.get("selector")
        self.interlock: Interlock = drivers["interlock"]
        if self.selector is None and not self.amplifier.switchable:
            raise refusal(
                bench.path,
                ["selector: missing. An amplifier with no remote control needs one to disconnect it"],
            )

    def claim(self) -> ExitStack:
        """Take every address, so that no second program can share even one instrument."""
        with ExitStack() as claims:
            for role, config in self._config.instruments.items():
                self._addresses[role] = resolved(config.address)
                # The released program locks the address as it is written.
                self._take(claims, role, [*self._addresses[role], config.address.lower()])
            return claims.pop_all()

    def claim_serials(self, claims: ExitStack) -> None:
        """One instrument may answer at several ports."""
        for role, badge in self.badges.items():
            self._take(claims, role, [badge.serial or ""])

    def _take(self, claims: ExitStack, role: str, names: list[str]) -> None:
        in_use = (
            f"Another daq already owns this bench's {role}, at {self._config.instruments[role].address}. "
            "See what it is doing with daq status, or stop it."
        )
        for name in sorted({*names} - {"", *self._claimed}):
            claims.callback(claim(name, in_use).release)
            self._claimed.add(name)
            claims.callback(self._claimed.discard, name)

    @property
    def badges(self) -> dict[str, Badge]:
        """Of the instruments that can be told from others. Some report a serial number of 0."""
        badges = {}
        for role, identity in self._identities.items():
            serial = f"{identity.model} {identity.serial}" if identity.serial.strip("0 ") else None
            if serial or self._addresses.get(role):
                badges[role] = Badge(serial=serial, addresses=self._addresses.get(role, frozenset()))
        return badges

    async def identify(self, *, keep_interlock: bool = False) -> tuple[events.Instrument, ...]:
        """Connect to all of them. The error names every one that is absent or of another model."""
        roles = [role for role in self._all if not (keep_interlock and role == "interlock")]
        identities, failures = await _each({role: self._all[role].connect() for role in roles})
        if failures:
            raise InstrumentError("\n".join(f"  {role}: {error}" for role, error in failures.items()))
        self._identities |= identities
        return tuple(self._describe(role) for role in self._all)

    async def initialise(self, device: DeviceRating | None) -> None:
        """Put each in a known state, the selector first so that no load is connected meanwhile."""
        config, amplifier = self._config, self._config.amplifier
        if self.selector and config.selector:
            await self.selector.initialise(frozenset(config.selector.channels))
        setup = AmplifierSetup(amplifier.gain.mode, config.limits.max_current_A, amplifier.max_voltage_V)
        await self.amplifier.initialise(setup)
        await self.generator.initialise(config.generator.load_ohm, config.generator.max_output_V)
        range_ohm = meter_range_ohm(self.meter.test_currents_A, device)
        await self.meter.initialise(range_ohm, config.meter.line_cycles)
        await self.scope.initialise()

    async def make_safe(self) -> dict[str, str]:
        """Cut every path at once. Returns why, for each one that could not be confirmed."""
        sources: dict[str, Source] = {"amplifier": self.amplifier, "generator": self.generator}
        if self.selector:
            sources["selector"] = self.selector
        _, failures = await _each({role: source.make_safe() for role, source in sources.items()})
        return failures

    async def close(self) -> None:
        await _each({role: instrument.close() for role, instrument in self._all.items()})

    def _describe(self, role: str) -> events.Instrument:
        config, identity = self._config.instruments[role], self._identities[role]
        return events.Instrument(
            role=role,
            driver=config.driver,
            address=config.address,
            simulated=identity.simulated,
            calibration_due=config.calibration_due.isoformat() if config.calibration_due else None,
            **vars(identity),
        )


def _build_drivers(bench: BenchFile) -> dict[str, Any]:
    drivers, mistakes = {}, []
    roles_at: dict[str, str] = {}
    for role, config in bench.config.instruments.items():
        other = roles_at.setdefault(config.address.lower(), role)
        # Port 0 leaves it to the simulators to choose one.
        if other != role and config.address and not re.search(r":0(::SOCKET)?$", config.address):
            mistakes.append(f"{role}.address: is that of the {other} too. Give each its own")
        if config.driver not in (known := registry.names(role)):
            mistakes.append(
                f'{role}.driver: "{config.driver}" is unknown. {choose_from(config.driver, known)}'
            )
            continue
        serial = SerialFormat(**config.serial.model_dump())
        connection = Connection(config.address, config.timeout_s, bench.config.visa_library, serial)
        try:
            drivers[role] = registry.create(role, config.driver, connection)
        except UnknownDriverError as error:
            mistakes.append(f"{role}.driver: {error}")
        except (ValueError, InstrumentError) as error:
            mistakes.append(f"{role}.address: {error}")
    if mistakes:
        raise refusal(bench.path, mistakes)
    return drivers


async def _each(calls: Mapping[str, Awaitable[Result]]) -> tuple[dict[str, Result], dict[str, str]]:
    """Run the calls side by side, so that a stuck one delays no other. Returns results and failures."""
    outcomes = dict(zip(calls, await asyncio.gather(*calls.values(), return_exceptions=True), strict=True))
    results = {role: value for role, value in outcomes.items() if not isinstance(value, BaseException)}
    return results, {role: str(outcomes[role]) for role in calls if role not in results}
