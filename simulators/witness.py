"""The simulators' own account: the truth file of stimuli, and the stream of what else they saw."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any, TextIO

from simulators.clock import Clock
from simulators.physics.flow import Exposure

Listener = Callable[[dict[str, Any]], None]


class Witness:
    def __init__(
        self, clock: Clock, truth: TextIO | None, stream: TextIO | None, listener: Listener | None
    ) -> None:
        # The first exception of the listener or a file. The instruments carry on, and the bench raises it.
        self.failure: BaseException | None = None
        self._clock, self._truth, self._stream, self._listener = clock, truth, stream, listener

    def command(self, role: str, text: str) -> None:
        if self._listener is not None:
            self._tell(self._stamped("command", {"role": role, "text": text}))

    def saw(self, kind: str, **facts: object) -> None:
        event = self._stamped(kind, facts)
        self._write(self._stream, event)
        self._tell(event)

    def stimulus(self, start_s: float, exposure: Exposure, circumstances: Mapping[str, object]) -> None:
        load, device, current = exposure.load, exposure.load.device, exposure.in_bridge
        resistance_ohm = device.resistance_ohm if device else load.resistance_ohm
        peak_A = exposure.plateau_A
        if circumstances["shape"] == "pulse":
            width_s = current.time_beyond(abs(peak_A) / 2)
        else:
            width_s = current.times[-1] if peak_A else 0.0
        energy_J = exposure.heating(current).integral_of_square() * resistance_ohm if load.intact else 0.0
        line = {
            "position": load.position,
            "device": load.number,
            "start_s": start_s,
            "width_s": width_s,
            "current_A": peak_A,
            "energy_J": energy_J,
            "power_W": peak_A**2 * energy_J / current.integral_of_square() if energy_J else 0.0,
            "fired": exposure.fired,
            "dud": exposure.function_s is not None and not exposure.fired,
            "time_to_function_s": exposure.function_s if exposure.fired else None,
            "cut_short": exposure.cut_short,
            "monotonic_s": self._clock.monotonic_s(start_s),
            "end_monotonic_s": self._clock.monotonic_s(start_s + exposure.end_s),
            **circumstances,
            "resistance_ohm": resistance_ohm,
            **{name: getattr(device, name, None) for name in _DEVICE_FACTS},
        }
        self._write(self._truth, line)

    def _stamped(self, kind: str, facts: Mapping[str, object]) -> dict[str, Any]:
        plain = {key: None if value == math.inf else value for key, value in facts.items()}
        return {"kind": kind, "monotonic_s": self._clock.monotonic_s(self._clock.now_s), **plain}

    def _tell(self, event: dict[str, Any]) -> None:
        if self._listener is not None:
            try:
                self._listener(event)
            except BaseException as error:
                self.failure = self.failure or error

    def _write(self, file: TextIO | None, line: Mapping[str, object]) -> None:
        if file is not None:
            try:
                file.write(json.dumps(line, allow_nan=False) + "\n")
                file.flush()
            except OSError as error:
                self.failure = self.failure or error


_DEVICE_FACTS = (
    "tau_s",
    "thermal_resistance_C_per_W",
    "heat_capacity_J_per_C",
    "firing_energy_J",
    "dc_firing_current_A",
)
