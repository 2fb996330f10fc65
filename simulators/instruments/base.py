"""What every simulated instrument has: an identity, links, and ways to fail."""

import asyncio
import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from simulators.circuit import Circuit


@dataclass(eq=False)
class Client:
    """One connection to an instrument."""

    reader: asyncio.StreamReader
    send: Callable[[bytes], None]
    drop: Callable[[], None]
    is_serial: bool = False


class Instrument(ABC):
    ROLE: ClassVar[str]
    # With {serial}, and an amplifier's {rating}. A model that has no serial is marked after its firmware.
    IDENTITY: ClassVar[str]

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.clock = circuit.clock
        self.clients: set[Client] = set()
        self.responsive = asyncio.Event()
        self.responsive.set()
        # Kinds of fault that will spoil the next thing they apply to.
        self.coming_faults: set[str] = set()
        spec = circuit.spec.instruments[self.ROLE]
        # Not from the seed: a simulator that is started again is another bench, with fresh devices.
        number = f"{secrets.randbelow(10**8):08d}"
        serial, rated = f"MY{number}" if spec.disguised else f"SIMULATED-{number}", circuit.spec.amplifier
        rating = f"{math.ceil(rated.max_voltage_V)}-{math.ceil(rated.max_current_A)}"
        identity = self.IDENTITY.format(serial=serial, rating=rating)
        if "{serial}" not in self.IDENTITY and not spec.disguised:
            identity += " SIMULATED"
        self.stands_in = spec.answers_as is not None
        fields = identity.split(",")
        fields[1] = spec.answers_as or fields[1]
        self.identity = ",".join(fields)

    @abstractmethod
    async def serve(self, client: Client) -> None:
        """Talk to a client until it leaves."""

    def suffers(self, fault_kind: str) -> bool:
        coming = fault_kind in self.coming_faults
        self.coming_faults.discard(fault_kind)
        return coming

    def drop_links(self) -> None:
        for client in list(self.clients):
            client.drop()

    def cycle_power(self) -> None:
        self.drop_links()

    def repair(self) -> None:
        self.coming_faults.clear()
        self.responsive.set()
