"""Where a session waits for its operator. A confirmation answers one request, once (rule 1)."""

import asyncio
import secrets
from dataclasses import dataclass, field

from daq.bench.bench import Bench, Confirmation
from daq.bench.stop import Stop
from daq.errors import DaqError


@dataclass(frozen=True)
class ArmingRequest:
    """`statement` is what the operator confirms. To `load`, the door must open and close first."""

    statement: str
    load: bool = False
    ticket: str = field(default_factory=lambda: secrets.token_hex(8))


class ArmingDesk:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._answer: asyncio.Future[Confirmation] | None = None
        self._door_closings = 0
        self.request: ArmingRequest | None = None

    def post(self, request: ArmingRequest) -> asyncio.Future[Confirmation]:
        self.request, self._answer = request, asyncio.get_running_loop().create_future()
        self._door_closings = self._bench.interlock.door_closings
        return self._answer

    @property
    def awaits_door(self) -> bool:
        unmoved = self._bench.interlock.door_closings == self._door_closings
        return self.request is not None and self.request.load and unmoved

    async def confirm(self, ticket: str, confirmation: Confirmation) -> None:
        """Answer the request, or raise the reason why the bench cannot be armed now."""
        self._waiting(ticket)
        await self._bench.require_ready(confirmation)
        if self.awaits_door:
            raise DaqError(
                "The door has not been opened, so the same load is still in. Change it, and arm again."
            )
        self._waiting(ticket).set_result(confirmation)
        self.request = None

    def dismiss(self, stop: Stop) -> None:
        if self.request and self._answer:
            self._answer.set_exception(stop)
            self.request = None

    def _waiting(self, ticket: str) -> asyncio.Future[Confirmation]:
        if not (self.request and self.request.ticket == ticket and self._answer):
            raise DaqError("That session is no longer waiting to be armed. See daq status.")
        return self._answer
