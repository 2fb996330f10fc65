"""Turns what was seen of a stimulus into its shot, and says when that casts doubt on the bench."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from daq.bench.delivery import UnmeasurableError, measure, output_time_s
from daq.bench.outcome import bridge_state, verdict
from daq.bench.stop import BenchFault
from daq.config.bench import BenchConfig
from daq.config.plan import DeviceRating
from daq.config.units import format_quantity
from daq.record.events import Intent, Outcome, Shot
from daq.record.traces import Traces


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
            seen |= self._observe(intent, traces, bridge_broke=bridge != "intact")
        except UnmeasurableError as error:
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
            "The amplifier may be saturated: check its limits and its gain",
        )

    def interrupted(self, intent: Intent, traces: Traces | None, reason: str) -> Shot:
        """Unknown, but with whatever the scope holds, so that an inspection can still make it count."""
        with suppress(UnmeasurableError):
            return unknown_shot(intent, reason, **self._observe(intent, traces, bridge_broke=False))
        return unknown_shot(intent, reason)

    def _observe(self, intent: Intent, traces: Traces | None, *, bridge_broke: bool) -> dict[str, Any]:
        """The fields of a shot that its traces give."""
        if traces is None:
            raise UnmeasurableError("the scope did not trigger")
        asked, tolerance, sensor = intent.stimulus, self.bench.limits.tolerance, self.bench.scope.sensor
        output_at_s = output_time_s(traces, sensor.threshold_V) if sensor else None
        got = measure(traces, asked, self.cable_ohm, self.bench.limits, output_at_s)
        cut_from_outside = got.cut_short and output_at_s is None and not bridge_broke
        overran = asked.shape == "pulse" and got.width_s > asked.width_s * (1 + tolerance)
        if cut_from_outside or overran:
            raise UnmeasurableError(
                f"it lasted {format_quantity(got.width_s, 's')}, not {format_quantity(asked.width_s, 's')}"
            )
        if not sensor and got.cut_short:
            output_at_s = got.start_s + got.width_s
        levels = {"A": got.offered_current_A, "W": got.offered_power_W, "J": got.offered_energy_J, None: None}
        return {
            "level": levels[self.level_unit],
            "current_A": got.current_A,
            "width_s": got.width_s,
            "power_W": got.power_W,
            "energy_J": got.energy_J,
            "offered_energy_J": got.offered_energy_J,
            "as_asked": abs(got.offered_current_A / asked.current_A - 1) <= tolerance,
            "output_seen": output_at_s is not None if sensor else None,
            "time_to_function_s": None if output_at_s is None else output_at_s - got.start_s,
        }


def unknown_shot(intent: Intent, reason: str, **seen: Any) -> Shot:
    return Shot(**dict(intent), **seen, outcome=Outcome.UNKNOWN, reason=reason)


def finite(value: float) -> float | None:
    """An open circuit is stored as no resistance."""
    return value if math.isfinite(value) else None
