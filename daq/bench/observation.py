"""Turns what was seen of a stimulus into its shot, and says when that casts doubt on the bench."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from daq.bench.delivery import measure
from daq.bench.measurement.channel import WINDOW, UnmeasurableError
from daq.bench.measurement.ending import MOST_DOUBT
from daq.bench.measurement.sensor import Sensed, sense
from daq.bench.outcome import bridge_state, verdict
from daq.bench.stop import BenchFault
from daq.config.bench import BenchConfig
from daq.config.plan import DeviceRating
from daq.config.units import format_quantity
from daq.record.events import Bridge, Intent, Outcome, Shot
from daq.record.traces import CLEAN, Traces


class _WrongWidthError(UnmeasurableError):
    """With no sensor and no reading, the current's early end is the only sign of when a device functioned."""

    def __init__(self, message: str, opened_after_s: float | None) -> None:
        super().__init__(message)
        self.opened_after_s = opened_after_s


@dataclass(frozen=True)
class Judge:
    bench: BenchConfig
    device: DeviceRating
    cable_ohm: float
    level_unit: str | None

    def completed(
        self, intent: Intent, traces: Traces | None, before_ohm: float, after_ohm: float
    ) -> tuple[Shot, BenchFault | None]:
        bridge = bridge_state(before_ohm, after_ohm, self.device.max_resistance_change)
        seen: dict[str, Any] = {"bridge": bridge, "resistance_after_ohm": finite(after_ohm)}
        try:
            seen |= self._observe(intent, traces, before_ohm, bridge)
        except UnmeasurableError as error:
            seen |= self._without_figures(traces, error)
            return unknown_shot(intent, f"{error}; the bridge reads as {bridge}", **seen), BenchFault(
                f"The stimulus at position {intent.position} could not be confirmed: {error}",
                "Check the scope, its probes, the generator and the amplifier",
            )
        outcome, reason = verdict(seen["output_seen"], bridge)
        shot = Shot(**dict(intent), **seen, outcome=outcome, reason=reason)
        if shot.as_asked:
            return shot, None
        return shot, BenchFault(
            f"Position {intent.position} received {format_quantity(shot.current_A, 'A')}, where "
            f"{format_quantity(intent.stimulus.current_A, 'A')} was asked",
            self._why_not_as_asked(shot, before_ohm),
        )

    def _why_not_as_asked(self, shot: Shot, cold_ohm: float) -> str:
        amplifier = self.bench.amplifier
        if amplifier and amplifier.gain.mode == "voltage" and shot.current_A and shot.power_W:
            rest_ohm = self.cable_ohm + amplifier.series_resistance_ohm
            driven_V = shot.current_A * rest_ohm + shot.power_W / shot.current_A
            asked_V = shot.stimulus.current_A * (rest_ohm + cold_ohm)
            if abs(driven_V / asked_V - 1) <= self.bench.limits.tolerance:
                return (
                    "In voltage mode the current sags as a bridge warms: use current mode, add a series "
                    "resistor, or raise limits.tolerance"
                )
        return "The amplifier may be saturated: check its limits and its gain"

    def interrupted(
        self, intent: Intent, traces: Traces | None, reason: str, before_ohm: float | None = None
    ) -> Shot:
        """Unknown, but with whatever the scope holds, so that an inspection can still make it count."""
        try:
            return unknown_shot(intent, reason, **self._observe(intent, traces, before_ohm))
        except UnmeasurableError as error:
            return unknown_shot(intent, reason, **self._without_figures(traces, error))

    def output_seen(self, traces: Traces | None) -> bool | None:
        """The sensor's sign alone. None if there is no sensor, or it cannot be read."""
        with suppress(UnmeasurableError):
            if traces and self.bench.scope.sensor:
                return self._sense(traces).output_at_s is not None
        return None

    def _sense(self, traces: Traces) -> Sensed:
        sensor = self.bench.scope.sensor
        return sense(traces, sensor.threshold_V, sensor.min_duration_s) if sensor else Sensed()

    def _without_figures(self, traces: Traces | None, error: UnmeasurableError) -> dict[str, Any]:
        width_s = error.opened_after_s if isinstance(error, _WrongWidthError) else None
        return {
            "output_seen": self.output_seen(traces),
            "width_s": width_s,
            "trace_quality": f"no figure: {error}",
        }

    def _observe(
        self,
        intent: Intent,
        traces: Traces | None,
        before_ohm: float | None = None,
        bridge: Bridge | None = None,
    ) -> dict[str, Any]:
        """The fields of a shot that its traces give, checked against whatever the meter has said."""
        if traces is None:
            raise UnmeasurableError("the scope did not trigger")
        asked, limits, sensor = intent.stimulus, self.bench.limits, self.bench.scope.sensor
        sensed, survived = self._sense(traces), bridge == "intact"
        output_at_s = sensed.output_at_s
        got = measure(
            traces, asked, self.cable_ohm, limits, output_at_s, cold_ohm=before_ohm, survived=survived
        )
        cut_from_outside = got.cut_short and output_at_s is None and (survived or bridge is None)
        overran = asked.shape == "pulse" and got.lasted_s > asked.width_s * (1 + limits.tolerance)
        if cut_from_outside or overran:
            lasted, width = (format_quantity(time_s, "s") for time_s in (got.lasted_s, asked.width_s))
            may_have_opened = cut_from_outside and not sensor and bridge is None
            raise _WrongWidthError(
                f"it lasted {lasted}, not {width}", got.lasted_s if may_have_opened else None
            )
        if not sensor and got.cut_short:
            output_at_s = got.start_s + got.lasted_s
        levels = {"A": got.offered_current_A, "W": got.offered_power_W, "J": got.offered_energy_J}
        if (level := levels.get(self.level_unit or "")) is not None and math.isnan(level):
            raise UnmeasurableError("too little of the bridge was seen to measure its power")
        notes = list(got.notes)
        time_s = by_s = None
        if output_at_s is not None:
            seen_s = max(output_at_s - got.start_s, 0.0)
            # The pulse's fall is picked up as its rise was, and an output just after it runs into that.
            if in_fall := max(abs(seen_s - asked.width_s), MOST_DOUBT * seen_s) < sensed.pick_up_s:
                notes.append("pick-up from the pulse's fall hides the time of the output")
            if in_fall or got.end_in_doubt:
                by_s = seen_s + 2 * max(sensed.pick_up_s, WINDOW * traces.interval_s)
            else:
                time_s = seen_s
        # Only beside a bridge that has gone can this have been an output.
        if sensed.pick_up_s and sensed.output_at_s is None and not survived:
            notes.append(f"{format_quantity(sensed.pick_up_s, 's', 2)} on the sensor was taken for pick-up")
        return {
            "level": level,
            "current_A": got.current_A,
            "width_s": finite(got.width_s),
            "power_W": finite(got.power_W),
            "energy_J": finite(got.energy_J),
            "offered_energy_J": finite(got.offered_energy_J),
            "as_asked": abs(got.offered_current_A / asked.current_A - 1) <= limits.tolerance,
            "output_seen": output_at_s is not None if sensor else None,
            "time_to_function_s": time_s,
            "functioned_by_s": by_s,
            "trace_quality": "; ".join(notes) or CLEAN,
            "sample_interval_s": traces.interval_s,
        }


def unknown_shot(intent: Intent, reason: str, **seen: Any) -> Shot:
    return Shot(**dict(intent), **seen, outcome=Outcome.UNKNOWN, reason=reason)


def finite(value: float) -> float | None:
    """An open circuit is stored as no resistance, and what was not resolved as no value."""
    return value if math.isfinite(value) else None
