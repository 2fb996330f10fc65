"""Answers a session's requests for arming, for as long as it runs in the foreground."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from typing import Any

from daq.bench.bench import Bench, Confirmation
from daq.bench.safety import Door
from daq.bench.stop import Stop
from daq.bench_state import BenchState
from daq.config.units import degrees
from daq.errors import DaqError
from daq.record.conditions import same_temperature
from daq.service.arming import ArmingRequest
from daq.service.hands import Hands
from daq.service.service import Service

_DOOR_POLL_S = 0.02
# A script that runs a second session on the same positions expects no reload, and would wait for ever.
_DOOR_PATIENCE_S = 30.0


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
    service: Service,
    confirmation: Confirmation,
    tell: Callable[[str], None],
    request: ArmingRequest,
    hands: Hands | None = None,
) -> None:
    """What --yes does: it stands for the operator at the start and at a reload, but never after a stop.

    Only with `hands` can it change the temperature or the load itself.
    """
    desk = service.desk
    if request.follows_stop:
        tell("Nothing re-arms by itself. To go on, run: daq arm --operator NAME --yes")
        return
    if not hands and (wanted_C := request.temperature_C) is not None:
        typed, starts_C = f'"temperature {wanted_C:g}"', service.bench.config.simulation.temperature_C
        if request.temperature_has_changed:
            tell(f"At daq simulate, type {typed}. Then run: daq arm --operator NAME --yes")
            return
        if not same_temperature(wanted_C, starts_C):
            tell(f"The simulated lot stays at {degrees(starts_C)} unless {typed} is typed at daq simulate.")
    if desk.awaits_door and not hands:
        tell('Waiting for the door. At daq simulate, type "door open", "load N" and "door close".')
    try:
        if hands:
            await hands.prepare(service.bench, request)
        await _wait_for_door(service.bench, _DOOR_PATIENCE_S if request.is_displaced else math.inf)
        await desk.confirm(request.ticket, confirmation)
    except DaqError as error:
        desk.dismiss(error if isinstance(error, Stop) else Stop("fault", str(error)))


async def _wait_for_door(bench: Bench, patience_s: float) -> None:
    """Patience runs only while the door may be opened, and has not been."""
    give_up_at = bench.clock.now() + patience_s
    while bench.safety.awaits_door:
        if bench.state is BenchState.MISFIRE_WAIT or bench.safety.load is Door.OPENED:
            give_up_at = bench.clock.now() + patience_s
        elif bench.clock.now() > give_up_at:
            raise Stop(
                "load",
                f"Another session has used these positions, and the door stayed shut for {patience_s:g} s. "
                "For fresh devices, start daq simulate again, or reload when the bench asks.",
            )
        await asyncio.sleep(_DOOR_POLL_S)
