"""The one gate between the network and the bench: only a pause or an abort gets through."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, ConfigDict, StringConstraints, ValidationError

from daq.errors import DaqError
from daq.monitor.board import Action
from daq.monitor.relay import Relay

MAX_COMMAND_BYTES = 1024
MAX_AGE_S = 30
_REMEMBERED_IDS = 1000

Label = Annotated[str, StringConstraints(min_length=1, max_length=100, pattern=r"^[^\p{C}]*$")]


class Command(BaseModel):
    # An unknown key may be a condition that the sender counts on, so it is not passed over.
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    command: Action
    id: Label | None = None
    time: AwareDatetime | None = None
    session: Label | None = None
    by: Label | None = None


@dataclass(frozen=True)
class Acknowledgement:
    accepted: bool
    message: str
    command: Action | None = None
    id: str | None = None


class Gate:
    def __init__(self, relay: Relay) -> None:
        self._relay = relay
        self._seen_ids: deque[str] = deque(maxlen=_REMEMBERED_IDS)

    async def answer(self, payload: bytes, channel: str, *, retained: bool = False) -> Acknowledgement:
        """Pass the payload on if it is a command to obey. `channel` goes into the journal."""
        if len(payload) > MAX_COMMAND_BYTES:
            return Acknowledgement(False, f"A command has at most {MAX_COMMAND_BYTES} bytes.")
        try:
            command = Command.model_validate_json(payload)
        except ValidationError:
            return Acknowledgement(
                False,
                'Not a command. Send {"command": "pause"} or {"command": "abort"}. '
                "The only other keys are id, time (with its offset from UTC), session and by.",
            )
        try:
            self._check_fresh(command, retained)
            origin = f"{command.by} ({channel})" if command.by else channel
            answer = await self._relay.request(command.command, origin, command.session)
        except DaqError as refusal:
            return Acknowledgement(False, str(refusal), command.command, command.id)
        return Acknowledgement(True, answer, command.command, command.id)

    def _check_fresh(self, command: Command, retained: bool) -> None:
        if retained:
            raise DaqError("A retained command is ignored. Clear it, and send commands without retain.")
        age_s = abs((datetime.now(UTC) - command.time).total_seconds()) if command.time else 0
        # An abort is always safe, so a wrong clock must not stand in its way.
        if command.command != "abort" and age_s > MAX_AGE_S:
            raise DaqError(
                f"The command is stale: its time is more than {MAX_AGE_S} s from the bench's. "
                "Send it again, and check both clocks."
            )
        if command.id in self._seen_ids:
            raise DaqError("This id has been answered before. Give each command a new one.")
        if command.id:
            self._seen_ids.append(command.id)
