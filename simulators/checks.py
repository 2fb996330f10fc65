"""Refuses a specification that cannot be simulated, with the fix."""

import math

from simulators.fault_kinds import check_fault, role_of
from simulators.instruments.selector import CHANNELS
from simulators.models import MODELS, simulators_of
from simulators.physics.lot import check_temperature
from simulators.servers import parse_address
from simulators.spec import SOURCEMETER, BenchSpec, FixtureWiring, Spread

MAX_CLOCK_SPEED = 1000.0


def check_spec(spec: BenchSpec) -> None:
    served = _check_instruments(spec)
    _check_numbers(spec)
    check_temperature(spec.lot, spec.temperature_C)
    if spec.fixture:
        _check_fixture(spec.fixture)
    for fault in spec.faults:
        check_fault(fault)
        if (role := role_of(fault)) and role not in served:
            raise ValueError(
                f"The fault {fault.kind} needs a simulated {role} with a link, and this bench has none."
            )


def _check_instruments(spec: BenchSpec) -> set[str]:
    served = set()
    for role, instrument in spec.instruments.items():
        if role not in MODELS:
            raise ValueError(f"There is no role {role!r}. Choose from: {', '.join(MODELS)}.")
        if instrument.model not in (simulators := simulators_of(role)):
            known = ", ".join(simulators)
            raise ValueError(
                f"There is no simulated {role} {instrument.model!r}. Choose from: {known}. One of them can "
                f"stand in for another model: see simulation.stand_ins.{role} in the manual."
            )
        if simulators[instrument.model]:
            parse_address(role, instrument.address)
            served.add(role)
    if "amplifier" in spec.instruments and any(
        each.model == SOURCEMETER for each in spec.instruments.values()
    ):
        raise ValueError("The simulated Keithley 2461 drives the load itself. Leave the amplifier out.")
    return served


def _check_numbers(spec: BenchSpec) -> None:
    if not 0 < spec.clock_speed <= MAX_CLOCK_SPEED:
        raise ValueError(
            f"The clock's speed must be above 0 and at most {MAX_CLOCK_SPEED:g}, not {spec.clock_speed}."
        )
    lot, amplifier = spec.lot, spec.amplifier
    spreads = {name: spread for name, spread in vars(lot).items() if isinstance(spread, Spread)}
    positive = {name: spread.mean for name, spread in spreads.items()} | {
        "firing_rise_C": lot.firing_rise_C,
        "gain": amplifier.gain,
        "max_current_A": amplifier.max_current_A,
        "max_voltage_V": amplifier.max_voltage_V,
        "dummy_load_ohm": spec.dummy_load_ohm,
    }
    not_negative = {f"the SD of {name}": spread.sd for name, spread in spreads.items()} | {
        "rise_time_s": amplifier.rise_time_s,
        "cable_ohm": spec.cable_ohm,
        "fault_duration_s": spec.fault_duration_s,
    }
    for name, value in positive.items():
        if not 0 < value < math.inf:
            raise ValueError(f"In the simulated bench, {name} must be a number above 0, not {value}.")
    for name, value in not_negative.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"In the simulated bench, {name} must be a number from 0 up, not {value}.")
    if not -1 <= lot.resistance_correlation <= 1:
        raise ValueError(f"resistance_correlation must lie from -1 to 1, not {lot.resistance_correlation}.")


def _check_fixture(fixture: FixtureWiring) -> None:
    channels = [*fixture.positions, fixture.dummy_load, fixture.short, fixture.to_meter, fixture.to_amplifier]
    for channel in channels:
        if channel not in CHANNELS:
            raise ValueError(
                f"The simulated selector has no channel {channel}. Use 101-120, 201-220 and 301-320."
            )
        if channels.count(channel) > 1:
            raise ValueError(
                f"Selector channel {channel} is wired twice. Give each relay a channel of its own."
            )
