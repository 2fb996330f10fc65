"""The simulated bench that a bench file describes."""

import json
import re
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import cast

import tomlkit

from daq.children import daq_command
from daq.config.bench import BenchConfig
from daq.config.simulation import Role, SimulationConfig
from daq.errors import DaqError, InputError
from simulators import parse_fault
from simulators.spec import (
    AmplifierSpec,
    BenchSpec,
    FixtureWiring,
    InstrumentSpec,
    LotSpec,
    Roughness,
    ScopeWiring,
    Spread,
)

DONE = "Done."
# What the default lot comes to, for a spread that a data sheet leaves out.
_SQUIB_CURRENT_A, _SQUIB_TAU_S = Spread(0.39, 0.015), Spread(53e-3, 12e-3)


def spec_of(
    bench: BenchConfig, seed: int = 0, faults: Sequence[str] = (), *, rough: bool = False
) -> BenchSpec:
    simulation, amplifier, scope, selector = bench.simulation, bench.output_stage, bench.scope, bench.selector
    try:
        parsed_faults = tuple(map(parse_fault, faults))
    except ValueError as error:
        raise InputError(f"--fault: {error}") from None
    return BenchSpec(
        instruments={
            role: _instrument(bench, role) for role in bench.instruments if role not in simulation.real
        },
        fixture=FixtureWiring(
            selector.positions, selector.dummy_load, selector.short, selector.to_meter, selector.to_amplifier
        )
        if selector
        else None,
        amplifier=AmplifierSpec(
            amplifier.gain.mode, amplifier.gain.per_volt, amplifier.max_current_A, amplifier.max_voltage_V
        ),
        scope=ScopeWiring(
            current_channel=scope.current.channel,
            current_V_per_A=scope.current.scale_V_per_A,
            voltage_channel=scope.voltage.channel,
            voltage_V_per_V=scope.voltage.scale_V_per_V,
            sensor_channel=scope.sensor.channel if scope.sensor else None,
            sensor_V=2 * scope.sensor.threshold_V if scope.sensor else ScopeWiring.sensor_V,
        ),
        lot=_lot(simulation),
        cable_ohm=bench.cable_resistance_ohm or BenchSpec.cable_ohm,
        dummy_load_ohm=bench.dummy_load.resistance_ohm,
        clock_speed=bench.clock_speed,
        seed=seed,
        faults=parsed_faults,
        fault_duration_s=simulation.fault_duration_s,
        temperature_C=simulation.temperature_C,
        roughness=Roughness() if rough else None,
    )


def _instrument(bench: BenchConfig, role: str) -> InstrumentSpec:
    config = bench.instruments[role]
    spec = InstrumentSpec(config.driver.lower(), config.address, role in bench.simulation.disguised)
    stand_in = bench.simulation.stand_ins.get(cast(Role, role))
    return replace(spec, model=stand_in.like, answers_as=stand_in.model) if stand_in else spec


def _lot(given: SimulationConfig) -> LotSpec:
    def spread(published: Spread, mean: float | None, relative_sd: float | None) -> Spread:
        mean = mean or published.mean
        return Spread(mean, mean * (published.sd / published.mean if relative_sd is None else relative_sd))

    def stated(published: Spread, mean: float | None, relative_sd: float | None) -> Spread | None:
        return spread(published, mean, relative_sd) if mean else None

    lot = LotSpec()
    return replace(
        lot,
        resistance_rise=given.resistance_rise,
        resistance_ohm=spread(lot.resistance_ohm, given.resistance_ohm, given.resistance_spread),
        thermal_resistance_C_per_W=spread(
            lot.thermal_resistance_C_per_W, given.thermal_resistance_C_per_W, given.thermal_resistance_spread
        ),
        heat_capacity_J_per_C=spread(
            lot.heat_capacity_J_per_C, given.heat_capacity_J_per_C, given.heat_capacity_spread
        ),
        dc_firing_current_A=stated(
            _SQUIB_CURRENT_A, given.dc_firing_current_A, given.dc_firing_current_spread
        ),
        time_constant_s=stated(_SQUIB_TAU_S, given.time_constant_s, given.time_constant_spread),
    )


def on_free_ports(bench_text: str) -> str:
    return re.sub(r"(127\.0\.0\.1::?)\d+", r"\g<1>0", bench_text)


def at_addresses(bench_text: str, addresses: Mapping[str, str]) -> str:
    document = tomlkit.parse(bench_text)
    for role, address in addresses.items():
        document[role]["address"] = address
    return tomlkit.dumps(document)


def with_lot(bench_text: str, simulation: Mapping[str, object]) -> str:
    """With a specification's `[simulation]` in place of what the bench file says of the lot."""
    document = tomlkit.parse(bench_text)
    own = document.get("simulation", {})
    kept = {key: own[key] for key in ("fault_duration", "real", "disguised", "stand_ins") if key in own}
    document["simulation"] = {**kept, **simulation}
    return tomlkit.dumps(document)


@contextmanager
def simulator_process(bench: Path, arguments: Sequence[str]) -> Iterator[dict[str, str]]:
    """Run `daq simulate`, and yield its addresses. It ends when this process does, however that is."""
    with operated_simulators(bench, arguments) as (addresses, _):
        yield addresses


@contextmanager
def operated_simulators(
    bench: Path, arguments: Sequence[str]
) -> Iterator[tuple[dict[str, str], Callable[[str], None]]]:
    """The same, with a function that does a line such as "door open", and returns when it is done."""
    command = daq_command("simulate", str(bench), "--until-input-ends", "--answer", *arguments)
    # In a group of its own, so that it outlives a Ctrl-C for long enough to be made safe.
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as process:
        typed, answers = process.stdin, process.stdout
        if not (typed and answers and (ready := answers.readline())):
            raise DaqError("The simulators did not start.")

        def operate(line: str) -> None:
            typed.write(f"{line}\n".encode())
            typed.flush()
            if (answer := answers.readline().decode().strip()) != DONE:
                raise DaqError(answer or "The simulators have ended.")

        yield json.loads(ready), operate
