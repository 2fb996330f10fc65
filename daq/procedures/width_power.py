"""The two-factor experiment of NBS Technical Note 1094: hold width or power, and raise the other."""

import random
from collections import Counter
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from daq.bench.device import Device
from daq.config.bench import parse_bench
from daq.config.model import Count, Probability, Seconds, Section, Watts
from daq.config.units import format_quantity
from daq.findings import Findings
from daq.findings.width_power import width_power_findings
from daq.procedures.procedure import Options, pulse_of_power
from daq.procedures.steps import Stepped, bracket_J
from daq.record.events import Stimulus
from daq.record.session import DeviceHistory, Session
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT
from daq.stats.width_power import FeasibleRegion, Firings


class Group(NamedTuple):
    fixed: Literal["width", "power"]
    value: float

    @property
    def name(self) -> str:
        return f"{self.fixed} {format_quantity(self.value, 's' if self.fixed == 'width' else 'W', digits=6)}"

    def pulse(self, energy_J: float, resistance_ohm: float) -> Stimulus:
        if self.fixed == "width":
            return pulse_of_power(energy_J / self.value, self.value, resistance_ohm)
        return pulse_of_power(self.value, energy_J / self.value, resistance_ohm)


class WidthPowerTest(Section):
    widths_s: Annotated[tuple[Seconds, ...], Field(min_length=1)]
    powers_W: Annotated[tuple[Watts, ...], Field(min_length=1)]
    devices_per_group: Count
    # The feasible region ends at a twentieth of this. Without it, device.time_constant stands in.
    mean_time_constant_s: Seconds | None = None
    reliability: Probability = 0.999
    confidence: Probability = 0.95


class WidthPower(Stepped):
    test: WidthPowerTest

    @property
    def _groups(self) -> dict[str, Group]:
        groups = [Group("width", width_s) for width_s in self.test.widths_s]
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
        time_constant_s = self.test.mean_time_constant_s or self.device.time_constant_s
        return width_power_findings(
            firings,
            exclude=[number for number in options.exclude if number in (*firings.device, *survivors)],
            proportion=options.reliability or self.test.reliability,
            confidence=options.confidence or self.test.confidence,
            time_constant_s=self.device.time_constant_s,
            feasible=FeasibleRegion(2 * bench.limits.min_width_s, time_constant_s / WIDTHS_PER_TIME_CONSTANT),
            survivors=survivors,
        )
