"""How often the default bound holds, and how far from the truth it lies.

Run with `python -m benchmarks.coverage [PART ...]`. It prints Markdown, and exits with 1 if a target is
missed. The seed is none of those on which the bound and the Bayes design were developed.
"""

import argparse
import math
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace

from daq.designs import Design, design
from daq.inference.monte_carlo import TrueLot
from daq.inference.replay import Claim
from daq.inference.stopping import StopRule
from daq.inference.study import Row, Study, devices_for_margin, run_study, standard_lots
from daq.stats.links import LINKS, PROBIT

NEYER = design("neyer", low=-4, high=4, sigma_guess=1)
BAYES = design("bayes", low=-4, high=4, sigma_guess=1, target="no-fire")
BRUCETON = design("bruceton", start=0, step=1)
LANGLIE = design("langlie", low=-4, high=4)
THREE_POD = design("3pod", low=-4, high=4, sigma_guess=1)
STANDARD = standard_lots(NEYER.guess)
LEAST_COVERAGE, MOST_COVERAGE, WIDEST_NEYER_MARGIN = 0.94, 0.97, 4.4


class Bench:
    """Runs studies, prints them as rows of a table, and keeps the targets that were missed."""

    def __init__(self, tests: int, seed: int, workers: int | None) -> None:
        self._study, self._workers = Study([], [], STANDARD, tests, seed), workers
        self.missed: list[str] = []

    def heading(self, title: str, sigmas: Sequence[float] = (0.25, 0.5, 1, 2)) -> None:
        columns = [
            "Design",
            "n",
            *(f"σ = {sigma:g}" for sigma in sigmas),
            "All",
            "Plain LR",
            "Margin",
            "No bound",
        ]
        print(f"\n{title} ({self._study.tests:,} tests for each σ, seed {self._study.seed})\n")
        print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")

    def row(self, one: Design, devices: int, label: str = "", judged: bool = True, **changes: object) -> Row:
        """Returns the row over all the lots."""
        study = replace(self._study, designs=[one], devices=[devices], **changes)  # type: ignore[arg-type]
        *cells, overall = run_study(study, self._workers)
        name = f"{one.name}{label}"
        count = f"{_value(overall, 'devices_used'):.0f} of {devices}" if study.stop else str(devices)
        shares = [_value(row, "coverage") for row in (*cells, overall)] + [_value(overall, "lr_coverage")]
        margin = f"{overall.margin.value:.2f} ± {overall.margin.error:.2f}" if overall.margin else "–"
        shown = [
            name,
            count,
            *(f"{share:.3f}" for share in shares),
            margin,
            f"{_value(overall, 'no_bound'):.3f}",
        ]
        print(f"| {' | '.join(shown)} |", flush=True)
        least = LEAST_COVERAGE + study.claim.confidence - 0.95
        for cell in cells if judged else ():
            assert cell.coverage
            if cell.coverage.value + 2 * cell.coverage.error < least:
                self.missed.append(f"coverage of {name}, n = {devices}, σ = {cell.true_sigma:g}")
        return overall


def _value(row: Row, field: str) -> float:
    return float(getattr(row, field).value)


def standard(bench: Bench) -> None:
    bench.heading("The standard cases")
    for one in (NEYER, BAYES):
        for devices in (20, 30, 50):
            if _value(bench.row(one, devices), "coverage") > MOST_COVERAGE:
                bench.missed.append(f"{one.name}, n = {devices}, covers more than {MOST_COVERAGE}")
    for one in (BRUCETON, LANGLIE, THREE_POD):
        bench.row(one, 30)


def margin(bench: Bench) -> None:
    bench.heading("Devices saved by the Bayes design")
    neyer = [bench.row(NEYER, devices) for devices in (30, 36, 40, 44)]
    reached = _value(bench.row(BAYES, 30), "margin")
    bench.row(BAYES, 30, ", on the tail that it was not aimed at", target="all-fire")
    bench.row(design("bayes", low=-4, high=4, sigma_guess=1, target="both"), 30, ", both tails")
    print(
        f"\nNeyer needs {devices_for_margin(neyer, reached)} devices for the margin that Bayes has from 30."
    )
    if _value(neyer[0], "margin") > WIDEST_NEYER_MARGIN or reached > _value(neyer[1], "margin"):
        bench.missed.append("margin")


