"""The bench's instruments as a set: built from the bench file, identified, and made safe together."""

import asyncio
import re
from collections.abc import Awaitable, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

from daq.bench.addresses import resolved
from daq.bench.ledger import Badge
from daq.bench.limits import meter_range_ohm
from daq.config.bench import BenchConfig, BenchFile
from daq.config.loading import as_listed, choose_from, refusal
from daq.config.plan import DeviceRating
from daq.record import events
from daq.record.lock import claim
from drivers import registry
from drivers.amplifiers.analogue import AnalogueAmplifier
from drivers.errors import InstrumentError, LinkError, SettingError, UnknownDriverError
from drivers.roles import (
    Amplifier,
    AmplifierSetup,
    Connection,
    CurrentSource,
    Generator,
    Identity,
    Instrument,
    Interlock,
    Meter,
    Scope,
    Selector,
    SerialFormat,
    Source,
    lateness_s,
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
        # A source of current has its amplifier inside, where nothing else can switch it.
        self.amplifier: Amplifier = drivers.get("amplifier") or AnalogueAmplifier(Connection(""))
        self.meter: Meter = drivers["meter"]
        self.scope: Scope = drivers["scope"]
        self.selector: Selector | None = drivers.get("selector")
        self.interlock: Interlock = drivers["interlock"]
        if mistake := _fit_to_output_stage(self.generator, self._config):
            raise refusal(bench.path, [mistake])
        if self.selector is None and not self.amplifier.switchable:
            what = "An amplifier with no remote control" if bench.config.amplifier else "A source of current"
            raise refusal(bench.path, [f"selector: missing. {what} needs one to disconnect it"])

    @property
    def warnings(self) -> list[str]:
        """What the operator and the record must be told of them, once they are identified."""
        if not (late_s := lateness_s(self.interlock)):
            return []
        return [
            f"The interlock's serial server reads the door and the key only every {late_s:g} s. A stimulus "
            "can start that long after the door has opened, and a shorter opening can go unseen. Only the "
            "hard-wired interlock covers this. A local serial port has no such delay."
        ]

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
        """Connect to all of them. The error names every one that is absent or of another model.

        It is a LinkError if none answers.
        """
        roles = [role for role in self._all if not (keep_interlock and role == "interlock")]
        identities, failures = await _each({role: self._all[role].connect() for role in roles})
        if failures:
            is_silent = not identities and all(isinstance(each, LinkError) for each in failures.values())
            kind = LinkError if is_silent else InstrumentError
            raise kind("\n".join(f"  {role}: {error}" for role, error in failures.items()))
        self._identities |= identities
        return tuple(self._describe(role) for role in self._all)

    async def initialise(self, device: DeviceRating | None) -> None:
        """Put each in a known state, the selector first so that no load is connected meanwhile."""
        config, amplifier = self._config, self._config.output_stage
        if self.selector and config.selector:
            await self.selector.initialise(frozenset(config.selector.channels))
        setup = AmplifierSetup(amplifier.gain.mode, config.limits.max_current_A, amplifier.max_voltage_V)
        await self.amplifier.initialise(setup)
        await self.generator.initialise(config.generator.load_ohm, config.max_command_V)
        range_ohm = meter_range_ohm(self.meter.test_currents_A, device)
        await self.meter.initialise(range_ohm, config.meter.line_cycles)
        await self.scope.initialise()

    async def make_safe(self) -> dict[str, str]:
        """Cut every path at once. Returns why, for each one that could not be confirmed."""
        sources: dict[str, Source] = {"amplifier": self.amplifier, "generator": self.generator}
        if self.selector:
            sources["selector"] = self.selector
        _, failures = await _each({role: source.make_safe() for role, source in sources.items()})
        return {role: str(error) for role, error in failures.items()}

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


def _fit_to_output_stage(generator: Generator, config: BenchConfig) -> str | None:
    """Give a source of current its limits. Returns the bench file's mistake, if there is one."""
    name = f'"{config.generator.driver}"'
    if not isinstance(generator, CurrentSource):
        return None if config.amplifier else f"amplifier: missing. The generator {name} needs one"
    if config.amplifier:
        return f"amplifier: {name} drives the load itself. Remove the table, and add generator.max_voltage"
    try:
        generator.limit_output(config.limits.max_current_A, config.output_stage.max_voltage_V)
    except SettingError as error:
        return f"limits.max_current, generator.max_voltage: {error}. Lower them"
    return None


def _build_drivers(bench: BenchFile) -> dict[str, Any]:
    drivers, mistakes = {}, []
    roles_at: dict[str, str] = {}
    for role, config in bench.config.instruments.items():
        other = roles_at.setdefault(config.address.lower(), role)
        # Port 0 leaves it to the simulators to choose one.
        if other != role and config.address and not re.search(r":0(::SOCKET)?$", config.address):
            mistakes.append(f"{role}.address: is that of the {other} too. Give each its own")
        known = registry.names(role)
        if (name := as_listed(config.driver, known)) not in known:
            mistakes.append(
                f'{role}.driver: "{config.driver}" is unknown. {choose_from(config.driver, known)}'
            )
            continue
        serial = SerialFormat(**config.serial.model_dump())
        connection = Connection(config.address, config.timeout_s, bench.config.visa_library, serial)
        try:
            drivers[role] = registry.create(role, name, connection)
        except UnknownDriverError as error:
            mistakes.append(f"{role}.driver: {error}")
        except (ValueError, InstrumentError) as error:
            mistakes.append(f"{role}.address: {error}")
    if mistakes:
        raise refusal(bench.path, mistakes)
    return drivers


async def _each(calls: Mapping[str, Awaitable[Result]]) -> tuple[dict[str, Result], dict[str, BaseException]]:
    """Run the calls side by side, so that a stuck one delays no other. Returns results and failures."""
    outcomes = dict(zip(calls, await asyncio.gather(*calls.values(), return_exceptions=True), strict=True))
    results = {role: value for role, value in outcomes.items() if not isinstance(value, BaseException)}
    return results, {role: value for role, value in outcomes.items() if isinstance(value, BaseException)}
