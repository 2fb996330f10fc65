"""One single-shot acquisition: what the probes see, when that triggers, and its 8-bit samples."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.physics.flow import Flow
from simulators.physics.probes import Probes
from simulators.spec import ScopeWiring

CODES_ON_SCREEN = 250
CENTRE_CODE = 128
# Enough dither for an average to resolve a fraction of a code.
NOISE_CODES = 0.5
LEAST_SWING_V = 5e-3
REFERENCE_PARTS = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}


class Acquisition:
    def __init__(
        self, settings: Mapping[str, Any], wiring: ScopeWiring, start_s: float, probes: Probes | None = None
    ) -> None:
        self.settings = dict(settings)
        self.length_s: float = settings["time_range"]
        # Of the first sample, from the trigger.
        self.origin_s: float = settings["position"] - self.length_s * REFERENCE_PARTS[settings["reference"]]
        self.armed_s = start_s + max(-self.origin_s, 0.0)
        self.flows: list[Flow] = []
        self.forced_s: float | None = None
        self._wiring, self._probes = wiring, probes or Probes(wiring)

    @property
    def trigger_s(self) -> float:
        """When it triggers as things stand; a cut may yet change a time that lies ahead."""
        sign = -1 if self.settings["slope"] == "NEG" else 1
        channel, level_V = int(self.settings["source"][-1]), sign * self.settings["level"]
        times = [math.inf if self.forced_s is None else max(self.forced_s, self.armed_s)]
        for flow in self.flows:
            probed = self._probes.curve(flow, channel).scaled(sign)
            time_s = probed.first_rise_through(level_V, self.armed_s - flow.start_s)
            if time_s is not None and abs(probed.peak) >= LEAST_SWING_V:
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
        span_V = max(abs(self._probes.curve(flow, channel).peak) * 0.7, 1e-3)
        self.settings.update({f"range {channel}": span_V, f"offset {channel}": span_V * 0.4})

    def codes(self, channel: int, points: int, noise: np.random.Generator) -> NDArray[np.uint8]:
        exact = self.heights(channel, points, range(points)) * CODES_ON_SCREEN + CENTRE_CODE
        codes: NDArray[np.uint8] = (
            np.rint(exact + noise.normal(0, NOISE_CODES, points)).clip(1, 255).astype(np.uint8)
        )
        return codes

    def heights(self, channel: int, points: int, part: range) -> NDArray[np.float64]:
        """Part of a record of so many points, before it is digitised: from mid-screen, in screens."""
        indices = np.arange(part.start, part.stop)
        times_s = self.trigger_s + self.origin_s + indices * (self.length_s / points)
        span_V: float = self.settings[f"range {channel}"]
        centre_V: float = self.settings[f"offset {channel}"]
        return (self._probes.volts(self.flows, channel, times_s, span_V) - centre_V) / span_V
