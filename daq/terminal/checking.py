"""The part of `daq check` that touches the instruments."""

import asyncio
import logging
from functools import partial

from daq.bench.bench import Bench, Confirmation
from daq.bench.check import check_bench, require_passed
from daq.bench.stop import Stop
from daq.errors import DaqError, InputError
from daq.procedures.procedure import Procedure
from daq.service.logs import logging_to
from daq.service.service import Service
from daq.service.signals import on_ending_signal
from daq.terminal.keyboard import ARM_WORD, PROMPT, discard_type_ahead, line_in_background, require_keyboard
from daq.terminal.screen import Screen, check_lines


async def check_at_terminal(bench: Bench, plan: Procedure | None, confirmation: Confirmation) -> None:
    service = Service(bench)
    with (
        Screen(service.board) as screen,
        logging_to(None, screen.say, logging.WARNING),
        on_ending_signal(service.shut_down),
    ):
        async with service.started():
            for each in bench.identities:
                screen.say(f"  {each.role}: {each.maker} {each.model}, {each.serial}, at {each.address}")
            for warning in bench.instruments.warnings:
                screen.say(f"Warning: {warning}")
            try:
                if confirmation.typed:
                    await _confirm(service, screen)
                work = partial(check_bench, bench, plan, with_ramp=bool(plan and plan.uses_ramps))
                check = await bench.while_armed(confirmation, work)
                screen.say(check_lines(check))
                require_passed(check)
                screen.say("The bench passed its check.")
            finally:
                service.announce()
                screen.say_last_words()


async def _confirm(service: Service, screen: Screen) -> None:
    try:
        require_keyboard()
    except InputError as error:
        raise DaqError(f"The firing path is not proven. {error}") from None
    alone = "" if service.bench.config.selector else "the dummy load, and no device, is in the chamber, and "
    screen.say(f"The check fires into the dummy load. Confirm that {alone}nobody is near the chamber.")
    discard_type_ahead()
    screen.say(PROMPT, "bold", end="")
    typed = asyncio.wrap_future(line_in_background())
    ended = asyncio.create_task(service.until_shut_down())
    ended.add_done_callback(lambda _: typed.cancel())
    await asyncio.wait([typed])
    if not ended.cancel() or typed.result() != ARM_WORD:
        raise Stop("abort", "Not armed, so the firing path is not proven.")
