"""Do the ramp, the pulse train, `daq propose` and its width/power plan recover a lot's R, C, τ and β?

Run with `python -m benchmarks.recovery [--lots N] [--fast-lots N] [--devices-per-group N]`. Each lot goes
through the real service, bench and drivers to the simulators, with fresh devices for each of its sessions.

Coverage is how often the 95 % interval holds the population's true mean. A few dozen lots pin that down only
loosely, so two sharper figures stand beside it. "Ideal" is the coverage of the same intervals worked out from
the true values of the very devices tested, which shows the luck of the seeds. "Error" compares each estimate
with those devices' true mean, which shows the bias of the measurement alone.
"""

import argparse
import logging
import os
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import structlog
from scipy import stats

from daq import procedures
from daq.config.bench import load_bench
from daq.errors import DaqError
from daq.procedures.proposal.findings import proposal_findings
from daq.procedures.proposal.thermal_model import read_record, thermal_model
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.stats.thermal import time_constant
from daq.stats.thresholds import summarise
from simulators.spec import LotSpec
from tests.procedures.lots import SQUIB, TEN_TIMES_FASTER, Lot, run_session, true_values


@dataclass(frozen=True)
class Recovery:
    covers: bool
    ideal_covers: bool
    error: float


def judge(found: tuple[float, float, float], ideal: tuple[float, float, float], truth: float) -> Recovery:
    """Each triple is an estimate, and the lower and upper ends of its interval."""
    return Recovery(found[1] <= truth <= found[2], ideal[1] <= truth <= ideal[2], found[0] / ideal[0] - 1)


def characterise(lot: Lot, seed: int, devices_per_group: int, folder: Path) -> dict[str, Recovery]:
    ramp = run_session(lot, "ramp", folder / "ramp", 3 * seed)
    train = run_session(lot, "pulse-train", folder / "train", 3 * seed + 1)
    records = read_record(ramp.record, Ramp, 0.95), read_record(train.record, PulseTrain, 0.95)
    model = thermal_model(*records, 0.95)
    proposal = proposal_findings(*records, model, load_bench(train.bench_file), devices_per_group)
    plan = folder / "proposed.toml"
    plan.write_text(proposal.values["plan"], encoding="utf-8")
    experiment = run_session(lot, plan, folder / "experiment", 3 * seed + 2)
    beta = procedures.findings(experiment.session()).values
    ideal_R = summarise(true_values(ramp, "thermal_resistance_C_per_W"))
    ideal_C = summarise(true_values(train, "heat_capacity_J_per_C"))
    ideal_beta = summarise(true_values(experiment, "firing_energy_J"))

    def of(summary):
        return summary.mean, summary.lower, summary.upper

    def of_tau(tau):
        return tau.mean_s, tau.lower_s, tau.upper_s

    true_R, true_C = LotSpec().thermal_resistance_C_per_W.mean, lot.heat_capacity_J_per_C
    # R and C as their own sessions report them, before `daq propose` corrects them.
    results = {
        "R": judge(of(records[0].summary("thermal_resistance_C_per_W")), of(ideal_R), true_R),
        "C": judge(of(records[1].summary("heat_capacity_J_per_C")), of(ideal_C), true_C),
        "τ": judge(of_tau(model.tau), of_tau(time_constant(ideal_R, ideal_C)), true_R * true_C),
    }
    if beta["beta_upper_J"] is not None:
        found = beta["beta_J"], beta["beta_lower_J"], beta["beta_upper_J"]
        results["β"] = judge(found, of(ideal_beta), true_C * LotSpec().firing_rise_C)
    return results


def show(name: str, results: list[Recovery], lots: int) -> None:
    covered = sum(each.covers for each in results)
    likely = stats.binomtest(covered, len(results)).proportion_ci()
    errors = 100 * np.array([each.error for each in results])
    print(
        f"  {name}  coverage {covered}/{len(results)} = {covered / len(results):.3f} "
        f"({likely.low:.2f} to {likely.high:.2f}), ideal {sum(each.ideal_covers for each in results)}; "
        f"error {errors.mean():+.2f} % ± {errors.std():.2f} % (SD)"
        + (f"; no interval for {lots - len(results)}" if len(results) < lots else ""),
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=50, help="of the squib of NBS Technical Note 1094")
    parser.add_argument("--fast-lots", type=int, default=20, help="with a tenth of its heat capacity")
    parser.add_argument("--devices-per-group", type=int, default=1)
    options = parser.parse_args()
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    for title, lot, seeds in (
        ("τ = 53.4 ms", SQUIB, range(options.lots)),
        ("τ = 5.34 ms", TEN_TIMES_FASTER, range(1000, 1000 + options.fast_lots)),
    ):
        results = defaultdict(list)
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                os.environ["DAQ_STATE_DIR"] = folder
                try:
                    found = characterise(lot, seed, options.devices_per_group, Path(folder))
                except DaqError as error:
                    print(f"Lot {seed} stopped early: {error}", flush=True)
                    continue
            for name, result in found.items():
                results[name].append(result)
        print(f"{title}, {len(seeds)} lots")
        for name, each in results.items():
            show(name, each, len(seeds))
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
