"""What a simulated bench is made of: its instruments, its wiring and its lot. Values are SI."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Range = tuple[float, float]

ROOM_TEMPERATURE_C = 22.0


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float


@dataclass(frozen=True)
class LotSpec:
    """Defaults are the squib of NBS Technical Note 1094. No device lies beyond three SD of a mean."""

    resistance_ohm: Spread = Spread(1.42, 0.123)
    thermal_resistance_C_per_W: Spread = Spread(1365.76, 188.4)
    heat_capacity_J_per_C: Spread = Spread(39.1e-6, 7.4e-6)
    # From room temperature to the one at which the bridge fires.
    firing_rise_C: float = 300.0
    # Between the electrical and the thermal resistance. It gives the DC firing current its published spread.
    resistance_correlation: float = -0.88
    # How much higher a bridge reads at its firing temperature. None leaves it to the bench's roughness.
    resistance_rise: float | None = None
    # As a data sheet states a lot, at room temperature. Each takes the place of a thermal constant.
    dc_firing_current_A: Spread | None = None
    time_constant_s: Spread | None = None


@dataclass(frozen=True)
class Roughness:
    """The blemishes of a real bench. The seed draws evenly within each pair, and either way of an error."""

    resistance_rise: Range = (0.03, 0.30)
    cable_H: Range = (2e-6, 12e-6)
    # As a share of the amplifier's rated rise time.
    edge: Range = (0.4, 1.0)
    overshoot: Range = (0.02, 0.08)
    amplifier_gain_error: float = 0.01
    # At its input.
    amplifier_offset_V: float = 0.2e-3
    scope_gain_error: float = 0.005
    hum_V: Range = (0.1e-3, 0.3e-3)
    # These four are shares of the screen.
    scope_offset: float = 0.01
    scope_noise: float = 0.002
    sensor_noise: float = 0.02
    spike: Range = (0.1, 1.5)
    # The mean number in each channel's record.
    spikes: float = 2.0
    bounce_chance: float = 0.1
    break_s: Range = (2e-6, 10e-6)
    arc_chance: float = 0.25
    arc_s: Range = (20e-6, 500e-6)
    residue_chance: float = 0.15
    sensor_edge_s: Range = (2e-6, 6e-6)
    # These two are shares of the sensor's output.
    sensor_pick_up: float = 1.0
    sensor_afterglow: Range = (0.1, 0.25)
    sensor_recovery_s: Range = (20.0, 60.0)
    reply_s: Range = (2e-3, 15e-3)
    bytes_per_s: float = 1e6


@dataclass(frozen=True)
class InstrumentSpec:
    """`model` is the name of the driver that fits it. Port 0 in an address picks a free port."""

    model: str
    address: str
    # Answers as real hardware would, to rehearse a bench that mixes real and simulated instruments.
    disguised: bool = False
    # The model that it names in *IDN?, to stand in for another that takes the same commands.
    answers_as: str | None = None


@dataclass(frozen=True)
class FixtureWiring:
    """The selector channel that drives each relay. A position and a route must both close to conduct."""

    positions: tuple[int, ...]
    dummy_load: int
    short: int
    to_meter: int
    to_amplifier: int


@dataclass(frozen=True)
class AmplifierSpec:
    """`gain` is in A/V in current mode and V/V in voltage mode. The input is high impedance."""

    mode: Literal["current", "voltage"] = "current"
    gain: float = 2.0
    max_current_A: float = 20.0
    max_voltage_V: float = 50.0
    rise_time_s: float = 10e-6


@dataclass(frozen=True)
class ScopeWiring:
    """The voltage is sensed where the meter senses it, so it includes the cable's drop."""

    current_channel: int = 1
    current_V_per_A: float = 0.1
    voltage_channel: int = 2
    voltage_V_per_V: float = 0.1
    sensor_channel: int | None = 3
    sensor_V: float = 4.0


@dataclass(frozen=True)
class Fault:
    """Strikes once, at a device's running number, which on the first load is its position."""

    kind: str
    position: int
    role: str | None = None


@dataclass(frozen=True)
class BenchSpec:
    """With no fixture it is a single chamber, whose relay follows the amplifier's output switch."""

    instruments: Mapping[str, InstrumentSpec]
    fixture: FixtureWiring | None
    amplifier: AmplifierSpec = AmplifierSpec()
    scope: ScopeWiring = ScopeWiring()
    lot: LotSpec = LotSpec()
    cable_ohm: float = 0.18
    dummy_load_ohm: float = 1.0
    clock_speed: float = 1.0
    seed: int = 0
    faults: tuple[Fault, ...] = ()
    # In real seconds: how long a door stays open, an instrument hangs, or a reply is late.
    fault_duration_s: float = 10.0
    roughness: Roughness | None = None
    temperature_C: float = ROOM_TEMPERATURE_C


SOURCEMETER = "keithley-2461"
STANDARD_MODELS = {
    "generator": "keysight-33500b",
    "amplifier": "kepco-bop",
    "meter": "keysight-34401a",
    "scope": "keysight-infiniivision",
    "selector": "keysight-34970a",
    "interlock": "serial-interlock",
}


def standard_bench(**models: str) -> BenchSpec:
    """A 40-position bench on free ports. Name a role to give it another model: `meter="keithley-2000"`."""
    addresses = {"interlock": "rfc2217://127.0.0.1:0"}
    instruments = {
        role: InstrumentSpec(model, addresses.get(role, "TCPIP0::127.0.0.1::0::SOCKET"))
        for role, model in (STANDARD_MODELS | models).items()
        if role != "amplifier" or models.get("generator") != SOURCEMETER
    }
    positions = (*range(101, 121), *range(201, 221))
    return BenchSpec(
        instruments, FixtureWiring(positions, dummy_load=301, short=302, to_meter=303, to_amplifier=304)
    )
