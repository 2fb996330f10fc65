"""Lot acceptance: each device must survive the no-fire dwell, and then fire in time at the all-fire pulse."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from daq.bench.device import Device
from daq.config.model import Amperes, Seconds, Section, Watts
from daq.config.units import format_quantity, percent
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.acceptance import AcceptanceResult, acceptance_findings
from daq.findings.wording import name_devices
from daq.procedures.evidence import SLACK, Proof, Trial, functioned, survived, trials_of
from daq.procedures.procedure import Options, Procedure, Test
from daq.record.events import Checked, SessionFinished, Shot, Stimulus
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

    def shortfall(self, shot: Shot, resistance_ohm: float) -> str | None:
        """How a measured dwell was weaker or shorter than specified, if it was."""
        current_A = shot.current_A or 0
        for got, specified, unit in (
            (current_A, self.current_A, "A"),
            (current_A**2 * resistance_ohm, self.power_W, "W"),
            (shot.width_s or 0, self.dwell_s, "s"),
        ):
            if specified and not got >= specified * (1 - SLACK):
                return (
                    f"its dwell was {format_quantity(got, unit)}, short of {format_quantity(specified, unit)}"
                )
        return None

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

    def shortfall(self, shot: Shot) -> str | None:
        """How a measured pulse was stronger or longer than specified, if it was."""
        for got, specified, unit in (
            (shot.current_A, self.current_A, "A"),
            (shot.width_s, self.width_s, "s"),
        ):
            if got is None or not got <= specified * (1 + SLACK):
                return (
                    f"its pulse was {format_quantity(got, unit)}, beyond {format_quantity(specified, unit)}"
                )
        return None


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
        if not device.shots:
            await device.apply(device.at_least(self.no_fire.stimulus(device.resistance_ohm)), step="no-fire")
        if len(device.shots) == 1 and self._result(session.devices[device.number]).passed_no_fire:
            await device.apply(device.at_most(self.all_fire.stimulus), step="all-fire")

    def counts(self, device: DeviceHistory) -> bool:
        return self._result(device).passed is not None

    def shortfall(self, device: DeviceHistory) -> str | None:
        # One that was not even as asked has stopped the bench already.
        return self._result(device).shortfall if device.last_shot and device.last_shot.as_asked else None

    def reason_to_stop_early(self, session: Session) -> str | None:
        failures = sum(self._result(device).passed is False for device in self.results(session))
        return "The lot has failed, so no more are spent." if failures > self.test.allowed_failures else None

    def ending(self, session: Session) -> SessionFinished | None:
        ending = super().ending(session)
        unsettled = [number for number, device in session.devices.items() if self._result(device).unsettled]
        if ending and unsettled and not self.reason_to_stop_early(session):
            reason = (
                f"{ending.reason} The lot cannot pass until daq correct settles {name_devices(unsettled)}."
            )
            return SessionFinished(reason=reason, complete=False)
        return ending

    def findings(self, session: Session, options: Options) -> Findings:
        results = []
        for device in session.devices.values():
            result = self._result(device)
            if device.number in options.exclude:
                # Leaving a device out is no correction, so it cannot turn a failure into a pass.
                if result.passed is False or result.unsettled:
                    results.append(AcceptanceResult(device.number, None, None, None, None, unsettled=True))
            elif device.is_exposed and (device.finished or result.passed is False or result.unsettled):
                results.append(result)
        found = acceptance_findings(
            results,
            required=self.test.devices,
            allowed_failures=self.test.allowed_failures,
            confidence=options.confidence or self.test.confidence,
            time_limit_s=self.all_fire.max_time_to_function_s,
        )
        delivered = _delivered(session, results)
        method = f"{found.method} {self._specified_in_words()} {_delivered_in_words(delivered)}".strip()
        return replace(found, method=method, values={**found.values, "delivered": delivered})

    def _specified_in_words(self) -> str:
        dwell, pulse = self.no_fire, self.all_fire
        levels = [
            format_quantity(level, unit)
            for level, unit in ((dwell.current_A, "A"), (dwell.power_W, "W"))
            if level
        ]
        either = ", whichever is greater," if len(levels) > 1 else ""
        return (
            f"The plan specifies a dwell of at least {' or '.join(levels)}{either} for "
            f"{format_quantity(dwell.dwell_s, 's')}, and a pulse of at most "
            f"{format_quantity(pulse.current_A, 'A')} for {format_quantity(pulse.width_s, 's')}."
        )

    def _result(self, device: DeviceHistory) -> AcceptanceResult:
        trials = {trial.shot.step: trial for trial in trials_of(device)}
        dwell, pulse = trials.get("no-fire"), trials.get("all-fire")
        no_fire = (
            survived(dwell, self.no_fire.shortfall(dwell.shot, device.resistance_ohm or 0))
            if dwell
            else Proof()
        )
        all_fire = self._all_fire(pulse) if pulse else Proof()
        return AcceptanceResult(
            device.number,
            no_fire.failure or all_fire.failure,
            no_fire.passed,
            all_fire.passed,
            pulse.shot.time_to_function_s if pulse else None,
            unsettled=no_fire.unsettled or all_fire.unsettled,
            shortfall=no_fire.shortfall or all_fire.shortfall,
        )

    def _all_fire(self, trial: Trial) -> Proof:
        return functioned(trial, self.all_fire.shortfall(trial.shot), self.all_fire.max_time_to_function_s)

    @model_validator(mode="after")
    def _limit_can_be_seen(self) -> Self:
        if self.all_fire.max_time_to_function_s > self.all_fire.width_s + self.device.max_function_delay_s:
            raise InputError(
                "all_fire.max_time_to_function: the scope's record ends before it. "
                "Raise device.max_function_delay, which is how long it watches after a pulse"
            )
        return self


def _delivered(session: Session, results: list[AcceptanceResult]) -> dict[str, Any]:
    """The range of the stimuli behind the passes."""
    stated = [check.uncertainty for check in session.facts(Checked) if check.uncertainty]
    delivered: dict[str, Any] = {"uncertainty": max(stated, default=None)}
    for name in ("no_fire", "all_fire"):
        devices = [session.devices[each.device] for each in results if getattr(each, f"passed_{name}")]
        shots = [shot for device in devices for shot in device.shots if shot.step == name.replace("_", "-")]
        values = {key: [getattr(shot, key) for shot in shots] for key in ("current_A", "power_W", "width_s")}
        delivered[name] = (
            {key: {"min": min(each), "max": max(each)} for key, each in values.items()} if shots else None
        )
    return delivered


def _delivered_in_words(delivered: dict[str, Any]) -> str:
    def span(values: dict[str, float], unit: str) -> str:
        return " to ".join(dict.fromkeys(format_quantity(value, unit) for value in values.values()))

    parts = []
    if dwells := delivered["no_fire"]:
        parts.append(f"dwells of {span(dwells['current_A'], 'A')} for {span(dwells['width_s'], 's')}")
    if pulses := delivered["all_fire"]:
        parts.append(f"pulses of {span(pulses['current_A'], 'A')}")
    share = delivered["uncertainty"]
    uncertainty = f"within {percent(share)} by the bench file" if share else "with no stated uncertainty"
    return f"The passes rest on {', and '.join(parts)}, measured {uncertainty}." if parts else ""
