"""What a procedure is: a plan that knows what to do to each device, and how to read the results."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import ClassVar

from daq.bench.device import Device
from daq.bench.limits import Limits, spacing_s
from daq.config.bench import BenchConfig
from daq.config.model import Count, Probability, Section
from daq.config.plan import Plan
from daq.errors import InputError
from daq.findings import Findings
from daq.record.events import Corrected, Outcome, SessionFinished, Stimulus
from daq.record.session import DeviceHistory, Session


@dataclass(frozen=True)
class Options:
    """How to analyse a record. None leaves it to the plan."""

    reliability: float | None = None
    confidence: float | None = None
    scale: str | None = None
    link: str | None = None
    exclude: Collection[int] = ()
    # Bound a go/no-go test's level for functioning within `width_s`, from its times.
    timed: bool = False
    width_s: float | None = None

    def kept(self, session: Session) -> list[DeviceHistory]:
        return [device for device in session.devices.values() if device.number not in self.exclude]


@dataclass(frozen=True)
class Turn:
    """The device to take up next, and the temperature that the operator must have confirmed for it."""

    device: int
    temperature_C: float


class Test(Section):
    """The `[test]` table. `devices` counts results, so duds, rejects and unknowns are replaced."""

    devices: Count
    confidence: Probability = 0.95


class Procedure(Plan):
    uses_ramps: ClassVar[bool] = False
    heats_before_firing: ClassVar[bool] = False

    @property
    @abstractmethod
    def devices_planned(self) -> int: ...

    @property
    def level_unit(self) -> str | None:
        """The unit of the level that a design chooses, if one does."""
        return None

    @property
    def needs_repeated_exposure(self) -> bool:
        return self.heats_before_firing

    @property
    def may_expose_again(self) -> bool:
        return self.needs_repeated_exposure and self.device.allows_repeated_exposure and not self.uses_ramps

    @abstractmethod
    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        """The weakest and strongest stimuli that such a device could get, by the keys that ask for them."""

    @abstractmethod
    async def expose(self, device: Device, session: Session) -> None:
        """Test one device, which is inside its window. After a restart it may have shots already."""

    @abstractmethod
    def findings(self, session: Session, options: Options) -> Findings: ...

    def temperature_at(self, step: str | None) -> float:
        """In °C, at the stimuli of that step. With None, as the devices are first measured."""
        return self.lot.ambient_C

    def next_turn(self, session: Session, positions: int) -> Turn:
        return Turn(session.next_device, self.lot.ambient_C)

    def is_waiting(self, device: DeviceHistory) -> bool:
        """Whether an exposed device stays in the fixture for a later turn."""
        return False

    def counts(self, device: DeviceHistory) -> bool:
        """Whether a device gave a result."""
        return device.is_observed

    def results(self, session: Session) -> list[DeviceHistory]:
        return [device for device in session.devices.values() if device.finished and self.counts(device)]

    def fired_and_survivors(self, devices: Iterable[DeviceHistory]) -> tuple[list[DeviceHistory], list[int]]:
        """The devices that fired, and the numbers of those that survived to the end."""
        done = [device for device in devices if device.finished and self.counts(device)]
        fired = [device for device in done if device.outcome is Outcome.FIRE]
        return fired, [device.number for device in done if device.outcome is Outcome.NO_FIRE]

    def reason_to_stop_early(self, session: Session) -> str | None:
        return None

    def shortfall(self, device: DeviceHistory) -> str | None:
        """How a stimulus was measured to be less severe than the plan specifies, if one was."""
        return None

    def ending(self, session: Session) -> SessionFinished | None:
        """Why no more devices are to be tested, or None if more are."""
        results, planned, at_hand = len(self.results(session)), self.devices_planned, self.lot.devices_at_hand
        if results >= planned:
            return SessionFinished(reason=f"All {planned} devices of the plan have a result.")
        if reason := self.reason_to_stop_early(session):
            return SessionFinished(reason=reason)
        if at_hand and session.next_device > at_hand:
            return SessionFinished(
                reason=f"The lot ran out, with {results} of {planned} results.", complete=False
            )
        return None

    def is_reopened(self, session: Session) -> bool:
        """Whether a correction has left a finished session in need of more devices."""
        is_corrected = isinstance(session.latest(SessionFinished, Corrected), Corrected)
        return session.finished is not None and is_corrected and self.ending(session) is None

    def cautions(self, bench: BenchConfig) -> list[str]:
        """What the operator should know of this plan on this bench, before a device is spent."""
        return []

    def mistakes(self, bench: BenchConfig) -> list[str]:
        """Why this plan cannot run on this bench, each as "key: problem. Fix"."""
        mistakes = {}
        for resistance_ohm in self.device.window_ohm:
            for key, stimulus in self.extremes(resistance_ohm).items():
                if self.limits is None:
                    return ["limits: missing. Add a [limits] table with max_current and max_width"]
                loop_ohm = resistance_ohm + bench.limits.max_cable_resistance_ohm
                if objection := Limits(bench, self).objection(stimulus, loop_ohm):
                    mistakes[key] = f"for a {resistance_ohm:g} Ω device, {objection}. Bring it inside"
        for key, name in (("max_current", "max_current_A"), ("max_width", "max_width_s")):
            if self.limits and getattr(self.limits, name) > getattr(bench.limits, name):
                mistakes[f"limits.{key}"] = f"is past the bench's limits.{key}. Lower it"
        if self.needs_repeated_exposure and not self.device.allows_repeated_exposure:
            mistakes["device.allows_repeated_exposure"] = (
                "this procedure heats a device before firing it. If that changes nothing, set it true"
            )
        if self.lot.first_position > bench.positions:
            mistakes["lot.first_position"] = f"the bench has {bench.positions} position(s). Lower it"
        if (at_hand := self.lot.devices_at_hand) and at_hand < self.devices_planned:
            mistakes["lot.size"] = (
                f"the test needs {self.devices_planned} devices, not {at_hand}. Change either"
            )
        found = [f"{key}: {mistake}" for key, mistake in mistakes.items()]
        try:
            spacing_s(self)
        except InputError as error:
            found.append(str(error))
        return found

    @property
    def firing_rise_C(self) -> float:
        """How far above ambient the bridge fires, or NaN if the plan does not say."""
        critical_C = self.device.critical_temperature_C
        return math.nan if critical_C is None else critical_C - self.lot.ambient_C

    def require_critical_temperature(self) -> None:
        if not self.firing_rise_C > 0:
            raise InputError(
                "device.critical_temperature: this procedure needs the temperature at which the bridge "
                'fires, above lot.ambient. Add one, such as "322 °C"'
            )


def pulse_of_power(power_W: float, width_s: float, resistance_ohm: float) -> Stimulus:
    return Stimulus(current_A=math.sqrt(power_W / resistance_ohm), width_s=width_s)
