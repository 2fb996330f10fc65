"""The two-factor experiment of NBS Technical Note 1094: hold width or power, and raise the other."""

import math
import random
from collections import Counter
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from daq.bench.device import Device
from daq.config.bench import parse_bench
from daq.config.model import Count, Probability, Seconds, Section, Switch, Watts, in_unit
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.width_power import width_power_findings
from daq.procedures.procedure import Options, pulse_of_power
from daq.procedures.steps import Stepped, bracket_J
from daq.record.events import Stimulus
from daq.record.session import DeviceHistory, Session
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, ThermalLot, TimeConstant, heat_kept
from daq.stats.width_power import FeasibleRegion, Firings


class Group(NamedTuple):
    fixed: Literal["width", "power"]
    value: float
    # The share of a pulse's energy that its step stands for.
    kept: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.fixed} {format_quantity(self.value, 's' if self.fixed == 'width' else 'W', digits=6)}"

    def pulse(self, energy_J: float, resistance_ohm: float) -> Stimulus:
        if self.fixed == "width":
            return pulse_of_power(energy_J / self.kept / self.value, self.value, resistance_ohm)
        return pulse_of_power(self.value, energy_J / self.value, resistance_ohm)


class WidthPowerTest(Section):
    widths_s: Annotated[tuple[Seconds, ...], Field(min_length=1)]
    powers_W: tuple[Watts, ...]
    devices_per_group: Count
    # The feasible region ends at a twentieth of this. Without it, device.time_constant stands in.
    mean_time_constant_s: Seconds | None = None
    # The wire cools during the pulses, and the steps and the result are of the energy that it keeps.
    long_pulses: Switch = False
    reliability: Probability = 0.999
    confidence: Probability = 0.95


class Thermal(Section):
    """The `[thermal]` table, which daq propose writes. It carries the firing likelihood to every width."""

    time_constant_lower_s: Annotated[float, Field(ge=0), in_unit("s")]
    time_constant_upper_s: Seconds
    steady_power_W: Watts
    steady_power_sd_W: Watts
    ramp_devices: Annotated[Count, Field(ge=2)]


class WidthPower(Stepped):
    test: WidthPowerTest
    thermal: Thermal | None = None

    @property
    def _lot(self) -> ThermalLot | None:
        if not (known := self.thermal) or not (mean_s := self.test.mean_time_constant_s):
            return None
        interval_s = known.time_constant_lower_s, known.time_constant_upper_s
        tau = TimeConstant(mean_s, *interval_s, self.device.time_constant_s)
        return ThermalLot(tau, known.steady_power_W, known.steady_power_sd_W, known.ramp_devices)

    @property
    def _groups(self) -> dict[str, Group]:
        tau_s = self._lot.tau.mean_s if self._lot and self.test.long_pulses else math.inf
        groups = [Group("width", width_s, heat_kept(width_s, tau_s)) for width_s in self.test.widths_s]
        groups += [Group("power", power_W) for power_W in self.test.powers_W]
        return {group.name: group for group in groups}

    @property
    def devices_planned(self) -> int:
        return len(self._groups) * self.test.devices_per_group

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        return {
            f"{key} at {name}": group.pulse(energy_J, resistance_ohm)
            for name, group in self._groups.items()
            for key, energy_J in self.steps.ends_J.items()
        }

    async def expose(self, device: Device, session: Session) -> None:
        name = (device.shots and device.shots[0].step) or self._next_group(session)
        await self.raise_until_fire(device, self._groups[name].pulse, step=name)

    def results(self, session: Session) -> list[DeviceHistory]:
        """A group that a correction has overfilled does not make up for another."""
        results = super().results(session)
        groups = ([device for device in results if device.shots[0].step == name] for name in self._groups)
        return [device for group in groups for device in group[: self.test.devices_per_group]]

    def _next_group(self, session: Session) -> str:
        """The groups run in a seeded random order, each until it is full."""
        # Only random() is promised to give the same numbers in every Python.
        chance = random.Random(session.started.seed)
        order = sorted(self._groups, key=lambda _: chance.random())
        done = Counter(device.shots[0].step for device in self.results(session))
        return next(name for name in order if done[name] < self.test.devices_per_group)

    def findings(self, session: Session, options: Options) -> Findings:
        fired, survivors = self.fired_and_survivors(session.devices.values())
        powers_W = [device.shots[-1].power_W or 0.0 for device in fired]
        brackets_J = [bracket_J(device) for device in fired]
        firings = Firings(
            device=[device.number for device in fired],
            fixed=[self._groups[device.shots[0].step or ""].fixed for device in fired],
            width_s=[fired_J / power_W for (_, fired_J), power_W in zip(brackets_J, powers_W, strict=True)],
            power_W=powers_W,
            resistance_ohm=[device.resistance_ohm or 0.0 for device in fired],
            survived_energy_J=[survived_J for survived_J, _ in brackets_J],
        )
        bench = parse_bench(session.started.bench_text, session.path)
        short_s = (self.test.mean_time_constant_s or self.device.time_constant_s) / WIDTHS_PER_TIME_CONSTANT
        return width_power_findings(
            firings,
            exclude=[number for number in options.exclude if number in (*firings.device, *survivors)],
            proportion=options.reliability or self.test.reliability,
            confidence=options.confidence or self.test.confidence,
            time_constant_s=self.device.time_constant_s,
            feasible=FeasibleRegion(
                2 * bench.limits.min_width_s, math.inf if self.test.long_pulses else short_s
            ),
            survivors=survivors,
            thermal=self._lot,
            long_pulses=self.test.long_pulses,
        )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        test, lot = self.test, self._lot
        if test.long_pulses and (test.powers_W or not self.thermal):
            raise InputError(
                "test.long_pulses: needs powers = [] and a [thermal] table. Have daq propose write the plan"
            )
        if not (test.long_pulses or test.powers_W):
            raise InputError("test.powers: is empty. Give one or more")
        if self.thermal and not (lot and lot.tau.lower_s <= lot.tau.mean_s <= lot.tau.upper_s):
            raise InputError("test.mean_time_constant: give one, between those of the [thermal] table")
        return self
