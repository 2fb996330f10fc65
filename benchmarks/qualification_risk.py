"""How often `daq qualify` passes a lot that lies on its limit, or some σ inside it.

The tests are those that `daq plan` writes for the airbag example. Thresholds are normal, with σ a thirtieth
of the limit. With --room, it finds the table from which `daq plan` takes its count of devices.
"""

import argparse
from unittest.mock import patch

import numpy as np
from scipy.stats import norm

import daq
from daq.config.bench import load_bench
from daq.config.examples import SIMULATED_BENCH, example_specification
from daq.config.specification import read_specification
from daq.inference.default_bound import DefaultBound
from daq.inference.replay import Claim
from daq.procedures import parse_plan
from daq.procedures.evidence import Proof
from daq.qualification import sensitivity
from daq.qualification.evidence import Series, Trial
from daq.qualification.firing import judge_firing
from daq.qualification.planning import Planner
from daq.record.events import Outcome
from daq.stats.fit import fit

Z, CLAIM = norm.ppf(0.999), Claim.checked("probit", 0.999, 0.95)


def series_of(levels, fired, requirement, design):
    trials = []
    for device, (level, fire) in enumerate(zip(levels.tolist(), fired.tolist(), strict=True)):
        outcome, current = Outcome.FIRE if fire else Outcome.NO_FIRE, {"A": level}
        proofs = Proof(passed=not fire), Proof(passed=fire)
        trials.append(Trial(str(device), outcome, current, current, requirement.width_s, *proofs))
    return Series("test", trials, requirement.width_s, requirement.temperature_C, unit="A", design=design)


def risks(lots, random):
    bench = load_bench(SIMULATED_BENCH)
    planner = Planner(read_specification(example_specification("airbag")), bench, "Lot", lambda plan: None)
    for test in planner.tests():
        (requirement,) = test.requirements
        design = parse_plan(planner.text(test), "plan").plan._design_on(bench, seed=0)
        sigma = requirement.current_A / 30
        for inside in (0, 2, 4, 6):
            tests = lots if inside == 0 else lots // 8
            mu = requirement.current_A - requirement.side * (Z + inside) * sigma
            shots = design.run(mu + sigma * random.standard_normal((test.devices, tests)))
            for form, known in (("record", design), ("table", None))[: 2 if inside == 0 else 1]:
                case = f"{requirement.kind}, {test.devices} devices, {inside}σ inside, as a {form}"
                print(f"{case}: {passes(requirement, shots, known) / tests:.1%} of {tests} pass", flush=True)


def passes(requirement, shots, design):
    """A bound that is clearly on the wrong side gives no pass, and all can be found at once."""
    bounds = DefaultBound(shots, fit(shots), CLAIM, design).on(CLAIM.tail(requirement.side))
    near = np.flatnonzero(requirement.side * (bounds / requirement.current_A - 1) < 0.003)
    every = (series_of(shots.x[:, at], shots.fired[:, at], requirement, design) for at in near)
    return sum(judge_firing(requirement, [series]).verdict == "pass" for series in every)


def room(lots, random):
    design = daq.design("bayes", low=-4, high=4, sigma_guess=1.2, target="all-fire")
    for devices in (30, 40, 50, 60, 80, 100):
        mu = random.uniform(-2, 2, lots)
        shots = design.run(mu + random.standard_normal((devices, lots)))
        bound = DefaultBound(shots, fit(shots), CLAIM, design).on(CLAIM.tail(1))
        print(
            f"{devices} devices: nine in ten pass {np.quantile(bound - mu - Z, 0.9):.1f}σ inside", flush=True
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=2000)
    parser.add_argument("--room", action="store_true")
    arguments = parser.parse_args()
    # These two only word a verdict, and take nearly all of the time.
    with (
        patch.object(sensitivity, "_outlook", lambda *_: ""),
        patch.object(sensitivity, "_remarks", lambda *_: ()),
    ):
        (room if arguments.room else risks)(arguments.lots, np.random.default_rng(15))
