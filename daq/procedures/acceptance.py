"""Lot acceptance: each device must survive the no-fire dwell, and then fire in time at the all-fire pulse."""

import math
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.bench.device import Device
from daq.config.model import Amperes, Seconds, Section, Watts
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.acceptance import AcceptanceResult, acceptance_findings
from daq.procedures.procedure import Options, Procedure, Test
from daq.record.events import Outcome, Stimulus
from daq.record.session import DeviceHistory, Session


class AcceptanceTest(Test):
    allowed_failures: Annotated[int, Field(ge=0, strict=True)] = 0


class NoFireDwell(Section):
    """With both a current and a power, each device gets whichever is greater for it."""

    current_A: Amperes | None = None
    power_W: Watts | None = None
    dwell_s: Seconds

    def stimulus(self, resistance_ohm: float) -> Stimulus:
        current_A = max(self.current_A or 0, math.sqrt((self.power_W or 0) / resistance_ohm))
        return Stimulus(current_A=current_A, width_s=self.dwell_s)

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if not (self.current_A or self.power_W):
            raise InputError("it has no level. Add current, power, or both")
        return self


class AllFirePulse(Section):
    current_A: Amperes
    width_s: Seconds
    max_time_to_function_s: Seconds

    @property
    def stimulus(self) -> Stimulus:
        return Stimulus(current_A=self.current_A, width_s=self.width_s)


class Acceptance(Procedure):
    heats_before_firing = True
    test: AcceptanceTest
    no_fire: NoFireDwell
    all_fire: AllFirePulse

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        return {"no_fire": self.no_fire.stimulus(resistance_ohm), "all_fire": self.all_fire.stimulus}

    async def expose(self, device: Device, session: Session) -> None:
        # The bench measures the resistance after every stimulus, and a change is not a no-fire.
        if not device.shots:
            await device.apply(self.no_fire.stimulus(device.resistance_ohm), step="no-fire")
        dwell, *all_fire = device.shots
        if dwell.outcome is Outcome.NO_FIRE and dwell.as_asked and not all_fire:
            await device.apply(self.all_fire.stimulus, step="all-fire")

    def counts(self, device: DeviceHistory) -> bool:
        return self._result(device).passed is not None

    def reason_to_stop_early(self, session: Session) -> str | None:
        failures = sum(self._result(device).passed is False for device in self.results(session))
        return "The lot has failed, so no more are spent." if failures > self.test.allowed_failures else None

    def findings(self, session: Session, options: Options) -> Findings:
        found = acceptance_findings(
            [self._result(device) for device in options.kept(session) if device.finished and device.shots],
            required=self.test.devices,
            allowed_failures=self.test.allowed_failures,
            confidence=options.confidence or self.test.confidence,
            time_limit_s=self.all_fire.max_time_to_function_s,
        )
        return replace(found, method=f"{found.method} {self._levels_in_words()}")

    def _levels_in_words(self) -> str:
        dwell, pulse = self.no_fire, self.all_fire
        levels = [
            format_quantity(level, unit)
            for level, unit in ((dwell.current_A, "A"), (dwell.power_W, "W"))
            if level
        ]
        either = ", whichever is greater," if len(levels) > 1 else ""
        return (
            f"The dwell was {' or '.join(levels)}{either} for {format_quantity(dwell.dwell_s, 's')}, and the "
            f"pulse {format_quantity(pulse.current_A, 'A')} for {format_quantity(pulse.width_s, 's')}."
        )

    def _result(self, device: DeviceHistory) -> AcceptanceResult:
        if len(device.shots) < 2:
            passed, failure = self._judge_dwell(device)
            return AcceptanceResult(device.number, failure, passed, None, None)
        passed, failure = self._judge_all_fire(device)
        return AcceptanceResult(device.number, failure, True, passed, device.shots[-1].time_to_function_s)

    # A device is passed over only for a fault of the bench. If its own behaviour could get it replaced by
    # a spare, a bad lot would pass.

    def _judge_dwell(self, device: DeviceHistory) -> tuple[bool | None, str | None]:
        """Whether it passed, or None if that was not observed, and why it failed."""
        shot = device.last_shot
        if shot is None or (not shot.as_asked and (shot.current_A or 0) > shot.stimulus.current_A):
            return None, None
        if device.outcome is Outcome.FIRE or (shot.output_seen and not device.correction):
            return False, "fired in the no-fire dwell"
        if shot.bridge not in ("intact", None) or device.outcome is Outcome.DUD:
            return False, "its bridge did not survive the no-fire dwell"
        return (True if shot.as_asked and device.outcome is Outcome.NO_FIRE else None), None

    def _judge_all_fire(self, device: DeviceHistory) -> tuple[bool | None, str | None]:
        shot, limit_s = device.shots[-1], self.all_fire.max_time_to_function_s
        was_cut_off = shot.bridge is None and device.outcome is Outcome.UNKNOWN
        if was_cut_off or not shot.as_asked:
            return None, None
        if device.outcome is not Outcome.FIRE:
            return False, f"{device.outcome} at the all-fire pulse"
        # A bridge that opened in the pulse gives the time, even where the sensor missed the output.
        opened_in_pulse = shot.width_s is not None and shot.width_s < 0.95 * shot.stimulus.width_s
        function_s = shot.time_to_function_s or (shot.width_s if opened_in_pulse else None)
        if function_s is None:
            return False, "it was not seen to function in time"
        if function_s > limit_s:
            return False, f"took {format_quantity(function_s, 's', 3)} to function"
        return True, None

    @model_validator(mode="after")
    def _limit_can_be_seen(self) -> Self:
        if self.all_fire.max_time_to_function_s > self.all_fire.width_s + self.device.max_function_delay_s:
            raise InputError(
                "all_fire.max_time_to_function: the scope's record ends before it. "
                "Raise device.max_function_delay, which is how long it watches after a pulse"
            )
        return self
