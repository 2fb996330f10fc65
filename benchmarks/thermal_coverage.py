"""Do τ's interval and the firing likelihood hold for wires of any speed? Run with `python -m`.

The lots are first-order wires of 306 °C/W with the example squib's spreads, worked out by formula and
taken through the product's own statistics: ten on the ramp, eleven in the train, thirty in the experiment.
"""

import argparse
import os
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from daq.errors import DaqError, InputError
from daq.findings.width_power import width_power_findings
from daq.procedures.proposal.thermal_model import read_record, thermal_model
from daq.procedures.pulse_train import PulseTrain
from daq.procedures.ramp import Ramp
from daq.stats.first_order import solve_first_order
from daq.stats.thermal import ThermalLot, pulses_look_short
from daq.stats.thresholds import Steps, summarise
from daq.stats.width_power import Firings
from daq.testing.lab import SimulatedLab

RISE_C, R_C_PER_W, SPREAD_R, SPREAD_C = 300.0, 306.0, 0.138, 0.189
# Each step of a train is this share of the mean energy.
STEP = 0.08


def draw(tau_s, count, random):
    """The steady firing power and the τ of each device. None lies beyond three deviations."""
    z = random.standard_normal((2, 2 * count + 9))
    r, c = 1 + np.array([[SPREAD_R], [SPREAD_C]]) * z[:, (np.abs(z) < 3).all(axis=0)][:, :count]
    return RISE_C / (R_C_PER_W * r), tau_s * r * c


def threshold_W(devices, width_s):
    return devices[0] / -np.expm1(-width_s / devices[1])


def in_steps(devices, tau_s, width_s, random):
    step_J = STEP * width_s * threshold_W((RISE_C / R_C_PER_W, tau_s), width_s)
    phase = random.random()
    fired_J = step_J * (np.ceil(threshold_W(devices, width_s) * width_s / step_J - phase) + phase)
    return Steps(fired_J - step_J, fired_J)


def characterise(tau_s, width_s, random):
    """The lot as daq propose finds it, its C, and whether the train's pulses looked short."""
    ramp, train = draw(tau_s, 10, random), draw(tau_s, 11, random)
    steps, power = in_steps(train, tau_s, width_s, random), summarise(ramp[0])
    times_s = -train[1] * np.log1p(-train[0] * width_s / steps.fired) + random.normal(40e-6, 8e-6, 11)
    apparent = steps.summarise(0.95, 0).scaled(1 / RISE_C)
    tau, capacity = solve_first_order(summarise(RISE_C / ramp[0]), apparent, width_s, 0.95)
    return ThermalLot(tau, power.mean, power.sd, 10), capacity, pulses_look_short(steps, times_s, width_s)


def tau_figures(tau_s, width_s, lots, seed=1):
    random, seen = np.random.default_rng(seed), defaultdict(list)
    for _ in range(lots):
        try:
            lot, capacity, short = characterise(tau_s, width_s, random)
        except InputError:
            seen["τ"].append(False)
            continue
        seen["τ"].append(lot.tau.lower_s <= tau_s <= lot.tau.upper_s)
        seen["C"].append(capacity.lower <= tau_s / R_C_PER_W <= capacity.upper)
        seen["Cannot fix τ"].append(lot.tau.lower_s == 0)
        seen["Train warns"].append(not short)
        seen["that they were long"].append(short is False)
    return {name: float(np.mean(values)) for name, values in seen.items()}


def limit_figures(tau_s, tested_s, asked_s, lots, seed=2):
    """For each width asked about, how often the no-fire and the all-fire limit hold 99.9 % of the lot."""
    random, holds = np.random.default_rng(seed), []
    many, long_pulses = draw(tau_s, 400_000, random), tested_s[1] > tau_s / 20
    truth = [np.quantile(threshold_W(many, width_s), (0.001, 0.999)) for width_s in asked_s]
    widths_s = np.repeat(np.geomspace(*tested_s, 10), 3)
    for _ in range(lots):
        lot = characterise(tau_s, tested_s[0], random)[0]
        steps = in_steps(draw(tau_s, 30, random), tau_s, widths_s, random)
        firings = Firings(range(30), ["width"] * 30, widths_s, steps.fired / widths_s, None, steps.survived)
        if lot.tau.mean_s:
            picture = width_power_findings(
                firings, time_constant_s=lot.tau.longest_s, thermal=lot, long_pulses=long_pulses
            ).picture
            limits = [[picture.model.limit_W(w, picture.limits, side) for side in (-1, 1)] for w in asked_s]
            holds.append(np.subtract(limits, truth) * (-1, 1) >= 0)
    return np.mean(holds, axis=0)


