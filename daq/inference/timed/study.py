"""Simulated timed tests, on the very lots that a study gives the other designs."""

from dataclasses import dataclass

import numpy as np

from daq.inference.monte_carlo import Batch, Outcomes, draw_lot
from daq.inference.timed.bound import TimedBound
from daq.stats.links import Array
from daq.stats.scales import from_scale, to_scale

# Of ln τ, from device to device.
_TAU_SPREAD = 0.15


@dataclass(frozen=True)
class TrueWire:
    """First-order wires with the median τ `tau_s`, and thresholds on the study's `scale` for `width_s`.

    The power in a wire goes as its level to the power `exponent`.
    """

    width_s: float
    tau_s: float
    exponent: int
    scale: str


def simulate_timed(batch: Batch, wire: TrueWire) -> Outcomes:
    random, claim, sigma = np.random.default_rng(batch.seed), batch.claim, batch.lot.sigma
    mu, thresholds = draw_lot(batch, random)
    # A normal lot has a few thresholds below zero, and any level fires those at once.
    levels = np.maximum(from_scale(thresholds, wire.scale), 1e-30)
    tau = wire.tau_s / wire.width_s * random.lognormal(0, _TAU_SPREAD, thresholds.shape)

    def time_of(row: int, x: Array) -> Array:
        share_needed = (levels[row] / 10**x) ** wire.exponent * -np.expm1(-1 / tau[row])
        with np.errstate(divide="ignore"):
            return np.asarray(-tau[row] * np.log1p(-np.minimum(share_needed, 1)))

    def on_study_scale(x: Array) -> Array:
        return to_scale(from_scale(x, "log10"), wire.scale)

    shots = batch.design.run_timed(time_of, batch.devices, batch.tests)
    bound, z = TimedBound(shots, claim), claim.tail(1).z
    truth = mu + sigma * batch.true_link.quantile(claim.link.cdf(z))
    below, median, above, point = (on_study_scale(bound.estimate(each)) for each in (-1.0, 0.0, 1.0, z))
    rows, unknown = len(batch.sides), np.full(batch.tests, np.nan)
    margin = (on_study_scale(bound.all_fire()) - truth) / sigma if rows else unknown
    return Outcomes(
        devices=np.full(batch.tests, float(batch.devices)),
        overlaps=shots.overlaps.astype(float),
        dixon_mood_valid=unknown,
        mu_error=(median - mu) / sigma,
        sigma_error=(above - below) / 2 / sigma - 1,
        point_error=np.tile((point - truth) / sigma, (rows, 1)),
        margin=np.tile(margin, (rows, 1)),
        lr_covers=np.tile(unknown, (rows, 1)),
        times_used=bound.used.astype(float),
    )
