"""One stimulus, worked out to its end when it starts, and trimmed if something cuts it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from simulators.physics.curve import Curve
from simulators.physics.drive import Amplification
from simulators.physics.load import Load, in_parallel
from simulators.physics.thermal import critical_time_s, rise_after_C
from simulators.physics.warming import warm


@dataclass(eq=False)
class Exposure:
    """One load's part in a stimulus. Times count from the start of the stimulus."""

    load: Load
    start_rise_C: float
    current: Curve
    end_s: float
    critical_s: float | None = None
    function_s: float | None = None
    cut_short: bool = False
    # Of a bridge whose resistance changes as it warms.
    resistance: Curve | None = None
    # Where a pulse whose edges ring, or whose current sags, has its top.
    top_s: tuple[float, float] | None = None

    @property
    def fired(self) -> bool:
        return self.function_s is not None and "dud" not in self.load.flaws

    @property
    def in_bridge(self) -> Curve:
        """The current up to the bridge's opening or the cut. A shorted device has none in its bridge."""
        current = self.current.between(0.0, min(self.end_s, self.function_s or math.inf))
        return current.scaled(0.0) if "short" in self.load.flaws else current

    @property
    def plateau_A(self) -> float:
        current = self.in_bridge
        if self.top_s is None or not current.peak:
            return current.peak
        end_s = min(self.top_s[1], current.times[-1])
        top = current.between(min(self.top_s[0], end_s / 2), end_s)
        flowing_s = top.time_beyond(abs(current.peak) / 2)
        return top.integral() / flowing_s if flowing_s else current.peak

    def heating(self, current: Curve) -> Curve:
        """The current that would put the same power into the cold bridge."""
        if self.resistance is None or (device := self.load.device) is None:
            return current
        return current.combined(
            self.resistance, lambda amps, ohm: amps * math.sqrt(ohm / device.resistance_ohm)
        )

    def leave_its_mark(self, start_s: float) -> None:
        load = self.load
        if self.function_s is not None:
            load.intact, load.resistance_ohm = False, load.spent_ohm
        elif load.device and load.intact:
            load.rise_C = rise_after_C(load.device, self.start_rise_C, self.heating(self.in_bridge))
            load.rise_at_s = start_s + self.end_s


class Flow:
    """`current` and `voltage` are what the scope's probes see. A contact is open during `breaks_s`."""

    def __init__(
        self,
        start_s: float,
        command: Curve,
        amplifier: Amplification,
        loads: Sequence[Load],
        cable_ohm: float,
        breaks_s: Sequence[tuple[float, float]] = (),
        number: int = 0,
    ) -> None:
        self.start_s, self.number = start_s, number
        self.length_s = command.times[-1]
        self.current = self.voltage = nothing = Curve([(0.0, 0.0)])
        self.exposures = [
            Exposure(load, load.cooled_rise_C(start_s), nothing, self.length_s) for load in loads
        ]
        self._command, self._amplifier, self._cable_ohm = command, amplifier, cable_ohm
        for break_s in breaks_s:
            self._command = self._command.spliced(*break_s, nothing)
        self._work_out()
        for break_s in breaks_s:
            self.voltage = self.voltage.spliced(*break_s, amplifier.deliver(command, math.inf)[1])

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    @property
    def output_s(self) -> float | None:
        """When the sensor first sees a device function."""
        return min(
            (each.function_s for each in self.exposures if each.fired and each.function_s), default=None
        )

    def carries_current(self, time_s: float) -> bool:
        elapsed_s = time_s - self.start_s
        return any(each.end_s > elapsed_s and each.current.peak != 0 for each in self.exposures)

    def cut(self, time_s: float) -> None:
        self.length_s = elapsed_s = time_s - self.start_s
        nothing = Curve([(elapsed_s, 0.0)])
        self.current = self.current.replaced_from(elapsed_s, nothing)
        self.voltage = self.voltage.replaced_from(elapsed_s, nothing)
        for exposure in self.exposures:
            if exposure.end_s > elapsed_s:
                exposure.end_s = elapsed_s
                exposure.cut_short = exposure.function_s is None or exposure.function_s > elapsed_s
            if exposure.critical_s is not None and exposure.critical_s > elapsed_s:
                exposure.critical_s = exposure.function_s = None

    def _work_out(self) -> None:
        """Each bridge that opens leaves more current for any others in parallel with it."""
        resistances = {each: each.load.resistance_ohm for each in self.exposures}
        self._share_from(0.0, resistances)
        if len(self.exposures) == 1:
            self._let_warm(self.exposures[0])
        while (first := self._next_to_function()) is not None:
            exposure, critical_s, function_s = first
            exposure.critical_s, exposure.function_s = critical_s, function_s
            time_s = function_s
            for lasts_s, ohm in (*exposure.load.aftermath.arc, (math.inf, exposure.load.spent_ohm)):
                resistances[exposure] = ohm
                if time_s < self.length_s:
                    self._share_from(time_s, resistances)
                    if math.isinf(ohm):
                        exposure.end_s = time_s
                time_s += lasts_s

    def _let_warm(self, exposure: Exposure) -> None:
        device, cable_ohm = exposure.load.device, self._cable_ohm
        if device and device.resistance_rise and exposure.load.intact:
            self.current, exposure.resistance = warm(
                device,
                exposure.start_rise_C,
                self._command,
                lambda command, ohm: self._amplifier.current_A(command, ohm + cable_ohm),
            )
            exposure.current = self.current
            self.voltage = self.current.combined(
                exposure.resistance, lambda amps, ohm: amps * (ohm + cable_ohm)
            )

    def _share_from(self, time_s: float, resistances: dict[Exposure, float]) -> None:
        together_ohm = in_parallel(resistances.values())
        current, voltage = self._amplifier.deliver(self._command, together_ohm + self._cable_ohm)
        self.current = self.current.replaced_from(time_s, current)
        self.voltage = self.voltage.replaced_from(time_s, voltage)
        for exposure, ohm in resistances.items():
            share = 0.0 if math.isinf(ohm) else together_ohm / ohm if ohm else 1.0
            exposure.current = exposure.current.replaced_from(time_s, current.scaled(share))

    def _next_to_function(self) -> tuple[Exposure, float, float] | None:
        found = []
        for each in self.exposures:
            device = each.load.device
            if device and each.load.intact and each.function_s is None:
                critical_s = critical_time_s(device, each.start_rise_C, each.heating(each.current))
                if critical_s is not None:
                    found.append((each, critical_s, critical_s + device.function_delay_s))
        return min(found, key=lambda candidate: candidate[2], default=None)
