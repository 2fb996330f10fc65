"""Proves the bench on its dummy load, so that a fault is not found on a device."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from daq.bench.acquisition import least_recorded_A
from daq.bench.bench import Bench
from daq.bench.delivery import Delivery, idle_levels, measure
from daq.bench.firing import Firing
from daq.bench.limits import Limits
from daq.bench.measurement.channel import UnmeasurableError
from daq.bench.measurement.sensor import sense
from daq.bench.measurement.shape import PulseShape, pulse_shape
from daq.bench.stop import BenchFault
from daq.bench.switching import DUMMY_LOAD, SHORT, switching_for
from daq.config.bench import BenchConfig, OutputSensor
from daq.config.plan import DeviceRating, Plan
from daq.config.units import format_quantity
from daq.record.events import Checked, CheckItem, Stimulus
from daq.record.traces import Traces

_RAMP_IN_CHECK_WIDTHS = 20
# A pulse this many times the idle current still leaves that on the screen, and below the trigger.
_WEAK_IN_IDLE_CURRENTS = 5


def calibration_warnings(config: BenchConfig) -> list[str]:
    today = datetime.now(UTC).astimezone().date()
    return [
        f"The {role}'s calibration is overdue: it was due on {instrument.calibration_due}."
        for role, instrument in config.instruments.items()
        if instrument.calibration_due and instrument.calibration_due < today
    ]


def check_pulse(config: BenchConfig) -> Stimulus:
    return Stimulus(current_A=config.dummy_load.current_A, width_s=config.dummy_load.width_s)


async def check_bench(bench: Bench, plan: Plan | None, *, with_ramp: bool) -> Checked:
    """Put every instrument in a known state, measure the cable, and fire into the dummy load."""
    config = bench.config
    await bench.instruments.initialise(plan.device if plan else None)
    switching = switching_for(bench)
    await switching.prove_isolation()
    cable_ohm = await switching.read_ohm(SHORT) if config.selector else config.cable_resistance_ohm or 0.0
    loop_ohm = await switching.read_ohm(DUMMY_LOAD)
    await switching.prove_isolation()
    items = [_cable(config, cable_ohm), _dummy_load(config, loop_ohm - cable_ohm)]
    stimuli = [pulse := check_pulse(config)]
    if with_ramp:
        ramp_s = min(_RAMP_IN_CHECK_WIDTHS * pulse.width_s, config.limits.max_width_s)
        stimuli.append(Stimulus(shape="ramp", current_A=pulse.current_A, width_s=ramp_s))
    gains = []
    for stimulus in stimuli:
        # What does not read as the dummy load may be a device.
        if all(item.passed for item in items):
            found, gain = await _fire(bench, plan, stimulus, loop_ohm, cable_ohm)
            items += found
            gains.append(gain)
    return Checked(
        passed=(passed := all(item.passed for item in items)),
        gain=gains[0] if passed else 1.0,
        uncertainty=config.limits.uncertainty,
        cable_ohm=cable_ohm if math.isfinite(cable_ohm) else None,
        items=tuple(items),
    )


def require_passed(check: Checked) -> float:
    """The cable's resistance, which only a bench that passed its check may use."""
    if not check.passed or check.cable_ohm is None:
        failures = "; ".join(f"{item.name}: {item.detail}" for item in check.items if not item.passed)
        raise BenchFault(f"The bench failed its check. {failures}", "Mend it, and prove it with daq check")
    return check.cable_ohm


async def _fire(
    bench: Bench, plan: Plan | None, asked: Stimulus, loop_ohm: float, cable_ohm: float
) -> tuple[list[CheckItem], float]:
    """What the dummy load shows, and the current that it got over that asked."""
    traces = await Firing(bench, Limits(bench.config), DUMMY_LOAD, asked, loop_ohm).run()
    try:
        if traces is None:
            raise UnmeasurableError("the scope did not trigger")
        delivered = measure(traces, asked, cable_ohm, bench.config.limits, survived=True)
    except UnmeasurableError as error:
        detail = f"{error}. Check the amplifier's gain and input, and the scope's probes and their scales"
        return [CheckItem(name=asked.shape, passed=False, detail=detail)], 1.0
    items = list(_compare(bench.config, asked, delivered, loop_ohm - cable_ohm))
    if asked.shape == "pulse":
        items += _rectangular(bench.config, pulse_shape(traces, delivered, bench.config.limits))
        if sensor := bench.config.scope.sensor:
            items.append(_quiet_sensor(sensor, traces))
    if plan:
        items.append(await _idle_current(bench, plan.device, asked, traces, loop_ohm))
    return items, delivered.offered_current_A / asked.current_A


def _rectangular(config: BenchConfig, shape: PulseShape) -> Iterator[CheckItem]:
    """An overshoot is a stimulus that nobody planned, and the shortest pulse must have time to settle."""
    limits, damp = config.limits, "Shorten or twist the cable, or slow the amplifier"
    yield _item(
        "overshoot",
        shape.overshoot <= limits.max_overshoot,
        f"{shape.overshoot * 100:.1f} %, of at most {limits.max_overshoot * 100:g} %",
        f"{damp}, or raise limits.max_overshoot",
    )
    longest_s = limits.min_width_s / 2
    lasts, longest = (format_quantity(time_s, "s", 2) for time_s in (shape.ringing_s, longest_s))
    yield _item(
        "ringing",
        shape.ringing_s <= longest_s,
        f"settles in {lasts}, of at most {longest}",
        f"{damp}, or raise limits.min_width",
    )
    yield _item(
        "flatness",
        shape.flatness <= limits.tolerance,
        f"{shape.flatness * 100:.1f} %, of at most {limits.tolerance * 100:g} %",
        "Look for an AC-coupled amplifier or current probe, and for hum",
    )


