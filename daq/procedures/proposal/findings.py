"""The proposal in words, tables and JSON."""

from dataclasses import asdict
from decimal import ROUND_CEILING

from daq.bench.limits import COOLING_TIME_CONSTANTS
from daq.config.bench import BenchConfig
from daq.config.units import format_quantity, percent
from daq.errors import DaqError
from daq.findings import Findings, Table
from daq.findings.thermal import NOT_SHORT
from daq.findings.wording import summary_table
from daq.procedures.proposal.plan import feasible_region, levels_for, plan_text, require_runnable, seconds
from daq.procedures.proposal.thermal_model import Record, ThermalModel, hot_ratio, thermal_lot
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.stats.thermal import TimeConstant, heat_kept
from daq.stats.width_power_design import Levels, rounded

_NOTABLE_RISE = 0.03
_METHOD = (
    "τ is the mean thermal resistance R times the mean heat capacity C. R is corrected for the wire's lag "
    "behind the ramp, and for the rise of its resistance. "
    "C solves U = Δθ·w/(R(1 − e^(−w/τ))) for the train's energy U and width w, with the "
    "errors of both R and U. The longest τ to expect comes from their upper tolerance limits, each for 95 % "
    "of the lot at 95 % confidence."
)


def proposal_findings(
    ramp: Record[Ramp],
    train: Record[PulseTrain],
    model: ThermalModel,
    bench: BenchConfig,
    devices_per_group: int,
) -> Findings:
    """`values["plan"]` is the plan file's text, or None if no plan fits the bench."""
    tau, lot = model.tau, thermal_lot(ramp, train, model)
    energy = model.capacity.scaled(train.plan.firing_rise_C)
    region = feasible_region(bench, train.plan, tau)
    longest_s = rounded(tau.longest_s, 3, ROUND_CEILING)
    spacing_s = rounded(COOLING_TIME_CONSTANTS * longest_s, 6)
    rows = [
        ["Longest τ to expect in the lot", seconds(longest_s)],
        ["Spacing of pulses", seconds(spacing_s)],
        ["Feasible widths", f"{seconds(region.min_width_s, 3)} to {seconds(region.max_width_s, 3)}"],
        ["Highest power", format_quantity(region.max_power_W, "W", 3)],
    ]
    levels = text = reason = None
    try:
        chosen = levels_for(train, lot, region, bench)
        draft = plan_text(train, chosen, tau.mean_s, longest_s, spacing_s, devices_per_group, lot)
        require_runnable(draft, bench)
        levels, text = chosen, draft
        rows += _level_rows(levels, devices_per_group)
    except DaqError as error:
        reason = str(error).rstrip(".")
    warnings = _warnings(ramp, train, tau)
    quantities = [
        ("Thermal resistance R", model.resistance, "°C/W"),
        ("Heat capacity C", model.capacity, "J/°C"),
        ("Energy to fire in a short pulse", energy, "J"),
    ]
    return Findings(
        sentence=_sentence(model),
        method=_METHOD,
        values={
            "tau_s": tau.mean_s or None,
            "tau_lower_s": tau.lower_s,
            "tau_upper_s": tau.upper_s,
            "tau_is_fixed": tau.lower_s > 0,
            "tau_longest_s": longest_s,
            "confidence": model.confidence,
            "thermal_resistance_C_per_W": asdict(model.resistance),
            "heat_capacity_J_per_C": asdict(model.capacity),
            "short_pulse_energy_J": asdict(energy),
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


def _sentence(model: ThermalModel) -> str:
    tau, confidence = model.tau, percent(model.confidence)
    if not tau.lower_s:
        return (
            f"The data cannot fix τ. Its {confidence} interval runs from zero to {seconds(tau.upper_s, 3)}."
        )
    return (
        f"The mean time constant is τ = {seconds(tau.mean_s, 3)} ({confidence} "
        f"interval {seconds(tau.lower_s, 3)} to {seconds(tau.upper_s, 3)})."
    )


def _level_rows(levels: Levels, devices_per_group: int) -> list[list[str]]:
    start, step, ceiling = (
        format_quantity(j, "J") for j in (levels.start_J, levels.step_J, levels.ceiling_J)
    )
    groups = len(levels.widths_s) + len(levels.powers_W)
    return [
        ["Fixed widths", ", ".join(map(seconds, levels.widths_s))],
        ["Fixed powers", ", ".join(format_quantity(power_W, "W") for power_W in levels.powers_W) or "none"],
        [
            "Pulses on each device" if levels.powers_W else "Energy kept from each pulse",
            f"from {start}, by {step}, to at most {ceiling}",
        ],
        ["Devices", f"{groups * devices_per_group}, and spares"],
    ]


def _warnings(ramp: Record[Ramp], train: Record[PulseTrain], tau: TimeConstant) -> list[str]:
    warnings, width_s = [], train.plan.test.width_s
    if not tau.lower_s:
        warnings.append(
            f"The data cannot fix τ: pulses of {seconds(width_s)} took hardly more power than the ramp did. "
            "So they set no lower limit on the energy that fires in a shorter pulse. Repeat the train with "
            "the shortest pulses that the bench can make, or with more devices."
        )
    elif width_s > tau.mean_s / 10:
        warnings.append(
            f"The train's pulses of {seconds(width_s)} were not short beside τ: the wire kept "
            f"{100 * heat_kept(width_s, tau.mean_s):.0f} % of their energy. The values here allow for that; "
            "the train's own heat capacity does not."
        )
    if (rise := hot_ratio(ramp) - 1) > _NOTABLE_RISE:
        warnings.append(
            f"At its firing point the bridge's resistance was {100 * rise:.0f} % higher than when cold. The "
            "values here allow for that; the ramp's own firing power and thermal resistance do not."
        )
    if ramp.plan.lot.name != train.plan.lot.name:
        warnings.append(
            f'The records name different lots: "{ramp.plan.lot.name}" and "{train.plan.lot.name}".'
        )
    records: dict[str, Record[Ramp] | Record[PulseTrain]] = {"Ramp": ramp, "Pulse train": train}
    for name, record in records.items():
        warnings += [f"{name}: {warning}" for warning in record.findings.warnings if NOT_SHORT not in warning]
        if (assumed_s := record.plan.device.time_constant_s) < tau.upper_s:
            warnings.append(
                f"{name}: its plan took the longest τ to be {seconds(assumed_s)}, and even the mean may be "
                "longer. It may have run too fast for this lot: repeat it with the longest τ found here."
            )
    return warnings
