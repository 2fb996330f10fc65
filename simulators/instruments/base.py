"""What every simulated instrument has: an identity, links, and ways to fail."""

import asyncio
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
    # With {serial} in place of the serial number. A model that reports none is marked after its firmware.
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
        identity = self.IDENTITY.format(serial=f"MY{number}" if spec.disguised else f"SIMULATED-{number}")
        if "{serial}" not in self.IDENTITY and not spec.disguised:
            identity += " SIMULATED"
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