def other_cases(bench: Bench) -> None:
    sigmas = (0.1, 0.35, 1.4, 4, 8)
    lots = [TrueLot(sigma, (-3.0, 1.0), 1.0) for sigma in sigmas]
    bench.heading("Other lots, designs and claims", sigmas)
    for one in (NEYER, BAYES, BRUCETON, LANGLIE, THREE_POD):
        bench.row(one, 25, lots=lots)
    bench.row(design("ostr", low=-6, high=6, target="no-fire"), 40, lots=lots)
    bench.row(design("robbins-monro", start=0, step=5), 40, lots=lots)
    bench.row(design("probit", low=-5, high=5, points=7), 42, lots=lots)
    far = [TrueLot(sigma, (25.0,), 5.0) for sigma in sigmas]
    for one in (NEYER, BAYES):
        bench.row(one, 30, ", μ near 25", lots=far)
    upper = design("bayes", low=-4, high=4, sigma_guess=1, target="all-fire", resolution=0.1)
    bench.row(upper, 30, ", all-fire, resolution 0.1", lots=lots, target="all-fire")
    bench.row(NEYER, 30, ", 99 % at 90 %", lots=lots, claim=Claim(PROBIT, 0.99, 0.9))
    for link in (LINKS["logit"], LINKS["weibull"]):
        bench.row(
            NEYER, 30, f", {link.name} lot and fit", lots=lots, claim=Claim(link, 0.999, 0.95), true_link=link
        )


def stopping(bench: Bench) -> None:
    sigmas = (0.25, 0.5, 0.7, 1, 1.4, 2)
    lots = [TrueLot(sigma, (20.0, 22.0), 0.5) for sigma in sigmas]
    bench.heading(
        "Stopping from 15 devices on, with the bound within 12 % of the estimate; μ near 20", sigmas
    )
    stop = StopRule("no-fire", within=0.12, min_devices=15)
    neyer = design("neyer", low=16, high=24, sigma_guess=1)
    bench.row(neyer, 50, lots=lots, stop=stop)
    bench.row(design("bayes", low=16, high=24, sigma_guess=1, target="no-fire"), 40, lots=lots, stop=stop)
    bench.row(design("bruceton", start=20, step=1), 50, lots=lots, stop=stop)
    bench.row(neyer, 50, ", design-free bound", judged=False, lots=lots, stop=stop, calibrated=False)


def design_free(bench: Bench) -> None:
    bench.heading("The design-free bound")
    for one, devices in (
        (NEYER, 20),
        (NEYER, 30),
        (NEYER, 50),
        (BAYES, 30),
        (BRUCETON, 30),
        (LANGLIE, 30),
        (THREE_POD, 30),
    ):
        bench.row(one, devices, calibrated=False)


def beyond_the_model(bench: Bench) -> None:
    bench.heading("Logistic thresholds with the same standard deviations, fitted as normal")
    lots = [replace(lot, sigma=lot.sigma * math.sqrt(3) / math.pi) for lot in STANDARD]
    for one, devices in ((NEYER, 30), (NEYER, 50), (BAYES, 30), (BAYES, 50), (BRUCETON, 30)):
        bench.row(one, devices, judged=False, lots=lots, true_link=LINKS["logit"])
    sigmas = (8, 16, 64)
    bench.heading("σ far above the guess", sigmas)
    lots = [replace(STANDARD[0], sigma=sigma) for sigma in sigmas]
    for one in (NEYER, BAYES, BRUCETON):
        bench.row(one, 30, judged=False, lots=lots)
    bench.row(NEYER, 30, ", design-free bound", judged=False, lots=lots, calibrated=False)


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__.replace("_", "-"): part
    for part in (standard, margin, other_cases, stopping, design_free, beyond_the_model)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--tests", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=31415)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    bench = Bench(options.tests, options.seed, options.workers)
    for name in options.parts or PARTS:
        PARTS[name](bench)
    for miss in bench.missed:
        print(f"Missed: {miss}")
    sys.exit(bool(bench.missed))


if __name__ == "__main__":
    main()
