"""From a ramp record and a pulse-train record to τ, and from τ and the bench to a width/power plan."""

from dataclasses import asdict, dataclass
from decimal import ROUND_CEILING
from pathlib import Path
from typing import Generic, TypeVar

import tomlkit

from daq import procedures
from daq.bench.limits import COOLING_TIME_CONSTANTS, Limits
from daq.config.bench import BenchConfig
from daq.config.units import format_quantity
from daq.errors import DaqError, InputError
from daq.procedures.procedure import Procedure
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.record.session import Session, read_session
from daq.record.verify import require_intact
from daq.report.findings import Findings, Table
from daq.report.wording import percent, summary_table
from daq.stats.thermal import (
    WIDTHS_PER_TIME_CONSTANT,
    TimeConstant,
    heat_kept,
    ramp_lag_factor,
    time_constant,
)
from daq.stats.thresholds import Summary
from daq.stats.width_power import FeasibleRegion
from daq.stats.width_power_design import Levels, choose_levels, rounded

SomePlan = TypeVar("SomePlan", bound=Procedure)

_METHOD = (
    "τ is the mean thermal resistance R times the mean heat capacity C, after correcting R for the wire's "
    "lag behind the ramp, and C for the heat lost during a pulse. The longest τ to expect is the product of "
    "their upper tolerance limits, each for 95 % of the lot at 95 % confidence."
)


@dataclass(frozen=True)
class Record(Generic[SomePlan]):
    session: Session
    plan: SomePlan
    findings: Findings

    def summary(self, name: str) -> Summary:
        return Summary(**self.findings.values[name])


@dataclass(frozen=True)
class ThermalModel:
    resistance: Summary
    capacity: Summary
    tau: TimeConstant
    confidence: float


def read_record(path: Path, kind: type[SomePlan], confidence: float) -> Record[SomePlan]:
    session = read_session(path)
    require_intact(path)
    plan = procedures.plan_of(session).plan
    if not isinstance(plan, kind):
        raise InputError(
            f"{path} is a {plan.procedure} record. Give a ramp record first, and then a pulse-train record"
        )
    return Record(session, plan, procedures.findings(session, confidence=confidence))


def thermal_model(ramp: Record[Ramp], train: Record[PulseTrain], confidence: float) -> ThermalModel:
    if ramp.plan.device.critical_temperature_C != train.plan.device.critical_temperature_C:
        raise InputError(
            "The two plans state different critical temperatures, so their R and C do not belong together. "
            "Give two records of one kind of device"
        )
    resistance, capacity = ramp.summary("thermal_resistance_C_per_W"), train.summary("heat_capacity_J_per_C")
    # The corrections are a few percent at most, so the uncorrected τ serves to work them out.
    rough_s = time_constant(resistance, capacity, confidence).mean_s
    test = ramp.plan.test
    time_to_fire_s = test.rise_time_s * ramp.findings.values["firing_current_A"]["mean"] / test.peak_current_A
    resistance = resistance.scaled(1 / ramp_lag_factor(time_to_fire_s, rough_s))
    capacity = capacity.scaled(heat_kept(train.plan.test.width_s, rough_s))
    return ThermalModel(resistance, capacity, time_constant(resistance, capacity, confidence), confidence)


def proposal_findings(
    ramp: Record[Ramp],
    train: Record[PulseTrain],
    model: ThermalModel,
    bench: BenchConfig,
    devices_per_group: int,
) -> Findings:
    """`values["plan"]` is the plan file's text, or None if no plan fits the bench."""
    tau, energy = model.tau, train.findings.values["firing_energy_J"]
    region = _feasible_region(bench, train.plan, tau)
    longest_s = rounded(tau.longest_s, 3, ROUND_CEILING)
    spacing_s = rounded(COOLING_TIME_CONSTANTS * longest_s, 6)
    rows = [
        ["Longest τ to expect in the lot", _seconds(longest_s)],
        ["Spacing of pulses", _seconds(spacing_s)],
        ["Feasible widths", f"{_seconds(region.min_width_s, 3)} to {_seconds(region.max_width_s, 3)}"],
        ["Highest power", format_quantity(region.max_power_W, "W", 3)],
    ]
    levels = text = reason = None
    try:
        n = train.summary("firing_energy_J").effective_n
        chosen = choose_levels(energy["mean"], energy["sd"], n, region, bench.limits.min_width_s)
        draft = _plan_text(train, chosen, tau.mean_s, longest_s, spacing_s, devices_per_group)
        _require_runnable(draft, bench)
        levels, text = chosen, draft
        rows += _level_rows(levels, devices_per_group)
    except DaqError as error:
        reason = str(error).rstrip(".")
    warnings = _warnings(ramp, train, tau)
    quantities = [
        ("Thermal resistance R", model.resistance, "°C/W"),
        ("Heat capacity C", model.capacity, "J/°C"),
    ]
    return Findings(
        sentence=f"The mean time constant is τ = {_seconds(tau.mean_s, 3)} ({percent(model.confidence)} "
        f"interval {_seconds(tau.lower_s, 3)} to {_seconds(tau.upper_s, 3)}).",
        method=_METHOD,
        values={
            "tau_s": tau.mean_s,
            "tau_lower_s": tau.lower_s,
            "tau_upper_s": tau.upper_s,
            "tau_longest_s": longest_s,
            "confidence": model.confidence,
            "thermal_resistance_C_per_W": asdict(model.resistance),
            "heat_capacity_J_per_C": asdict(model.capacity),
            "feasible_region": asdict(region),
            "spacing_s": spacing_s,
            "levels": levels and asdict(levels),
            "plan": text,
            "reason": reason,
            "warnings": warnings,
        },
        tables=[
            summary_table("Thermal model", model.confidence, quantities),
            Table(f"Width/power experiment on the bench {bench.name}", ["Item", "Proposed"], rows),
        ],
        warnings=warnings,
    )


