"""Two simulated lots, and whole sessions on them: the real service, bench and drivers, over loopback."""

from dataclasses import dataclass

from daq.errors import DaqError
from daq.testing.lab import SimulatedLab


@dataclass(frozen=True)
class Lot:
    """The true heat capacity, which only the simulators are told, and the changes to the example plans."""

    heat_capacity_J_per_C: float
    plan_changes: dict


SQUIB = Lot(39.1e-6, {"ramp": {}, "pulse-train": {}})
TEN_TIMES_FASTER = Lot(
    3.91e-6,
    {
        "ramp": {"device.time_constant": "12 ms", "test.rise_time": "3 s"},
        "pulse-train": {
            "device.time_constant": "12 ms",
            "test.width": "250 us",
            "steps": {"start": "0.5 mJ", "step": "0.1 mJ", "ceiling": "2 mJ"},
        },
    },
)


def run_session(lot, plan, folder, seed):
    """`plan` is an example's name or a file. Returns the lab, which holds the record and the truth."""
    bench = {"clock_speed": 1000, "simulation.heat_capacity": f"{lot.heat_capacity_J_per_C} J/K"}
    with SimulatedLab(folder, bench, seed=seed) as lab:
        ending = lab.run(lab.plan(plan, lot.plan_changes[plan]) if plan in lot.plan_changes else plan)
    if not ending.complete:
        raise DaqError(ending.message)
    return lab


def true_values(lab, name):
    """One for each device that had a stimulus, from the simulators' truth file."""
    return list({line["position"]: line[name] for line in lab.truth() if line["position"]}.values())