def _quiet_sensor(sensor: OutputSensor, traces: Traces) -> CheckItem:
    """A dummy load gives no output, so whatever the sensor shows is pick-up."""
    fix = "Let it recover, shield its lead, or raise scope.sensor.threshold"
    try:
        sensed = sense(traces, sensor.threshold_V, sensor.min_duration_s)
    except UnmeasurableError as error:
        return _item("sensor", False, str(error), fix)
    if sensed.output_at_s is not None:
        return _item("sensor", False, "it shows an output from the dummy load", fix)
    lasts, longest = (format_quantity(time_s, "s", 2) for time_s in (sensed.pick_up_s, sensor.min_duration_s))
    measured = f"pick-up for {lasts}, of at most {longest}" if sensed.pick_up_s else "quiet"
    return _item("sensor", sensed.pick_up_s <= sensor.min_duration_s, measured, fix)


async def _idle_current(
    bench: Bench, device: DeviceRating, asked: Stimulus, traces: Traces, loop_ohm: float
) -> CheckItem:
    """It flows whenever a device is on the amplifier."""
    flowing_A, allowed_A = _flowing_at_rest_A(traces, loop_ohm), device.rated_no_fire_current_A / 10
    weak_A = max(
        _WEAK_IN_IDLE_CURRENTS * flowing_A, bench.config.limits.min_current_A, least_recorded_A(bench.config)
    )
    if flowing_A > allowed_A and weak_A < asked.current_A:
        # The scope's own offsets shrink with its screen, and a true current does not.
        weak = asked.model_copy(update={"current_A": weak_A})
        with suppress(UnmeasurableError):
            if closer := await Firing(bench, Limits(bench.config), DUMMY_LOAD, weak, loop_ohm).run():
                flowing_A = _flowing_at_rest_A(closer, loop_ohm)
    measured = f"{flowing_A * 1000:.0f} mA, of at most {format_quantity(allowed_A, 'A')}"
    return _item(
        "idle current", flowing_A <= allowed_A, measured, "Zero the amplifier's offset, and the probes"
    )


def _flowing_at_rest_A(traces: Traces, loop_ohm: float) -> float:
    """Unlike a probe's offset, a current shows on both channels."""
    idle_A, idle_V = idle_levels(traces)
    return min(abs(idle_A), abs(idle_V) / loop_ohm)


def _compare(config: BenchConfig, asked: Stimulus, got: Delivery, dummy_ohm: float) -> Iterator[CheckItem]:
    tolerance = config.limits.tolerance
    gain_fix = "Check amplifier.gain and the current probe's scale"
    if abs(got.offered_current_A / asked.current_A - 2) < 0.2:
        gain_fix = 'The generator\'s load setting doubles the voltage: set generator.load = "high-Z"'
    if asked.shape == "ramp":
        yield _near(
            "ramp",
            got.offered_current_A,
            asked.current_A,
            "A",
            tolerance,
            "Check the generator's burst phase",
        )
        return
    yield _near("gain", got.offered_current_A, asked.current_A, "A", tolerance, gain_fix)
    yield _near("width", got.width_s, asked.width_s, "s", tolerance, "Check the amplifier's bandwidth")
    scope_ohm = got.power_W / got.current_A**2
    yield _near(
        "probes", scope_ohm, dummy_ohm, "ohm", tolerance, "Check the scales of the scope's two probes"
    )
    rise_s, longest_s = got.rise_time_s or 0.0, config.limits.max_rise_time_s
    measured = f"{format_quantity(rise_s, 's', 2)}, of at most {format_quantity(longest_s, 's')}"
    yield _item(
        "rise time", rise_s <= longest_s, measured, "Shorten the cable, or raise limits.max_rise_time"
    )


def _cable(config: BenchConfig, cable_ohm: float) -> CheckItem:
    plausible = -0.01 <= cable_ohm <= config.limits.max_cable_resistance_ohm
    return _item(
        "cable",
        plausible,
        _reading(cable_ohm, "ohm"),
        "Check the leads, the short, and limits.max_cable_resistance",
    )


def _dummy_load(config: BenchConfig, read_ohm: float) -> CheckItem:
    fix = "Check that the dummy load, and no device, is in its place"
    return _near(
        "dummy load", read_ohm, config.dummy_load.resistance_ohm, "ohm", config.limits.tolerance, fix
    )


def _near(name: str, value: float, expected: float, unit: str, tolerance: float, fix: str) -> CheckItem:
    measured = f"{_reading(value, unit)}, for {format_quantity(expected, unit)} expected"
    return _item(name, abs(value / expected - 1) <= tolerance, measured, fix)


def _reading(value: float, unit: str) -> str:
    return format_quantity(value, unit) if math.isfinite(value) else "open circuit"


def _item(name: str, passed: bool, measured: str, fix: str) -> CheckItem:
    return CheckItem(name=name, passed=passed, detail=measured if passed else f"{measured}. {fix}")
