"""Compares designs on simulated lots, before any device is bought."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from daq.children import cores, leave_ctrl_c_to_the_parent, process_pool
from daq.designs.planner import Design
from daq.designs.rule import Guess
from daq.designs.target import SIDES
from daq.errors import InputError
from daq.inference.monte_carlo import Batch, Outcomes, TrueLot, simulate
from daq.inference.replay import Claim
from daq.inference.stopping import StopRule
from daq.inference.timed.study import TrueWire, simulate_timed
from daq.stats.links import PROBIT, Array, Link

# Batches are cut by this count alone, so that the number of cores cannot change a result.
_BATCH = 2000
_USUAL_CLAIM = Claim(PROBIT, 0.999, 0.95)
_TAIL_NAMES = {-1: "no-fire", 1: "all-fire"}


@dataclass(frozen=True)
class Study:
    """`tests` are run on each lot, for each design and count. With no `target`, they are only fitted."""

    designs: Sequence[Design]
    devices: Sequence[int]
    lots: Sequence[TrueLot]
    tests: int = 1000
    seed: int = 0
    target: str | None = "no-fire"
    claim: Claim = _USUAL_CLAIM
    true_link: Link = PROBIT
    stop: StopRule | None = None
    calibrated: bool = True
    # What gives a timed design its times.
    wire: TrueWire | None = None

    @property
    def scale(self) -> str:
        return self.wire.scale if self.wire else self.designs[0].scale

    @property
    def sides(self) -> tuple[int, ...]:
        return SIDES[self.target] if self.target else ()


@dataclass(frozen=True)
class Measured:
    """A figure and its Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class Row:
    """`true_sigma` is None over all the lots together. Margins and biases are medians, in true σ."""

    design: str
    devices: int
    true_sigma: float | None
    tail: str | None
    tests: int
    devices_used: Measured | None
    no_overlap: Measured | None
    dixon_mood_valid: Measured | None
    mu_bias: Measured | None
    sigma_bias: Measured | None
    bias: Measured | None = None
    coverage: Measured | None = None
    lr_coverage: Measured | None = None
    margin: Measured | None = None
    no_bound: Measured | None = None
    times_used: Measured | None = None


def standard_lots(guess: Guess) -> list[TrueLot]:
    """σ from a quarter of the guess to twice it, and μ near the middle of the range or halfway to its top."""
    middle, width = (guess.low + guess.high) / 2, guess.high - guess.low
    return [TrueLot(k * guess.sigma, (middle, middle + width / 4), width / 16) for k in (0.25, 0.5, 1, 2)]


def run_study(
    study: Study, workers: int | None = None, progress: Callable[[int, int], None] = lambda done, total: None
) -> list[Row]:
    """For each design, count and tail: a row for each lot, and one for them all if there are several."""
    cells = list(itertools.product(study.designs, study.devices))
    jobs = [
        [_batch(study, design, devices, lot, first) for lot in range(len(study.lots))]
        for design, devices in cells
        for first in range(0, study.tests, _BATCH)
    ]
    results = []
    progress(0, len(jobs))
    for outcomes in _run(partial(_simulate_all, study.wire), jobs, workers or cores()):
        results.append(outcomes)
        progress(len(results), len(jobs))
    per_cell, rows = len(jobs) // len(cells), []
    for index, (design, devices) in enumerate(cells):
        mine = results[index * per_cell : (index + 1) * per_cell]
        by_lot = [Outcomes.join(list(parts)) for parts in zip(*mine, strict=True)]
        groups: list[tuple[float | None, Outcomes]] = [
            (lot.sigma, outcomes) for lot, outcomes in zip(study.lots, by_lot, strict=True)
        ]
        if len(by_lot) > 1:
            groups.append((None, Outcomes.join(by_lot)))
        for sigma, together in groups:
            rows += _rows(design.name, devices, sigma, together, study.sides)
    return rows


def devices_for_margin(rows: Sequence[Row], margin: float) -> int | None:
    """From one design's rows, the count at which its margin falls to `margin`. Never beyond those studied."""
    known = sorted((row.devices, row.margin.value if row.margin else math.inf) for row in rows)
    for index, (devices, reached) in enumerate(known):
        if reached <= margin:
            fewer, wider = known[index - 1]
            if index == 0 or math.isinf(wider) or reached <= 0:
                return devices
            # The margin falls roughly as a power of the count.
            share = math.log(wider / margin) / math.log(wider / reached)
            return math.ceil(fewer * math.pow(devices / fewer, share) - 1e-9)
    return None


def _batch(study: Study, design: Design, devices: int, lot: int, first: int) -> Batch:
    stop = study.stop and replace(study.stop, max_devices=devices)
    tests, seed = min(_BATCH, study.tests - first), (study.seed, lot, first)
    truth = study.lots[lot], study.true_link
    return Batch(design, devices, *truth, study.claim, study.sides, stop, tests, seed, study.calibrated)


def _run(
    work: Callable[[list[Batch]], list[Outcomes]], jobs: list[list[Batch]], workers: int
) -> Iterator[list[Outcomes]]:
    # Windows allows no more than 61 workers.
    workers = min(workers, len(jobs), 61)
    if workers == 1:
        yield from map(work, jobs)
        return
    pool = process_pool(workers, leave_ctrl_c_to_the_parent)
    try:
        yield from pool.map(work, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _simulate_all(wire: TrueWire | None, batches: list[Batch]) -> list[Outcomes]:
    if batches[0].design.width_s is None:
        return [simulate(batch) for batch in batches]
    if wire is None:
        raise InputError("A study of the timed design needs a wire, to give the devices their times")
    return [simulate_timed(batch, wire) for batch in batches]


def _rows(name: str, devices: int, sigma: float | None, seen: Outcomes, sides: tuple[int, ...]) -> list[Row]:
    common = Row(
        design=name,
        devices=devices,
        true_sigma=sigma,
        tail=None,
        tests=len(seen.devices),
        devices_used=_mean(seen.devices),
        no_overlap=_mean(1 - seen.overlaps),
        dixon_mood_valid=_mean(seen.dixon_mood_valid),
        mu_bias=_median(seen.mu_error),
        sigma_bias=_median(seen.sigma_error),
        times_used=_mean(seen.times_used),
    )
    return [
        replace(
            common,
            tail=_TAIL_NAMES[side],
            bias=_median(seen.point_error[row]),
            coverage=_mean(1.0 * (seen.margin[row] >= 0)),
            lr_coverage=_mean(seen.lr_covers[row]),
            margin=_median(seen.margin[row]),
            no_bound=_mean(1.0 * np.isinf(seen.margin[row])),
        )
        for row, side in enumerate(sides)
    ] or [common]


def _mean(values: Array) -> Measured | None:
    if np.isnan(values).all():
        return None
    return Measured(float(values.mean()), float(values.std()) / math.sqrt(len(values)))


def _median(values: Array) -> Measured | None:
    """The error comes from the values that stand one binomial deviation to either side of the middle."""
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    shares = 0.5 + np.array([-0.5, 0.0, 0.5]) / math.sqrt(len(values))
    low, median, high = np.quantile(values, shares, method="nearest").tolist()
    return Measured(median, (high - low) / 2) if math.isfinite(median) else None