def _seconds(value_s: float, digits: int = 6) -> str:
    return format_quantity(value_s, "s", digits)


def _feasible_region(bench: BenchConfig, plan: Procedure, tau: TimeConstant) -> FeasibleRegion:
    """The highest power is the one that every device inside the resistance window can be given."""
    cable_ohm = bench.limits.max_cable_resistance_ohm
    powers_W = [
        min(Limits(bench).current_ceilings_A(ohm + cable_ohm).values()) ** 2 * ohm
        for ohm in plan.device.window_ohm
    ]
    longest_s = min(rounded(tau.mean_s, 3) / WIDTHS_PER_TIME_CONSTANT, bench.limits.max_width_s)
    return FeasibleRegion(2 * bench.limits.min_width_s, longest_s, min(powers_W))


def _plan_text(
    train: Record[PulseTrain],
    levels: Levels,
    mean_s: float,
    longest_s: float,
    spacing_s: float,
    devices_per_group: int,
) -> str:
    """The lot and the device are the train's, without its serial numbers: those devices are spent."""
    written = tomlkit.parse(train.session.started.plan_text).unwrap()
    highest_W = max(levels.powers_W[-1], levels.ceiling_J / levels.widths_s[0])
    highest_A = (highest_W / train.plan.device.min_resistance_ohm) ** 0.5
    widest_s = max(levels.widths_s[-1], levels.ceiling_J / levels.powers_W[0])
    plan = {
        "format": 1,
        "procedure": "width-power",
        "lot": {key: written["lot"][key] for key in ("name", "ambient")},
        "device": written["device"] | {"time_constant": _seconds(longest_s)},
        "limits": {
            "max_current": format_quantity(rounded(highest_A, 3, ROUND_CEILING), "A"),
            "max_width": _seconds(rounded(widest_s, 3, ROUND_CEILING)),
            "spacing": _seconds(spacing_s),
        },
        "test": {
            "widths": [_seconds(width_s) for width_s in levels.widths_s],
            "powers": [format_quantity(power_W, "W") for power_W in levels.powers_W],
            "devices_per_group": devices_per_group,
            "mean_time_constant": _seconds(mean_s, 3),
        },
        "steps": {
            "start": format_quantity(levels.start_J, "J", 6),
            "step": format_quantity(levels.step_J, "J", 6),
            "ceiling": format_quantity(levels.ceiling_J, "J", 6),
        },
    }
    heading = (
        "# A width/power experiment, from daq propose. Add lot.size or lot.serials for the devices at hand.\n"
        "# device.time_constant is the longest to be expected in the lot.\n"
    )
    return heading + tomlkit.dumps(plan)


def _require_runnable(text: str, bench: BenchConfig) -> None:
    if mistakes := procedures.parse_plan(text, "the proposed plan").plan.mistakes(bench):
        raise DaqError(mistakes[0])


def _level_rows(levels: Levels, devices_per_group: int) -> list[list[str]]:
    start, step, ceiling = (
        format_quantity(j, "J") for j in (levels.start_J, levels.step_J, levels.ceiling_J)
    )
    groups = len(levels.widths_s) + len(levels.powers_W)
    return [
        ["Fixed widths", ", ".join(map(_seconds, levels.widths_s))],
        ["Fixed powers", ", ".join(format_quantity(power_W, "W") for power_W in levels.powers_W)],
        ["Pulses on each device", f"from {start}, by {step}, to at most {ceiling}"],
        ["Devices", f"{groups * devices_per_group}, and spares"],
    ]


def _warnings(ramp: Record[Ramp], train: Record[PulseTrain], tau: TimeConstant) -> list[str]:
    warnings = []
    if ramp.plan.lot.name != train.plan.lot.name:
        warnings.append(
            f'The records name different lots: "{ramp.plan.lot.name}" and "{train.plan.lot.name}".'
        )
    records: dict[str, Record[Ramp] | Record[PulseTrain]] = {"Ramp": ramp, "Pulse train": train}
    for name, record in records.items():
        warnings += [f"{name}: {warning}" for warning in record.findings.warnings]
        if any(instrument.simulated for instrument in record.session.instruments):
            warnings.append(f"{name}: made with simulated instruments, so it says nothing of a real lot.")
        if (assumed_s := record.plan.device.time_constant_s) < tau.upper_s:
            warnings.append(
                f"{name}: its plan took the longest τ to be {_seconds(assumed_s)}, and even the mean may be "
                "longer. It may have run too fast for this lot: repeat it with the longest τ found here."
            )
    return warnings
