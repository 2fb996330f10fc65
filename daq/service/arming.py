"""Where a session waits for its operator. A confirmation answers one request, once (rule 1)."""

import asyncio
import secrets
from dataclasses import dataclass, field

from daq.bench import safety_events as on
from daq.bench.bench import Bench, Confirmation
from daq.bench.stop import Stop
from daq.errors import DaqError


@dataclass(frozen=True)
class ArmingRequest:
    """`statement` is what the operator confirms. To `load`, the door must open and close first."""

    statement: str
    load: bool = False
    ticket: str = field(default_factory=lambda: secrets.token_hex(8))
    # After a pause or a stop, nothing may answer in the operator's place.
    follows_stop: bool = False
    # Of the devices, if any are in the chamber. The session may have been armed at another before.
    temperature_C: float | None = None
    temperature_has_changed: bool = False
    # The load is asked for only because another session has used the positions.
    is_displaced: bool = False


class ArmingDesk:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._answer: asyncio.Future[Confirmation] | None = None
        self.request: ArmingRequest | None = None

    def post(self, request: ArmingRequest) -> asyncio.Future[Confirmation]:
        self.request, self._answer = request, asyncio.get_running_loop().create_future()
        self._bench.apply(on.LoadWanted(request.load))
        return self._answer

    @property
    def awaits_door(self) -> bool:
        return self._bench.safety.awaits_door

    async def confirm(self, ticket: str, confirmation: Confirmation) -> None:
        """Answer the request, or raise the reason why the bench cannot be armed now."""
        self._waiting(ticket)
        await self._bench.confirm(confirmation)
        try:
            self._waiting(ticket).set_result(confirmation)
        except DaqError:
            self._bench.apply(on.Released())
            raise
        self.request = None

    def dismiss(self, stop: Stop) -> None:
        if self.request and self._answer:
            self._answer.set_exception(stop)
            self.request = None
            self._bench.apply(on.LoadWanted(False))

    def _waiting(self, ticket: str) -> asyncio.Future[Confirmation]:
        if not (self.request and self.request.ticket == ticket and self._answer and not self._answer.done()):
            raise DaqError("That session is no longer waiting to be armed. See daq status.")
        return self._answer
