"""Traces whose true values are known, made without the simulators."""

from dataclasses import dataclass, replace

import numpy as np

from daq.record.traces import Traces

CABLE_OHM, LEVEL_A, WIDTH_S, INTERVAL_S = 0.2, 2.0, 2e-3, 2e-6
TIME_S = np.arange(-640e-6, 3.2e-3, INTERVAL_S)
COMPLIANCE_V = 50.0


def during(from_s, to_s=np.inf):
    return (from_s <= TIME_S) & (to_s > TIME_S)


@dataclass(frozen=True)
class Pulse:
    """2 A for 2 ms from a current source. The bridge has risen by `rise` when it, or the pulse, ends."""

    cold_ohm: float = 1.4
    rise: float = 0.1
    ends_s: float = np.inf
    after_ohm: object = 1e9
    edge_s: float = 10e-6
    cable_H: float = 0.0
    contact_open: object = False

    def _asked_A(self, time_s=TIME_S):
        since_s = time_s + 0.3 * self.edge_s
        return LEVEL_A * ((since_s / self.edge_s).clip(0, 1) - ((since_s - WIDTH_S) / self.edge_s).clip(0, 1))

    @property
    def _bridge_ohm(self):
        return self.cold_ohm * (1 + self.rise * (TIME_S / min(self.ends_s, WIDTH_S)).clip(0, 1))

    @property
    def power_W(self):
        return LEVEL_A**2 * self.cold_ohm * (1 + self.rise / 2)

    @property
    def energy_J(self):
        flowing = ~during(self.ends_s) & ~np.asarray(self.contact_open)
        return (self._asked_A() ** 2 * self._bridge_ohm * flowing).sum() * INTERVAL_S

    def traces(self, pick_up_A=0.0, pick_up_V=0.0, sensor_V=None, screen=3.5):
        """`screen` is the top of the voltage's, over the cold circuit's."""
        loop_ohm = CABLE_OHM + np.where(during(self.ends_s), self.after_ohm, self._bridge_ohm)
        loop_ohm = np.where(self.contact_open, 1e9, loop_ohm)
        current_A = np.minimum(self._asked_A(), COMPLIANCE_V / loop_ohm)
        kick_V = self.cable_H * (self._asked_A() - self._asked_A(TIME_S - 1e-6)) / 1e-6
        chance = np.random.default_rng(1)

        def on_screen(values, top):
            values = values + chance.normal(0, 0.004 * top, values.size)
            return np.where((values > top) | (values < -0.12 * top), np.nan, values)

        top_V = screen * LEVEL_A * (self.cold_ohm + CABLE_OHM)
        probed = Traces(
            TIME_S[0],
            INTERVAL_S,
            on_screen(current_A + pick_up_A, 1.5 * LEVEL_A),
            on_screen(current_A * loop_ohm + kick_V + pick_up_V, top_V),
        )
        noise_V = chance.normal(0, 0.1, TIME_S.size)
        return probed if sensor_V is None else replace(probed, sensor_V=sensor_V + noise_V)
