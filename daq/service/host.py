"""Puts the service together with its signals, its local control and its monitors."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import CancelledError
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from daq.bench.bench import Confirmation
from daq.config.bench import BenchFile
from daq.errors import DaqError, InputError
from daq.monitor.mqtt import check_mqtt, publishing
from daq.monitor.web import check_web, serving
from daq.procedures import parse_plan
from daq.record.events import Corrected
from daq.record.plain import plain
from daq.service.control import Message, listening
from daq.service.service import Service
from daq.service.signals import on_ending_signal


def vet_monitors(bench: BenchFile) -> None:
    if bench.config.mqtt:
        check_mqtt(bench.config.mqtt, bench.path.parent)
    if bench.config.web:
        check_web(bench.config.web, bench.path.parent)


@asynccontextmanager
async def hosted(service: Service, *, takes_submissions: bool) -> AsyncIterator[str | None]:
    """Start everything, the making safe first, and yield the live page's URL if there is one."""
    config, folder = service.bench.config, service.bench.file.path.parent
    loop = asyncio.get_running_loop()

    def answer_from_thread(request: Message) -> Message:
        answering = _answer(service, request, takes_submissions)
        try:
            return asyncio.run_coroutine_threadsafe(answering, loop).result()
        except (CancelledError, RuntimeError) as error:
            if isinstance(error, RuntimeError) and not loop.is_closed():
                raise
            answering.close()
            raise ConnectionAbortedError("The service ended before it could answer.") from None

    async with AsyncExitStack() as stack:
        stack.enter_context(on_ending_signal(service.shut_down))
        await stack.enter_async_context(service.started())
        if config.mqtt:
            await stack.enter_async_context(publishing(service.board, config.mqtt, folder))
        url = (
            await stack.enter_async_context(serving(service.board, config.web, folder))
            if config.web
            else None
        )
        control_file, generator = service.memory.control_file, config.generator.address
        stack.enter_context(listening(control_file, config.name, answer_from_thread, generator))
        yield url


async def _answer(service: Service, request: Message, takes_submissions: bool) -> Message:
    match request:
        case {"command": "status"}:
            return _status(service)
        case {"command": "pause" | "abort" as action, "operator": str(operator)}:
            return {"message": service.request(action, f"{operator} at the bench")}
        case {"command": "arm", "ticket": str(ticket), "operator": str(operator), "typed": bool(typed)}:
            await service.desk.confirm(ticket, Confirmation(operator, typed))
            return {"message": "Armed."}
        case {"command": "correct", "record": str(record), "correction": dict(correction)}:
            return {"done": await service.correct(Path(record), Corrected(**correction))}
        case {
            "command": "submit",
            "plan": str(text),
            "source": source,
            "record": str(record),
            "operator": str(by),
        }:
            if not takes_submissions:
                raise DaqError(
                    "This bench is running one session in the foreground. For a queue, use daq serve."
                )
            place = await service.submit(await asyncio.to_thread(parse_plan, text, source), Path(record), by)
            return {"message": f"Queued as number {place}. It runs once armed with daq arm."}
        case _:
            raise InputError(
                "The service does not know that request. Use the same eed-daq version as it runs."
            )


def _status(service: Service) -> Message:
    board = service.board
    status: Message = plain(board.status)
    return status | {
        "state_in_words": board.status.state.words,
        "record": board.session and str(board.session.path),
        "queue": plain(list(service.queue)),
        "estimate": board.estimate and board.estimate.sentence,
        "answer": board.estimate and board.estimate.answer,
        "arming": plain(service.desk.request),
    }
