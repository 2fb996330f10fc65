"""What every simulated scope has: one acquisition under way, and the record of the last."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulators.instruments.acquisition import Acquisition
from simulators.instruments.scpi import ScpiInstrument
from simulators.instruments.syntax import ScpiError
from simulators.physics.flow import Flow

CHANNELS = (1, 2, 3, 4)
AUTO_TRIGGER_S = 0.04
# As a share of the screen: half a code of eight bits, however many more the scope has.
NOISE = 0.002


class Scope(ScpiInstrument):
    ROLE = "scope"

    def define(self) -> None:
        self.noise = np.random.default_rng(abs(self.circuit.spec.seed))
        self.acquiring: Acquisition | None = None
        self.record: Acquisition | None = None
        self.free_running = True
        self.circuit.on("flow", self._see)

    def screen(self) -> Mapping[str, Any]:
        """The settings, under the names that `Acquisition` reads."""
        return self.settings

    def reset(self) -> None:
        super().reset()
        self.stop(free_running=True)
        self.record = None

    def busy_until_s(self) -> float:
        return self.acquiring.done_s if self.acquiring else 0.0

    def start(self, delay_s: float = 0.0) -> None:
        self.stop(free_running=False)
        circuit, screen = self.circuit, self.screen()
        self.acquiring = Acquisition(screen, circuit.spec.scope, self.clock.now_s + delay_s, circuit.probes)
        if screen["sweep"] == "AUTO":
            self.acquiring.forced_s = self.acquiring.armed_s + AUTO_TRIGGER_S
        if (flow := circuit.flow) and flow.end_s > self.clock.now_s:
            self.acquiring.flows.append(flow)

    def force(self) -> None:
        if self.acquiring:
            self.acquiring.forced_s = self.clock.now_s

    def stop(self, free_running: bool) -> None:
        self.catch_up()
        self.acquiring, self.free_running = None, free_running

    def catch_up(self) -> None:
        if self.acquiring and self.acquiring.done_s <= self.clock.now_s:
            self.acquiring, self.record = None, self.acquiring

    def chosen(self, source: str) -> tuple[Acquisition, int]:
        self.catch_up()
        channel = int(source[-1])
        if self.record is None or not self.record.settings[f"display {channel}"]:
            raise ScpiError(-230)
        return self.record, channel

    def noisy(self, record: Acquisition, channel: int, points: int, part: range) -> NDArray[np.float64]:
        return record.heights(channel, points, part) + self.noise.normal(0, NOISE, len(part))

    def _see(self, flow: Flow) -> None:
        self.catch_up()
        missed, clipped = self.suffers("scope-miss"), self.suffers("scope-clipped")
        if self.acquiring and not missed:
            self.acquiring.flows.append(flow)
            if clipped:
                self.acquiring.shrink_screen(flow)


def block(data: bytes, digits: int | None = None) -> bytes:
    count = f"{len(data):0{digits or 1}d}"
    return f"#{len(count)}{count}".encode("ascii") + data


def step_below(value: float, steps: Sequence[int]) -> float:
    """Round down to one of the steps of a decade."""
    power = math.floor(math.log10(value) + 1e-9)
    return max(each for step in steps if (each := float(f"{step}e{power}")) <= value * (1 + 1e-6))
