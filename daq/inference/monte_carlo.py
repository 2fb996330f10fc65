"""Simulated tests, run and analysed by the very code that the bench uses."""

from dataclasses import dataclass, field, fields

import numpy as np

from daq.designs.planner import Design
from daq.designs.target import SIDES
from daq.inference.default_bound import DefaultBound
from daq.inference.replay import Claim
from daq.inference.stopping import StopRule
from daq.stats.bounds import likelihood_ratio_misses, wald
from daq.stats.dixon_mood import dixon_mood_is_valid
from daq.stats.fit import Curves, fit
from daq.stats.links import Array, Link
from daq.stats.scales import from_scale
from daq.stats.shots import Mask, Shots


@dataclass(frozen=True)
class TrueLot:
    """On the analysis scale. Tests take the values of `mu` in turn, each moved by up to `jitter`."""

    sigma: float
    mu: tuple[float, ...]
    jitter: float = 0.0


@dataclass(frozen=True)
class Batch:
    """Tests of one design. The same `seed` gives every design the same devices, which sharpens a comparison.

    `calibrated` is False to analyse them as if their design were unknown.
    """

    design: Design
    devices: int
    lot: TrueLot
    true_link: Link
    claim: Claim
    sides: tuple[int, ...]
    stop: StopRule | None
    tests: int
    seed: tuple[int, ...]
    calibrated: bool = True


@dataclass(frozen=True)
class Outcomes:
    """A column for each test. Distances are in true σ, and NaN where there is no estimate.

    `point_error`, `margin` and `lr_covers` have a row for each side. A margin is how far a bound lies on the
    safe side of the true point: negative for a miss, and infinite if there is no finite bound.
    """

    devices: Array
    overlaps: Array
    dixon_mood_valid: Array
    mu_error: Array
    sigma_error: Array
    point_error: Array
    margin: Array
    lr_covers: Array
    times_used: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def join(cls, many: list["Outcomes"]) -> "Outcomes":
        return cls(*(np.concatenate([getattr(one, part.name) for one in many], -1) for part in fields(cls)))


def draw_lot(batch: Batch, random: np.random.Generator) -> tuple[Array, Array]:
    """Each test's true μ, and its devices' thresholds."""
    lot = batch.lot
    mu = np.resize(lot.mu, batch.tests) + random.uniform(-lot.jitter, lot.jitter, batch.tests)
    return mu, mu + lot.sigma * batch.true_link.quantile(random.random((batch.devices, batch.tests)))


def simulate(batch: Batch) -> Outcomes:
    mu, thresholds = draw_lot(batch, np.random.default_rng(batch.seed))
    shots = batch.design.run(thresholds)
    outcomes = []
    for devices in range(batch.stop.min_devices, batch.devices) if batch.stop else ():
        if (ends := _stops(shots.first(devices), batch)).any():
            outcomes.append(_judge(shots.first(devices).select(ends), mu[ends], batch))
            shots, mu = shots.select(~ends), mu[~ends]
    return Outcomes.join([*outcomes, _judge(shots, mu, batch)])


def _default_bound(shots: Shots, batch: Batch) -> DefaultBound:
    design = batch.design if batch.calibrated else None
    return DefaultBound(shots, fit(shots, batch.claim.link), batch.claim, design, batch.stop)


def _stops(shots: Shots, batch: Batch) -> Mask:
    assert batch.stop is not None
    stop, claim, scale = batch.stop, batch.claim, batch.design.scale
    tails, curves = [claim.tail(side) for side in SIDES[stop.target]], fit(shots, claim.link)

    def are_tight(curves: Curves, bounds: list[Array]) -> Mask:
        estimates = from_scale([curves.point(tail.z) for tail in tails], scale)
        return np.asarray(
            (np.isfinite(bounds) & stop.is_tight(estimates, from_scale(bounds, scale))).all(axis=0)
        )

    # Wald's bound is the narrower by far, and rules most tests out at little cost.
    tight = are_tight(curves, [wald(shots, curves, claim.link, t.z, t.side, claim.confidence) for t in tails])
    default = _default_bound(shots.select(tight), batch)
    tight[tight] = are_tight(default.curves, [default.on(tail) for tail in tails])
    return tight


def _judge(shots: Shots, mu: Array, batch: Batch) -> Outcomes:
    claim, sigma = batch.claim, batch.lot.sigma
    default = _default_bound(shots, batch) if batch.sides else None
    curves = default.curves if default else fit(shots, claim.link)
    point_error, margin, lr_covers = np.empty((3, len(batch.sides), shots.tests))
    for row, side in enumerate(batch.sides):
        assert default is not None
        tail = claim.tail(side)
        truth = mu + sigma * batch.true_link.quantile(claim.link.cdf(tail.z))
        point_error[row] = (curves.point(tail.z) - truth) / sigma
        margin[row] = side * (default.on(tail) - truth) / sigma
        lr_covers[row] = ~likelihood_ratio_misses(
            shots, curves, claim.link, tail.z, side, claim.confidence, truth
        )
    valid = np.full(shots.tests, np.nan)
    if batch.design.name == "bruceton" and shots.tests:
        valid[:] = dixon_mood_is_valid(shots.x.T, shots.fired.T, batch.design.guess.sigma)
    return Outcomes(
        devices=np.full(shots.tests, float(len(shots))),
        overlaps=shots.overlaps.astype(float),
        dixon_mood_valid=valid,
        mu_error=(curves.mu - mu) / sigma,
        sigma_error=curves.sigma / sigma - 1,
        point_error=point_error,
        margin=margin,
        lr_covers=lr_covers,
    )
