"""Answers a session's requests for arming, for as long as it runs in the foreground."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from daq.bench.bench import Confirmation
from daq.bench.stop import Stop
from daq.errors import DaqError
from daq.service.arming import ArmingRequest
from daq.service.service import Service

_DOOR_POLL_S = 0.02


async def attend(service: Service, answer: Callable[[ArmingRequest], Coroutine[Any, Any, None]]) -> None:
    """Start `answer` on each request, and drop it if `daq arm` or an abort comes first."""
    version, asked = -1, None
    answering: asyncio.Task[None] | None = None
    try:
        while True:
            version = await service.board.changed_since(version)
            if service.desk.request is not asked:
                asked = service.desk.request
                if answering:
                    answering.cancel()
                answering = asyncio.create_task(answer(asked)) if asked else None
    finally:
        if answering:
            answering.cancel()


async def say_yes(
    service: Service, confirmation: Confirmation, tell: Callable[[str], None], request: ArmingRequest
) -> None:
    """What --yes does: it stands for the operator at the start and at a reload, but never after a stop."""
    desk = service.desk
    if request.follows_stop:
        tell("Nothing re-arms by itself. To go on, run: daq arm --operator NAME --yes")
        return
    if desk.awaits_door:
        tell('Waiting for the door. At daq simulate, type "door open", "load N" and "door close".')
    while desk.awaits_door:  # noqa: ASYNC110
        await asyncio.sleep(_DOOR_POLL_S)
    try:
        await desk.confirm(request.ticket, confirmation)
    except DaqError as error:
        desk.dismiss(error if isinstance(error, Stop) else Stop("fault", str(error)))
