"""What the bench and the plan allow: the numbers behind safety rules 5, 6 and 7."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.config.bench import BenchConfig
from daq.config.plan import DeviceRating, Plan
from daq.config.units import format_quantity
from daq.errors import InputError
from daq.record.events import Stimulus

COOLING_TIME_CONSTANTS = 5
MAX_METER_CURRENT_A = 0.05
# With no plan there is no rating to go by, and every supported meter has a range this gentle.
_METER_CURRENT_WITHOUT_PLAN_A = 0.001
# A 6½-digit meter on a range this many times the reading still resolves 1 %.
_MAX_RANGE_TO_READING = 10_000
_ROUNDING = 1 + 1e-9


def command_V(bench: BenchConfig, current_A: float, loop_ohm: float) -> float:
    """The generator level that drives this current through a bridge and its cable."""
    gain = bench.output_stage.gain
    if gain.mode == "current":
        return current_A / gain.per_volt
    return current_A * (loop_ohm + bench.output_stage.series_resistance_ohm) / gain.per_volt


@dataclass(frozen=True)
class Limits:
    """With no plan, as for the dummy load, only the bench's own limits apply."""

    bench: BenchConfig
    plan: Plan | None = None

    def current_ceilings_A(self, loop_ohm: float) -> dict[str, float]:
        """The highest current that each limit allows, by the limit's name."""
        amplifier, role = self.bench.output_stage, "amplifier" if self.bench.amplifier else "generator"
        ceilings = {}
        if self.plan:
            ceilings["the plan's limits.max_current"] = (
                self.plan.limits.max_current_A if self.plan.limits else 0
            )
        return ceilings | {
            "the bench's limits.max_current": self.bench.limits.max_current_A,
            f"the bench's {role}.max_voltage": amplifier.max_voltage_V
            / (loop_ohm + amplifier.series_resistance_ohm),
            "the bench's generator.max_output": self.bench.max_command_V / command_V(self.bench, 1, loop_ohm),
        }

    def objection(self, stimulus: Stimulus, loop_ohm: float) -> str | None:
        """Why this stimulus may not be applied, if it may not."""
        own = self.bench.limits
        longest_s = {"the bench's limits.max_width": own.max_width_s}
        if self.plan and self.plan.limits:
            longest_s["the plan's limits.max_width"] = self.plan.limits.max_width_s
        for value, unit, floor_name, floor, ceilings in (
            (stimulus.current_A, "A", "min_current", own.min_current_A, self.current_ceilings_A(loop_ohm)),
            (stimulus.width_s, "s", "min_width", own.min_width_s, longest_s),
        ):
            asked = format_quantity(value, unit)
            # Written as "not inside", so that NaN fails.
            if not floor <= value * _ROUNDING:
                return f"{asked} is below the bench's limits.{floor_name}, {format_quantity(floor, unit)}"
            for name, ceiling in ceilings.items():
                if not value <= ceiling * _ROUNDING:
                    return f"{asked} is past {name}, which allows {format_quantity(ceiling, unit)}"
        return None


def spacing_s(plan: Plan) -> float:
    """The least time from the end of one stimulus to the start of the next."""
    cooling_s = COOLING_TIME_CONSTANTS * plan.device.time_constant_s
    asked_s = plan.limits.spacing_s if plan.limits and plan.limits.spacing_s else cooling_s
    if asked_s * _ROUNDING < cooling_s:
        raise InputError(
            f"limits.spacing: {format_quantity(asked_s, 's')} is less than {COOLING_TIME_CONSTANTS} time "
            f"constants, so the pulses' heat would stack. Use at least {format_quantity(cooling_s, 's')}"
        )
    return asked_s


def meter_range_ohm(test_currents_A: Mapping[float, float], device: DeviceRating | None) -> float:
    """The finest range whose current is safe for the device."""
    if device is None:
        allowed_A, (low_ohm, high_ohm) = _METER_CURRENT_WITHOUT_PLAN_A, (1.0, 1.0)
    else:
        allowed_A = min(device.rated_no_fire_current_A / 10, MAX_METER_CURRENT_A)
        low_ohm, high_ohm = device.window_ohm
    # The range must also hold the cable, and tell a high device from an open one.
    usable = [
        range_ohm
        for range_ohm, current_A in test_currents_A.items()
        if current_A <= allowed_A * _ROUNDING and 2 * high_ohm <= range_ohm <= _MAX_RANGE_TO_READING * low_ohm
    ]
    if not usable:
        raise InputError(
            f"device.rated_no_fire_current: the meter has no range that reads {low_ohm:g} Ω "
            f"with at most {format_quantity(allowed_A, 'A')}. Use a meter with a lower test current"
        )
    return min(usable)