def on_the_bench(tau_s, width_s, folder):
    """What daq propose finds from a ramp and a train on the rough bench, and the tested devices' mean τ."""
    mean_J = width_s * threshold_W((RISE_C / R_C_PER_W, tau_s), width_s)
    shares = {"start": 0.45, "step": STEP, "ceiling": 2}
    lot = {"resistance": "2 ohm", "thermal_resistance": "306 °C/W", "heat_capacity": f"{tau_s / 306} J/K"}
    device = {"device.min_resistance": "1.4 ohm", "device.max_resistance": "2.6 ohm"}
    device |= {"device.time_constant": f"{max(2.5 * tau_s, 0.025)} s"}
    plans = {
        "ramp": {"limits.max_current": "1.2 A", "test.peak_current": "1.2 A", "test.rise_time": "10 s"},
        "pulse-train": {
            "test.width": f"{width_s} s",
            "limits.max_current": "12 A",
            "steps": {name: f"{share * mean_J:.3g} J" for name, share in shares.items()},
        },
    }
    labs = []
    for seed, (name, changes) in enumerate(plans.items(), 1):
        bench = {"clock_speed": 1000, "simulation": lot}
        with SimulatedLab(folder / name, bench, seed=seed, rough=True) as lab:
            ending = lab.run(lab.plan(name, device | changes))
        if not ending.complete:
            raise DaqError(ending.message)
        labs.append(lab)
    records = (
        read_record(lab.record, kind, 0.95) for lab, kind in zip(labs, (Ramp, PulseTrain), strict=True)
    )
    taus_s = {
        (id(lab), line["device"]): line["tau_s"] for lab in labs for line in lab.truth() if line["device"]
    }
    return thermal_model(*records, 0.95).tau, float(np.mean(list(taus_s.values())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=1000)
    parser.add_argument("--bench", action="store_true", help="Run sessions on the simulated bench instead.")
    given = parser.parse_args()
    if given.bench:
        by_session()
    else:
        by_formula(given.lots)


def by_session():
    for tau_s, width_s in ((0.2e-3, 200e-6), (0.2e-3, 500e-6), (1e-3, 500e-6), (50e-3, 500e-6)):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["DAQ_STATE_DIR"] = folder
            found, true_s = on_the_bench(tau_s, width_s, Path(folder))
        print(f"τ = {tau_s:g} s ({true_s:.3g} s as drawn), train of {width_s:g} s: {found}", flush=True)


def by_formula(lots):
    for tau_s in (0.2e-3, 1e-3, 50e-3):
        for width_s in (200e-6, 500e-6):
            figures = tau_figures(tau_s, width_s, lots)
            shown = ", ".join(f"{name} {share:.3f}" for name, share in figures.items())
            print(f"τ = {tau_s * 1e3:g} ms, train of {width_s * 1e6:g} µs: {shown}", flush=True)
    for tau_s, tested_s in ((0.2e-3, (2e-4, 6e-4)), (1e-3, (2e-4, 2e-3)), (50e-3, (2e-4, 2.5e-3))):
        asked_s = [1e-6, *tested_s, 5 * tau_s, 1e3]
        for width_s, held in zip(asked_s, limit_figures(tau_s, tested_s, asked_s, lots), strict=True):
            print(f"τ = {tau_s * 1e3:g} ms, at {width_s:g} s: no-fire {held[0]:.3f}, all-fire {held[1]:.3f}")


if __name__ == "__main__":
    main()
