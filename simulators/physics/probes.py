"""The volts at the scope's inputs: what its probes and the sensor give, and what a rough bench adds."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simulators.physics.blemishes import Blemishes
from simulators.physics.curve import FOREVER_S, Curve
from simulators.physics.flow import Flow
from simulators.spec import ScopeWiring

Samples = NDArray[np.float64]

SENSOR_EDGE_S = 1e-6
SENSOR_FLASH_S = 0.1
SENSOR_PICK_UP_S = 8e-6
MAINS_HZ = 50.0
# The cable's stray capacitance spreads the kick of a current that stops at once.
KICK_S = 1e-6
# In samples.
WIDEST_SPIKE, FEWEST_SPIKED = 3, 20


class Probes:
    def __init__(self, wiring: ScopeWiring, blemishes: Blemishes | None = None) -> None:
        self._wiring, self._blemishes = wiring, blemishes
        self._outputs: deque[Flow] = deque(maxlen=3)

    def see(self, flow: Flow) -> None:
        """The sensor sees every output, whether or not a scope is watching."""
        if flow.output_s is not None:
            self._outputs.append(flow)

    def curve(self, flow: Flow, channel: int) -> Curve:
        """Without blemishes, as the trigger sees it, and from the start of the flow."""
        wiring = self._wiring
        if channel == wiring.current_channel:
            return flow.current.scaled(wiring.current_V_per_A)
        if channel == wiring.voltage_channel:
            return flow.voltage.scaled(wiring.voltage_V_per_V)
        if channel == wiring.sensor_channel and (output_s := flow.output_s) is not None:
            return Curve(
                [(output_s, 0.0), (output_s + SENSOR_EDGE_S, wiring.sensor_V), (FOREVER_S, wiring.sensor_V)]
            )
        return Curve([(0.0, 0.0)])

    def volts(self, flows: Sequence[Flow], channel: int, times_s: Samples, span_V: float) -> Samples:
        """One whole record, at times on the bench's clock, on a screen that is `span_V` high."""
        rough, is_sensor = self._blemishes, channel == self._wiring.sensor_channel
        volts = np.zeros(len(times_s))
        for index, flow in enumerate(flows):
            since_s = times_s - flow.start_s
            seen = _sampled(self.curve(flow, channel), since_s)
            if rough and channel == self._wiring.voltage_channel:
                slope_A_per_s = _change(flow.current, since_s, KICK_S) / KICK_S
                seen += rough.cable_H * slope_A_per_s * self._wiring.voltage_V_per_V
            if is_sensor:
                volts = np.maximum(volts, seen)
            else:
                volts = np.where(since_s >= 0, seen, volts) if index else seen
        if rough is None:
            return volts
        if is_sensor:
            volts = self._rough_sensor_V(rough, flows, times_s)
        gain, offset = rough.channel(channel)
        return volts * gain + offset * span_V + self._interference_V(rough, flows, channel, times_s, span_V)

    def _rough_sensor_V(self, rough: Blemishes, flows: Sequence[Flow], times_s: Samples) -> Samples:
        """A flash on an afterglow that outlasts the shot, and the pick-up of the current's edges."""
        share = np.zeros(len(times_s))
        for flow in self._outputs:
            if (output_s := flow.output_s) is not None:
                since_s = (times_s - flow.start_s - output_s).clip(0)
                glow = rough.sensor_afterglow * np.exp(-since_s / rough.sensor_recovery_s)
                flash = (1 - rough.sensor_afterglow) * np.exp(-since_s / SENSOR_FLASH_S)
                share = np.maximum(share, (since_s / rough.sensor_edge_s).clip(0, 1) * (flash + glow))
        for flow in flows:
            edges_A = np.abs(_change(flow.current, times_s - flow.start_s, SENSOR_PICK_UP_S))
            share += rough.sizes.sensor_pick_up * edges_A / (abs(flow.current.peak) or math.inf)
        return share * self._wiring.sensor_V

    def _interference_V(
        self, rough: Blemishes, flows: Sequence[Flow], channel: int, times_s: Samples, span_V: float
    ) -> Samples:
        """Noise, hum and spikes. The hum and some of the spikes reach every channel at once."""
        sizes, count, number = rough.sizes, len(times_s), flows[0].number if flows else 0
        shared, own = (np.random.default_rng([abs(rough.seed), number, source]) for source in (0, channel))
        noise = sizes.sensor_noise if channel == self._wiring.sensor_channel else sizes.scope_noise
        volts = own.normal(0, noise * span_V, count)
        volts += rough.hum_V * np.sin(math.tau * (MAINS_HZ * (times_s - times_s[0]) + shared.random()))
        # As many fall where the bridge conducts as anywhere else, unless that is a handful of samples.
        stretches_s = [(times_s[0], times_s[-1])]
        for flow in flows[:1]:
            if (lasts_s := flow.output_s or flow.length_s) > FEWEST_SPIKED * (times_s[1] - times_s[0]):
                stretches_s.append((flow.start_s, flow.start_s + lasts_s))
        for chance in (shared, own):
            for stretch_s in stretches_s:
                for _ in range(chance.poisson(sizes.spikes / 4)):
                    first = int(np.searchsorted(times_s, chance.uniform(*stretch_s)))
                    last = first + int(chance.integers(1, WIDEST_SPIKE + 1))
                    volts[first:last] += own.choice((-1, 1)) * own.uniform(*sizes.spike) * span_V
        return volts


def _sampled(curve: Curve, times_s: Samples) -> Samples:
    return np.asarray(np.interp(times_s, curve.times, [value for _, value in curve.points]))


def _change(curve: Curve, times_s: Samples, within_s: float) -> Samples:
    return _sampled(curve, times_s) - _sampled(curve, times_s - within_s)
