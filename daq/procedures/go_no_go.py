"""A sensitivity test: one stimulus for each device, at the level that a sequential design chooses."""

import asyncio
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from daq.bench.acquisition import capture_for, least_recorded_A
from daq.bench.device import Device
from daq.bench.limits import Limits
from daq.config.bench import BenchConfig, parse_bench
from daq.config.loading import as_listed, choose_from, unquoted
from daq.config.model import Count, Fraction, Probability, Seconds, Section
from daq.config.units import format_quantity, parse_quantity
from daq.designs import EVERY_DESIGN, Design, design, setting_kinds
from daq.designs.target import SIDES
from daq.errors import InputError
from daq.findings.go_no_go.levels import GoNoGoFindings, go_no_go_findings
from daq.findings.go_no_go.timed import NO_SENSOR, timed_findings
from daq.inference.stopping import StopRule
from daq.procedures.evidence import duds_in
from daq.procedures.procedure import Options, Procedure, Test, pulse_of_power
from daq.record.conditions import Conditions
from daq.record.events import Stimulus
from daq.record.session import Session
from daq.stats.timed_checks import PULSE, RESOLUTION

_UNITS = {"current": "A", "power": "W", "energy": "J"}


class GoNoGoTest(Test):
    """In a timed test, `width_s` is the time allowed to function, and the pulses last longer."""

    quantity: Literal["current", "power", "energy"] = "current"
    width_s: Seconds
    reliability: Probability = 0.999
    link: Literal["probit", "logit", "weibull"] = "probit"


