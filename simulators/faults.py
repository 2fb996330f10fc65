"""Lets each fault strike once, at its moment, and heals it."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial

from simulators.circuit import Circuit
from simulators.fault_kinds import KINDS, role_of
from simulators.instruments.base import Instrument
from simulators.spec import Fault


class Faults:
    def __init__(self, circuit: Circuit, instruments: Mapping[str, Instrument]) -> None:
        self._circuit, self._instruments = circuit, instruments
        self._waiting = list(circuit.spec.faults)
        self._cures: list[Callable[[], None]] = []
        for moment in {KINDS[fault.kind].moment for fault in self._waiting}:
            circuit.on(moment, partial(self._strike_those_due, moment))

    def set_door(self, closed: bool) -> None:
        if self._circuit.chamber.door_closed != closed:
            self._circuit.witness.saw("door", closed=closed)
            self._circuit.chamber.door_closed = closed
            self._circuit.announce("settled")

    def repair(self) -> None:
        while self._cures:
            self._cures.pop()()
        for instrument in self._instruments.values():
            instrument.repair()
        self._circuit.chamber.welded.clear()
        self._circuit.settle("repair")

    def _strike_those_due(self, moment: str, number: int) -> None:
        for fault in [each for each in self._waiting if each.position == number]:
            if KINDS[fault.kind].moment == moment:
                self._waiting.remove(fault)
                self._strike(fault)

    def _strike(self, fault: Fault) -> None:
        circuit, role = self._circuit, role_of(fault)
        circuit.witness.saw("fault", fault=fault.kind, device=fault.position, role=role)
        if fault.kind == "amp-saturate":
            circuit.saturate_next = True
        if role is None:
            return
        instrument = self._instruments[role]
        match fault.kind:
            case "door-open":
                self.set_door(closed=False)
                self._cure_later(lambda: self.set_door(closed=True))
            case "hung-instrument":
                instrument.responsive.clear()
                self._cure_later(instrument.responsive.set)
            case "link-drop":
                instrument.drop_links()
            case "power-cycle":
                # Not at once: the circuit is still settling from the change that this follows.
                circuit.clock.at(circuit.clock.now_s, instrument.cycle_power)
            case "relay-welded":
                chamber = circuit.chamber
                chamber.welded |= {
                    each for each in chamber.closed if chamber.number_on(each) == fault.position
                }
            case "route-welded" if fixture := circuit.spec.fixture:
                circuit.chamber.welded.add(fixture.to_amplifier)
            case _:
                instrument.coming_faults.add(fault.kind)

    def _cure_later(self, cure: Callable[[], None]) -> None:
        def cure_once() -> None:
            if cure in self._cures:
                self._cures.remove(cure)
                self._circuit.clock.advance()
                cure()

        self._cures.append(cure)
        asyncio.get_running_loop().call_later(self._circuit.spec.fault_duration_s, cure_once)
