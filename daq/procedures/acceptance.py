"""Lot acceptance: each device must survive the no-fire dwell, and then fire in time at the all-fire pulse."""

import itertools
import math
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from daq.bench.device import Device
from daq.config.model import Amperes, Celsius, Seconds, Section, Watts
from daq.config.units import degrees, format_quantity, percent
from daq.errors import InputError
from daq.findings import Findings
from daq.findings.acceptance import AcceptanceResult, acceptance_findings
from daq.findings.wording import name_devices
from daq.procedures.evidence import SLACK, Proof, functioned, pulse_needed_s, survived, trials_of
from daq.procedures.procedure import Options, Procedure, Test, Turn
from daq.record.events import Checked, Intent, SessionFinished, Shot, Stimulus
from daq.record.session import DeviceHistory, Session


class AcceptanceTest(Test):
    allowed_failures: Annotated[int, Field(ge=0, strict=True)] = 0


class NoFireDwell(Section):
    """With both a current and a power, each device gets whichever is greater for it."""

    current_A: Amperes | None = None
    power_W: Watts | None = None
    dwell_s: Seconds
    temperature_C: Celsius | None = None

    def stimulus(self, resistance_ohm: float) -> Stimulus:
        current_A = max(self.current_A or 0, math.sqrt((self.power_W or 0) / resistance_ohm))
        return Stimulus(current_A=current_A, width_s=self.dwell_s)

    @property
    def in_words(self) -> str:
        given = ((self.current_A, "A"), (self.power_W, "W"))
        levels = [format_quantity(level, unit) for level, unit in given if level]
        either = ", whichever is greater," if len(levels) > 1 else ""
        return f"a dwell of at least {' or '.join(levels)}{either} for {format_quantity(self.dwell_s, 's')}"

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
    temperature_C: Celsius | None = None

    @property
    def stimulus(self) -> Stimulus:
        return Stimulus(current_A=self.current_A, width_s=self.width_s)

    @property
    def in_words(self) -> str:
        current, width = format_quantity(self.current_A, "A"), format_quantity(self.width_s, "s")
        return f"a pulse of at most {current} for {width}"

    def shortfall(self, shot: Shot) -> str | None:
        """How a measured pulse was stronger or longer than specified, if it may have been."""
        for got, specified, unit in (
            (shot.current_A, self.current_A, "A"),
            (pulse_needed_s(shot), self.width_s, "s"),
        ):
            if got is None:
                return f"its pulse could not be measured to be within {format_quantity(specified, unit)}"
            if not got <= specified * (1 + SLACK):
                return (
                    f"its pulse was {format_quantity(got, unit)}, beyond {format_quantity(specified, unit)}"
                )
        return None


class Acceptance(Procedure):
    """Either half may be left out. At two temperatures, a load has all its dwells before its pulses."""

    test: AcceptanceTest
    no_fire: NoFireDwell | None = None
    all_fire: AllFirePulse | None = None

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    @property
    def needs_repeated_exposure(self) -> bool:
        return len(self._halves) > 1

    @property
    def _halves(self) -> dict[str, NoFireDwell | AllFirePulse]:
        return {step: half for step, half in (("no-fire", self.no_fire), ("all-fire", self.all_fire)) if half}

    @property
    def _stops_between(self) -> bool:
        return len(set(map(self.temperature_at, self._halves))) > 1

    def temperature_at(self, step: str | None) -> float:
        own_C = self._halves[step or next(iter(self._halves))].temperature_C
        return self.lot.ambient_C if own_C is None else own_C

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        dwell = {"no_fire": self.no_fire.stimulus(resistance_ohm)} if self.no_fire else {}
        return dwell | ({"all_fire": self.all_fire.stimulus} if self.all_fire else {})

    async def expose(self, device: Device, session: Session) -> None:
        if self.no_fire and not device.shots:
            await device.apply(device.at_least(self.no_fire.stimulus(device.resistance_ohm)), step="no-fire")
            if self._stops_between:
                return
        if self.all_fire and self._is_due_its_pulse(session.devices[device.number]):
            await device.apply(device.at_most(self.all_fire.stimulus), step="all-fire")

    def _is_due_its_pulse(self, device: DeviceHistory) -> bool:
        if not self.no_fire:
            return not device.shots
        return len(device.shots) == 1 and bool(self._result(device).passed_no_fire)

    def is_waiting(self, device: DeviceHistory) -> bool:
        return self._stops_between and not device.finished and self._is_due_its_pulse(device)

    def next_turn(self, session: Session, positions: int) -> Turn:
        waiting = [device for device in session.devices.values() if self.is_waiting(device)]
        done = {device.number for device in waiting}
        done |= {device.number for device in session.devices.values() if device.finished}
        fresh = next(number for number in itertools.count(1) if number not in done)
        last = session.latest(Intent)
        if waiting and (
            (isinstance(last, Intent) and last.step == "all-fire")
            or len(self.results(session)) + len(waiting) >= self.test.devices
            or self.lot.place_of(fresh, positions)[0] != waiting[0].load
            or fresh > (self.lot.devices_at_hand or fresh)
        ):
            return Turn(waiting[0].number, self.temperature_at("all-fire"))
        return Turn(fresh, self.temperature_at(None))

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
            time_limit_s=self.all_fire.max_time_to_function_s if self.all_fire else None,
            halves=tuple(self._halves),
        )
        delivered = _delivered(session, results)
        method = f"{found.method} {self._specified_in_words()} {_delivered_in_words(delivered)}".strip()
        return replace(found, method=method, values={**found.values, "delivered": delivered})

    def _specified_in_words(self) -> str:
        halves = [
            f"{half.in_words} at {degrees(self.temperature_at(step))}" for step, half in self._halves.items()
        ]
        return f"The plan specifies {', and '.join(halves)}."

    def _result(self, device: DeviceHistory) -> AcceptanceResult:
        trials = {trial.shot.step: trial for trial in trials_of(device)}
        dwell, pulse = trials.get("no-fire"), trials.get("all-fire")
        no_fire = all_fire = Proof()
        if dwell and self.no_fire:
            no_fire = survived(dwell, self.no_fire.shortfall(dwell.shot, device.resistance_ohm or 0))
        if pulse and self.all_fire:
            limit_s = self.all_fire.max_time_to_function_s
            all_fire = functioned(pulse, self.all_fire.shortfall(pulse.shot), limit_s)
        return AcceptanceResult(
            device.number,
            no_fire.failure or all_fire.failure,
            no_fire.passed,
            all_fire.passed,
            pulse.shot.time_to_function_s if pulse else None,
            unsettled=no_fire.unsettled or all_fire.unsettled,
            shortfall=no_fire.shortfall or all_fire.shortfall,
            halves=tuple(self._halves),
        )

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if not self._halves:
            raise InputError("no_fire, all_fire: both are missing. Add either table, or both")
        pulse = self.all_fire
        watched_s = pulse.width_s + self.device.max_function_delay_s if pulse else 0
        if pulse and pulse.max_time_to_function_s > watched_s * (1 + 1e-5):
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
        spans = {key: _span(shots, key) for key in ("current_A", "power_W", "width_s")}
        delivered[name] = spans if shots else None
    return delivered


def _span(shots: list[Shot], key: str) -> dict[str, float | None]:
    """A bridge that opens at once leaves no power or width to measure."""
    values = [value for shot in shots if (value := getattr(shot, key)) is not None]
    return {"min": min(values, default=None), "max": max(values, default=None)}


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
