"""The width/power plan that fits a lot and a bench."""

from dataclasses import replace
from decimal import ROUND_CEILING
from typing import Any

import tomlkit

from daq import procedures
from daq.bench.limits import Limits
from daq.config.bench import BenchConfig
from daq.config.units import format_quantity
from daq.errors import DaqError
from daq.procedures.procedure import Procedure
from daq.procedures.proposal.thermal_model import Record
from daq.procedures.pulse_train import PulseTrain
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, ThermalLot, TimeConstant, heat_kept
from daq.stats.width_power import FeasibleRegion
from daq.stats.width_power_design import Levels, choose_levels, choose_long_pulses, has_room, rounded


def seconds(value_s: float, digits: int = 6) -> str:
    return format_quantity(value_s, "s", digits)


def feasible_region(bench: BenchConfig, plan: Procedure, tau: TimeConstant) -> FeasibleRegion:
    """The highest power is the one that every device inside the resistance window can be given."""
    cable_ohm = bench.limits.max_cable_resistance_ohm
    powers_W = [
        min(Limits(bench).current_ceilings_A(ohm + cable_ohm).values()) ** 2 * ohm
        for ohm in plan.device.window_ohm
    ]
    longest_s = min(rounded(tau.mean_s, 3) / WIDTHS_PER_TIME_CONSTANT, bench.limits.max_width_s)
    region = FeasibleRegion(2 * bench.limits.min_width_s, longest_s, min(powers_W))
    if has_room(region):
        return region
    # No pulse of this bench is short, so the widths span the bend between constant energy and constant power.
    longest_s = min(max(2 * tau.mean_s, 3 * region.min_width_s), bench.limits.max_width_s)
    return replace(region, max_width_s=longest_s)


def levels_for(
    train: Record[PulseTrain], lot: ThermalLot, region: FeasibleRegion, bench: BenchConfig
) -> Levels:
    energy, tau_s = train.summary("firing_energy_J"), lot.tau.mean_s
    assert energy.mean
    assert energy.sd
    if not tau_s:
        raise DaqError("its widths depend on τ. Repeat the train with shorter pulses")
    # Energies scatter most in the shortest pulses, and as the steady power does in the longest.
    kept_J = energy.mean * heat_kept(train.plan.test.width_s, tau_s)
    sd_J = kept_J * energy.sd / energy.mean
    if region.max_width_s <= rounded(tau_s, 3) / WIDTHS_PER_TIME_CONSTANT:
        return choose_levels(kept_J, sd_J, energy.effective_n, region, bench.limits.min_width_s)
    sd_J = max(sd_J, kept_J * lot.steady_power_sd_W / lot.steady_power_W)
    return choose_long_pulses(kept_J, sd_J, energy.effective_n, region, tau_s)


def plan_text(
    train: Record[PulseTrain],
    levels: Levels,
    mean_s: float,
    longest_s: float,
    spacing_s: float,
    devices_per_group: int,
    lot: ThermalLot | None = None,
) -> str:
    """The lot and the device are the train's, without its serial numbers: those devices are spent."""
    written = tomlkit.parse(train.session.started.plan_text).unwrap()
    kept = 1.0 if levels.powers_W else heat_kept(levels.widths_s[0], rounded(mean_s, 3))
    highest_W = max([*levels.powers_W, levels.ceiling_J / kept / levels.widths_s[0]])
    highest_A = (highest_W / train.plan.device.min_resistance_ohm) ** 0.5
    widest_s = max([*levels.widths_s, *(levels.ceiling_J / power_W for power_W in levels.powers_W)])
    plan: dict[str, Any] = {
        "format": 1,
        "procedure": "width-power",
        "lot": {key: written["lot"][key] for key in ("name", "ambient")},
        "device": written["device"] | {"time_constant": seconds(longest_s)},
        "limits": {
            "max_current": format_quantity(rounded(highest_A, 3, ROUND_CEILING), "A"),
            "max_width": seconds(rounded(widest_s, 3, ROUND_CEILING)),
            "spacing": seconds(spacing_s),
        },
        "test": {
            "widths": [seconds(width_s) for width_s in levels.widths_s],
            "powers": [format_quantity(power_W, "W") for power_W in levels.powers_W],
            "devices_per_group": devices_per_group,
            "mean_time_constant": seconds(mean_s, 3),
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
    if not levels.powers_W:
        plan["test"]["long_pulses"] = True
        heading += "# The wire cools during these pulses, so the steps are of the energy that it keeps.\n"
    if lot:
        plan["thermal"] = {
            "time_constant_lower": seconds(lot.tau.lower_s, 3),
            "time_constant_upper": seconds(lot.tau.upper_s, 3),
            "steady_power": format_quantity(lot.steady_power_W, "W"),
            "steady_power_sd": format_quantity(lot.steady_power_sd_W, "W"),
            "ramp_devices": lot.ramp_devices,
        }
    return heading + tomlkit.dumps(plan)


def require_runnable(text: str, bench: BenchConfig) -> None:
    if mistakes := procedures.parse_plan(text, "the proposed plan").plan.mistakes(bench):
        raise DaqError(mistakes[0])