class DesignTable(Section):
    """The other keys are the design's own settings."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[str, AfterValidator(lambda name: as_listed(name, EVERY_DESIGN))]
    scale: Literal["linear", "log10"] = "linear"


class EarlyStop(Section):
    target: Literal["no-fire", "all-fire", "both"] = "both"
    within: Annotated[Fraction, Field(lt=1)]
    min_devices: Annotated[Count, Field(ge=2)] = 15


class GoNoGo(Procedure):
    test: GoNoGoTest
    design: DesignTable
    stop: EarlyStop | None = None

    @property
    def devices_planned(self) -> int:
        return self.test.devices

    @property
    def level_unit(self) -> str:
        return _UNITS[self.test.quantity]

    @property
    def is_timed(self) -> bool:
        return "width" in setting_kinds(self.design.name)

    @property
    def pulse_s(self) -> float:
        return self.test.width_s * (PULSE if self.is_timed else 1)

    @property
    def stop_rule(self) -> StopRule | None:
        return StopRule(**dict(self.stop), max_devices=self.test.devices) if self.stop else None

    async def expose(self, device: Device, session: Session) -> None:
        trials, planner = session.trials(), self.design_of(session)
        level = await asyncio.to_thread(planner.next_level, trials.levels, trials.fired, trials.times_s)
        await device.apply(self._pulse(level, device.resistance_ohm), level=level)

    def reason_to_stop_early(self, session: Session) -> str | None:
        if self.stop and len(session.trials().levels) >= self.stop.min_devices:
            data = self.findings(session, Options()).data
            if data.stop and data.stop.is_met(data.analysis):
                return "The bound is as tight as the plan asks."
        return None

    def findings(self, session: Session, options: Options) -> GoNoGoFindings:
        trials = session.trials(exclude=options.exclude)
        choices: dict[str, Any] = {
            "unit": self.level_unit,
            "design": self.design_of(session),
            "reliability": options.reliability or self.test.reliability,
            "confidence": options.confidence or self.test.confidence,
            "scale": options.scale,
            "link": options.link or self.test.link,
            "conditions": Conditions.of(session, self.pulse_s),
            "duds": len(duds_in(session)),
        }
        if not (self.is_timed or options.timed):
            return go_no_go_findings(trials.levels, trials.fired, stop=self.stop_rule, **choices)
        shots = [session.devices[number].shots[-1] for number in trials.devices]
        return timed_findings(
            trials.levels,
            trials.fired,
            trials.times_s,
            width_s=options.width_s or self.test.width_s,
            pulse_s=self.pulse_s,
            resolution_s=max((shot.sample_interval_s or 0.0 for shot in shots), default=0.0) or None,
            has_sensor=all(shot.output_seen is not None for shot in shots),
            **choices,
        )

    def extremes(self, resistance_ohm: float) -> dict[str, Stimulus]:
        kinds = setting_kinds(self.design.name)
        return {
            f"design.{key}, test.width": self._pulse(level, resistance_ohm)
            for key, level in self._settings().items()
            # A guess of zero for the low end is no stimulus: the design stays above the bench's minimum.
            if kinds[key] == "level" and key != "resolution" and (level > 0 or key != "low")
        }

    def cautions(self, bench: BenchConfig) -> list[str]:
        return [NO_SENSOR] if self.is_timed and not bench.scope.sensor else []

    def mistakes(self, bench: BenchConfig) -> list[str]:
        if mistakes := super().mistakes(bench):
            return mistakes
        try:
            self._design_on(bench, seed=0)
        except InputError as error:
            return [f"design: {error}"]
        return self._clock_mistakes(bench) if self.is_timed else []

    def _clock_mistakes(self, bench: BenchConfig) -> list[str]:
        ohm = self.device.min_resistance_ohm
        capture = capture_for(bench, self._pulse(1.0, ohm), ohm, self.device)
        interval_s = (capture.before_s + capture.after_s) / capture.points
        if interval_s <= RESOLUTION * self.test.width_s:
            return []
        return [
            f"test.width: the scope would sample every {format_quantity(interval_s, 's', 2)}, and a timed "
            "test needs 1 % of this time. Shorten device.max_function_delay or the bench's "
            "limits.max_rise_time, or use the bayes design"
        ]

    def _pulse(self, level: float, resistance_ohm: float) -> Stimulus:
        width_s = self.pulse_s
        if self.test.quantity == "current":
            return Stimulus(current_A=level, width_s=width_s)
        return pulse_of_power(
            level if self.test.quantity == "power" else level / width_s, width_s, resistance_ohm
        )

    def _level(self, current_A: float, resistance_ohm: float) -> float:
        power_W = current_A**2 * resistance_ohm
        return {"current": current_A, "power": power_W, "energy": power_W * self.test.width_s}[
            self.test.quantity
        ]

    def strongest(self, bench: BenchConfig, resistance_ohm: float) -> Stimulus:
        """The highest pulse that the design could come to, whatever its first guesses."""
        return self._pulse(self._design_on(bench, seed=0).axis.maximum or 0.0, resistance_ohm)

    def design_of(self, session: Session) -> Design:
        return self._design_on(parse_bench(session.started.bench_text, session.path), session.started.seed)

    def _design_on(self, bench: BenchConfig, seed: int) -> Design:
        """The design, held to levels that this bench may give to every device in the window."""
        limits, cable_ohm = Limits(bench, self), bench.limits.max_cable_resistance_ohm
        least_A, named = bench.limits.min_current_A, self.extremes(self.device.max_resistance_ohm).values()
        # A plan that names a weaker stimulus is refused, unless its scope can trigger on that.
        if all(each.current_A >= least_recorded_A(bench) for each in named):
            least_A = max(least_A, least_recorded_A(bench))
        reach: dict[str, Any] = {
            "minimum": self._level(least_A, self.device.max_resistance_ohm),
            "maximum": min(
                self._level(min(limits.current_ceilings_A(edge_ohm + cable_ohm).values()), edge_ohm)
                for edge_ohm in self.device.window_ohm
            ),
            "resolution": bench.limits.resolution_A if self.test.quantity == "current" else None,
        }
        settings = reach | self._settings() | {"width": self.test.width_s if self.is_timed else None}
        return design(self.design.name, scale=self.design.scale, seed=seed, **settings)

    def _settings(self) -> dict[str, Any]:
        return {key: self._setting(key, written) for key, written in (self.design.model_extra or {}).items()}

    def _setting(self, key: str, written: object) -> object:
        kinds = setting_kinds(self.design.name)
        if key not in kinds:
            raise InputError(f"design.{key}: unknown key. {choose_from(key, kinds)}")
        if kinds[key] == "duration":
            raise InputError(f"design.{key}: the time allowed to function is test.width. Leave this out")
        if kinds[key] == "plain":
            return as_listed(unquoted(written), SIDES)
        if kinds[key] == "spread" and self.design.scale == "log10":
            if isinstance(written, str) and (isinstance(unquoted(written), str) or "%" in written):
                raise InputError(
                    f"design.{key}: on the log10 scale it is in decades. Write a number, as 0.05"
                )
            return unquoted(written)
        try:
            value = parse_quantity(written, self.level_unit)
        except InputError as error:
            raise InputError(f"design.{key}: {error}") from None
        if value < 0:
            raise InputError(f"design.{key}: is negative. Give the size of the stimulus")
        return value

    @model_validator(mode="after")
    def _design_is_sound(self) -> Self:
        if self.design.name not in EVERY_DESIGN:
            raise InputError(f"design.name: is unknown. {choose_from(self.design.name, EVERY_DESIGN)}")
        self._settings()
        if self.is_timed:
            self._require_timeable()
        if self.stop and self.stop.min_devices > self.test.devices:
            raise InputError("stop.min_devices: is more than test.devices. Lower it")
        return self

    def _require_timeable(self) -> None:
        if self.stop:
            raise InputError("stop: a timed test does not stop early. Remove the table")
        if self.test.link != "probit":
            raise InputError("test.link: the model of the times is lognormal. Leave it out")
        if self.test.quantity == "energy":
            raise InputError('test.quantity: a timed test holds a level. Use "power": the energy over width')
        if self.limits and self.limits.max_width_s < self.pulse_s * (1 - 1e-9):
            raise InputError(
                "limits.max_width: a timed test applies pulses of twice test.width. "
                f"Allow {format_quantity(self.pulse_s, 's')}"
            )
