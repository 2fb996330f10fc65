"""The timed design: pulses of twice the time allowed, at levels whose times to function fall about it."""

from dataclasses import dataclass, field

import numpy as np

from daq.designs.bayes import Bayes
from daq.designs.rule import Duration
from daq.stats.links import Array
from daq.stats.shots import Shots
from daq.stats.timed import TimedShots, fit_times
from daq.stats.timed_checks import straddles

# In σ from the level at which half function in time. Most lie above it, where the all-fire point is.
_CYCLE = (3.0, -2.0, 1.0)


@dataclass
class Timed(Bayes):
    """Seek the all-fire level as Bayes does, and cycle about the fit of the times once they straddle T.

    A wire that settles long before T never gives such times, and so gets the best go/no-go test.
    """

    width: Duration = field(kw_only=True)
    target: str = field(default="all-fire", init=False)
    own_scale = "log10"

    def propose(self, shots: Shots) -> Array:
        if not isinstance(shots, TimedShots) or not (timed := straddles(shots)).any():
            return super().propose(shots)
        level = np.full(shots.tests, np.nan)
        level[timed] = self._next_in_cycle(shots.select(timed))
        return np.where(np.isnan(level), super().propose(shots), level) if np.isnan(level).any() else level

    def _next_in_cycle(self, shots: TimedShots) -> Array:
        """NaN where the times do not fall with the level."""
        curves = fit_times(shots, tolerance=1e-6).curves()
        mu = np.clip(curves.mu, shots.lowest, shots.highest)
        sigma = np.maximum(np.minimum(curves.sigma, shots.span / 2), self.axis.finest_step(shots.middle) / 2)
        return np.asarray(mu + _CYCLE[len(shots) % len(_CYCLE)] * sigma)
