"""How often `daq history` flags a lot that is like the others, and one that has moved.

Each lot has a Neyer test of 30 first-order devices. A history has 19 lots that are alike, and then one that
has moved. Lots are exactly alike, or differ a little in their means as real ones do.
"""

import argparse
from collections import Counter

import numpy as np

import daq
from daq.procedures.evidence import Proof
from daq.qualification.evidence import Resistance, Series, Source, Trial
from daq.qualification.history import history
from daq.record.events import Outcome

DEVICES, LOTS, WIDTH_S = 30, 20, 2e-3
MU_A, SIGMA_A, OHM, SIGMA_OHM = 2.0, 0.15, 2.0, 0.06
NEYER = daq.design("neyer", low=1.2, high=3, sigma_guess=0.2)
MOVES = {"moved by 1σ": (1, 1), "moved by 2σ": (2, 1), "4 times the σ": (0, 4)}


def lots(random, between, moved, wider):
    """`between` and `moved` are in the σ of a device."""
    is_last = np.arange(LOTS) == LOTS - 1
    shift = between * random.standard_normal((2, LOTS)) + moved * is_last
    thresholds, ohms = shift[:, None] + wider**is_last * random.standard_normal((2, DEVICES, LOTS))
    thresholds, ohms = MU_A + SIGMA_A * thresholds, OHM + SIGMA_OHM * ohms
    levels = NEYER.run(thresholds).x
    for lot in range(LOTS):
        trials = []
        for level, threshold in zip(levels[:, lot].tolist(), thresholds[:, lot].tolist(), strict=True):
            fired, current = level >= threshold, {"A": level}
            time_s = WIDTH_S * (threshold / level) ** 2 + 40e-6 if fired else None
            outcome = Outcome.FIRE if fired else Outcome.NO_FIRE
            trials.append(Trial("", outcome, current, current, WIDTH_S, Proof(), Proof(), time_s))
        name, readings = f"{lot:02}", [Resistance("", ohm) for ohm in ohms[:, lot]]
        series = [Series(name, trials, WIDTH_S, 22, unit="A")]
        yield Source(name, name, name, name, None, 22, True, series, readings, ())


def main(histories):
    random = np.random.default_rng(15)
    for between in (0, 0.3):
        judged, flagged = Counter(), Counter()
        for move in np.resize(list(MOVES), histories):
            points = [
                (chart.quantity.partition(" at")[0], point)
                for chart in history(lots(random, between, *MOVES[move])).charts
                for point in chart.points
                if point.limits
            ]
            by_lot = {point.lot: False for _, point in points} | {
                p.lot: True for _, p in points if p.has_moved
            }
            for quantity, lot, has_moved in [
                *((quantity, point.lot, point.has_moved) for quantity, point in points),
                *(("any chart", *each) for each in by_lot.items()),
            ]:
                case = (move if int(lot) == LOTS - 1 else "alike", quantity)
                judged[case] += 1
                flagged[case] += has_moved
        print(f"With {between}σ between lots:")
        for case in sorted(judged):
            print(f"  {', '.join(case)}: {flagged[case] / judged[case]:.2%} of {judged[case]}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=90)
    main(parser.parse_args().histories)
