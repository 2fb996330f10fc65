"""One single-shot acquisition: what the probes see, when that triggers, and its 8-bit samples."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.physics.curve import FOREVER_S, Curve
from simulators.physics.flow import Flow
from simulators.spec import ScopeWiring

CODES_ON_SCREEN = 250
CENTRE_CODE = 128
# Enough dither for an average to resolve a fraction of a code.
NOISE_CODES = 0.5
SENSOR_EDGE_S = 1e-6
REFERENCE_PARTS = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}


class Acquisition:
    def __init__(self, settings: Mapping[str, Any], wiring: ScopeWiring, start_s: float) -> None:
        self.settings = dict(settings)
        self.length_s: float = settings["time_range"]
        # Of the first sample, from the trigger.
        self.origin_s: float = settings["position"] - self.length_s * REFERENCE_PARTS[settings["reference"]]
        self.armed_s = start_s + max(-self.origin_s, 0.0)
        self.flows: list[Flow] = []
        self.forced_s: float | None = None
        self._wiring = wiring

    @property
    def trigger_s(self) -> float:
        """When it triggers as things stand; a cut may yet change a time that lies ahead."""
        sign = -1 if self.settings["slope"] == "NEG" else 1
        channel, level_V = int(self.settings["source"][-1]), sign * self.settings["level"]
        times = [math.inf if self.forced_s is None else max(self.forced_s, self.armed_s)]
        for flow in self.flows:
            probed = self._probed(flow, channel).scaled(sign)
            if (time_s := probed.first_rise_through(level_V, self.armed_s - flow.start_s)) is not None:
                times.append(flow.start_s + time_s)
        return min(times)

    @property
    def done_s(self) -> float:
        return self.trigger_s + max(self.origin_s + self.length_s, 0.0)

    def volts_per_code(self, channel: int) -> float:
        return float(self.settings[f"range {channel}"]) / CODES_ON_SCREEN

    def shrink_screen(self, flow: Flow) -> None:
        """As if somebody had turned the knob, so that the current runs off the top."""
        channel = self._wiring.current_channel
        span_V = max(abs(self._probed(flow, channel).peak) * 0.7, 1e-3)
        self.settings.update({f"range {channel}": span_V, f"offset {channel}": span_V * 0.4})

    def codes(self, channel: int, points: int, noise: np.random.Generator) -> NDArray[np.uint8]:
        trigger_s = self.trigger_s
        times_s = self.origin_s + np.arange(points) * (self.length_s / points)
        volts = np.zeros(points)
        for index, flow in enumerate(self.flows):
            probed = self._probed(flow, channel)
            since_s = times_s + (trigger_s - flow.start_s)
            seen = np.interp(since_s, probed.times, [value for _, value in probed.points])
            if channel == self._wiring.sensor_channel:
                volts = np.maximum(volts, seen)
            else:
                volts = np.where(since_s >= 0, seen, volts) if index else seen
        exact = (volts - self.settings[f"offset {channel}"]) / self.volts_per_code(channel) + CENTRE_CODE
        codes: NDArray[np.uint8] = (
            np.rint(exact + noise.normal(0, NOISE_CODES, points)).clip(1, 255).astype(np.uint8)
        )
        return codes

    def _probed(self, flow: Flow, channel: int) -> Curve:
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
