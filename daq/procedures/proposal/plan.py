"""The width/power plan that fits a lot and a bench."""

from decimal import ROUND_CEILING

import tomlkit

from daq import procedures
from daq.bench.limits import Limits
from daq.config.bench import BenchConfig
from daq.config.units import format_quantity
from daq.errors import DaqError
from daq.procedures.procedure import Procedure
from daq.procedures.proposal.thermal_model import Record
from daq.procedures.pulse_train import PulseTrain
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, TimeConstant
from daq.stats.width_power import FeasibleRegion
from daq.stats.width_power_design import Levels, rounded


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
    return FeasibleRegion(2 * bench.limits.min_width_s, longest_s, min(powers_W))


def plan_text(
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
    return heading + tomlkit.dumps(plan)


def require_runnable(text: str, bench: BenchConfig) -> None:
    if mistakes := procedures.parse_plan(text, "the proposed plan").plan.mistakes(bench):
        raise DaqError(mistakes[0])
