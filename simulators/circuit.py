"""Joins generator, amplifier and chamber: starts a stimulus when they complete a path, and ends it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from simulators.chamber import Chamber
from simulators.clock import Clock
from simulators.physics.curve import FOREVER_S
from simulators.physics.drive import Amplification, Signal
from simulators.physics.flow import Exposure, Flow
from simulators.physics.load import Load, in_parallel
from simulators.spec import BenchSpec
from simulators.witness import Witness

SATURATED_SHARE = 0.7
# Across the amplifier's output while its route is told to be open.
SHUNT_OHM = 0.05


class Circuit:
    """Instruments set `signal`, `amplification` or a relay, and then call `settle`.

    The moments that others can listen for with `on`: `settled`, `flow` (with the Flow), and, with a
    device's number, `selected`, `connected`, `on-amplifier`, `triggered`, `stimulus` and `functioned`.
    """

    def __init__(self, spec: BenchSpec, clock: Clock, witness: Witness) -> None:
        # It needs NumPy, which a command that only names the simulators should not wait for.
        from simulators.physics.probes import Probes

        self.spec, self.clock, self.witness = spec, clock, witness
        self.chamber = Chamber(spec)
        self._blemishes = self.chamber.blemishes
        self.probes = Probes(spec.scope, self._blemishes)
        # None while that instrument's output is off.
        self.signal: Signal | None = None
        self.amplification: Amplification | None = None
        self.amplifier_is_switched = True
        self.unread_settings: set[str] = set()
        self.saturate_next = False
        # The true gain, as a share of the rated one.
        self.gain = 1.0
        self.flow: Flow | None = None
        self._stimuli = 0
        self._drive: object = None
        self._connections: object = None
        self._unwritten: list[Exposure] = []
        self._circumstances: dict[str, object] = {}
        self._listeners: defaultdict[str, list[Callable[..., None]]] = defaultdict(list)

    def on(self, moment: str, listener: Callable[..., None]) -> None:
        self._listeners[moment].append(listener)

    def announce(self, moment: str, *details: object) -> None:
        for listener in self._listeners[moment]:
            listener(*details)

    @property
    def carries_current(self) -> bool:
        return self.flow is not None and self.flow.carries_current(self.clock.now_s)

    def ohm_on(self, route: str) -> float:
        """With the cable. A bridge that is still warm may read high."""
        loads_ohm = in_parallel(load.warm_ohm(self.clock.now_s) for load in self.chamber.on(route))
        loop_ohm = loads_ohm + self.spec.cable_ohm
        return in_parallel([loop_ohm, SHUNT_OHM]) if len(self.chamber.routes) > 1 else loop_ohm

    def reply_s(self, role: str, size_bytes: int) -> float:
        """How long an instrument takes over a reply."""
        return self._blemishes.reply_s(role, size_bytes) if self._blemishes else 0.0

    def move_relay(self, channel: int, closed: bool) -> None:
        chamber = self.chamber
        if (channel in chamber.closed) == closed:
            return
        if was_flowing := self.carries_current:
            self.witness.saw("relay_moved_under_current", channel=channel, closed=closed)
        chamber.closed ^= {channel}
        if closed:
            self.announce("selected", chamber.number_on(channel))
        self.settle("selector")
        if self.carries_current and not was_flowing:
            self.witness.saw("relay_moved_under_current", channel=channel, closed=closed)

    def settle(self, cause: str) -> None:
        """Bring the current into line with the present state. `cause` names what changed it."""
        switch = self.amplification if self.amplifier_is_switched else self.signal
        self.chamber.switched_to_amplifier = switch is not None
        loads = self.chamber.on("amplifier")
        if (drive := (self.signal, self.amplification, loads)) != self._drive:
            self._drive = drive
            self._change_drive(loads, cause)
        if (connections := (self.chamber.routes, self.chamber.selected)) != self._connections:
            self._connections = connections
            self._report_connections()
        self.announce("settled")

    def snapshot(self) -> dict[str, Any]:
        routes, flow = self.chamber.routes, self.flow
        connected = self.chamber.selected if routes else []
        return {
            "generator_output": self.signal is not None,
            "amplifier_output": self.amplification is not None,
            "connected": _positions(connected),
            "devices": [load.number for load in connected if load.device],
            "selected": _positions(self.chamber.selected),
            "route": "both" if len(routes) == 2 else next(iter(routes), None),
            "current_A": flow.current.at(self.clock.now_s - flow.start_s)
            if flow and self.carries_current
            else 0.0,
            "stimulus_under_way": any(each.end_s < FOREVER_S for each in self._unwritten),
            "door_closed": self.chamber.door_closed,
            "key_on": self.chamber.key_on,
            "time_s": self.clock.now_s,
        }

    def _change_drive(self, loads: list[Load], cause: str) -> None:
        now_s, signal, amplifier = self.clock.now_s, self.signal or Signal(), self.amplification
        is_live = bool(amplifier and loads and (signal.end_s > now_s or amplifier.idles_live(signal)))
        if self.flow is not None and self.flow.end_s > now_s:
            if self.carries_current and not is_live:
                exposed = [each.load for each in self.flow.exposures]
                devices = [load.number for load in exposed if load.device]
                self.witness.saw("current_off", by=cause, devices=devices, positions=_positions(exposed))
            self.flow.cut(now_s)
        self._write(self._unwritten)
        self.flow = None
        if amplifier and is_live:
            self._start(signal, amplifier, loads)

    def _start(self, signal: Signal, amplifier: Amplification, loads: list[Load]) -> None:
        now_s = self.clock.now_s
        for load in loads:
            self.announce("stimulus", load.number)
        self._stimuli += 1
        flow = self._flow(signal, amplifier, loads)
        if self.saturate_next:
            self.saturate_next = False
            weakened = replace(amplifier, max_current_A=abs(flow.current.peak) * SATURATED_SHARE)
            flow = self._flow(signal, weakened, loads)
        self.probes.see(flow)
        self.flow, self._unwritten = flow, list(flow.exposures)
        self._circumstances = {
            "shape": signal.shape if signal.end_s > now_s else "dc",
            "finite": flow.length_s < FOREVER_S,
            "door_closed": self.chamber.door_closed,
            "key_on": self.chamber.key_on,
            "connected": _positions(loads),
            "unread_settings": sorted(self.unread_settings),
        }
        for end_s in {each.end_s for each in flow.exposures if each.end_s < FOREVER_S}:
            self.clock.at(now_s + end_s, self._write_ended)
        self.announce("flow", flow)

    def _flow(self, signal: Signal, amplifier: Amplification, loads: list[Load]) -> Flow:
        now_s, rough = self.clock.now_s, self._blemishes
        amplifier = replace(amplifier, gain=amplifier.gain * self.gain)
        amplifier = rough.amplifier(amplifier) if rough else amplifier
        command, pulse_s = amplifier.command(signal, now_s), signal.end_s - now_s
        is_pulse = signal.shape == "pulse" and pulse_s > 0
        breaks_s = rough.breaks_s(self._stimuli, pulse_s) if rough and is_pulse else []
        flow = Flow(now_s, command, amplifier, loads, self.spec.cable_ohm, breaks_s, self._stimuli)
        for exposure in flow.exposures:
            if is_pulse and signal.cycles == 1 and (rough or exposure.resistance):
                exposure.top_s = amplifier.settling_s, pulse_s
        return flow

    def _write_ended(self) -> None:
        if flow := self.flow:
            self._write([each for each in self._unwritten if flow.start_s + each.end_s <= self.clock.now_s])

    def _write(self, exposures: list[Exposure]) -> None:
        self._unwritten = [each for each in self._unwritten if each not in exposures]
        for exposure in exposures:
            assert self.flow is not None
            if exposure.load.position is not None:
                self.witness.stimulus(self.flow.start_s, exposure, self._circumstances)
            exposure.leave_its_mark(self.flow.start_s)
            if exposure.function_s is not None:
                self.announce("functioned", exposure.load.number)

    def _report_connections(self) -> None:
        routes = self.chamber.routes
        devices = self.chamber.devices_on(routes[0]) if routes else []
        if len(routes) > 1 or len(devices) > 1:
            self.witness.saw("multiple_connected", devices=devices, routes=routes)
        for number in devices:
            # In a single chamber a device rests on the meter from loading, and its first reading counts.
            if self.spec.fixture or "amplifier" in routes:
                self.announce("connected", number)
            if "amplifier" in routes:
                self.announce("on-amplifier", number)


def _positions(loads: list[Load]) -> list[int]:
    return [load.position for load in loads if load.position is not None]
