"""One session in the foreground, as `daq run` and `daq demo` both show it."""

import asyncio
import logging
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from daq.bench.bench import Bench, Confirmation
from daq.bench.stop import Stop
from daq.bench_state import BenchState
from daq.errors import DaqError
from daq.procedures import PlanFile
from daq.service.admission import admit
from daq.service.analyst import Analyst
from daq.service.arming import ArmingRequest
from daq.service.attendance import attend, say_yes
from daq.service.hands import Hands
from daq.service.host import hosted
from daq.service.logs import logging_to
from daq.service.service import Service
from daq.terminal.findings import print_findings
from daq.terminal.keyboard import ARM_WORD, NOT_THE_WORD, PROMPT, discard_type_ahead, line_in_background
from daq.terminal.screen import Screen


async def run_in_foreground(
    bench: Bench,
    plan_file: PlanFile,
    record: Path,
    confirmation: Confirmation,
    *,
    report: Path | None = None,
    seed: int | None = None,
    linger: bool = False,
    hands: Hands | None = None,
    with_method: bool = False,
) -> int:
    """Returns the exit status. With `linger`, the monitors stay up afterwards until Ctrl-C."""
    analyst = Analyst()
    service = Service(bench, analyst)
    board = service.board
    record.parent.mkdir(parents=True, exist_ok=True)
    log_file = record.with_name(f"{record.stem}.log.jsonl")
    with Screen(board) as screen, logging_to(log_file, screen.say, logging.WARNING):
        async with hosted(service, takes_submissions=False) as url, analyst.following(board):
            if not confirmation.typed:
                bench.require_simulated("--yes")
            await asyncio.to_thread(admit, bench, plan_file, record, confirmation.operator, seed)
            if url:
                screen.say(f"Live page: {url}")
            prompt, yes = (
                _Prompt(service, screen, confirmation),
                partial(say_yes, service, confirmation, screen.say, hands=hands),
            )
            attending = asyncio.create_task(attend(service, prompt.ask if confirmation.typed else yes))
            try:
                ending = await service.run(record, report)
            finally:
                attending.cancel()
            screen.hide_footer()
            if findings := analyst.findings:
                screen.say("")
                screen.later(lambda: print_findings(findings, with_method=with_method))
            screen.say(f"\nRecord: {record}" + (f"\nReport: {board.report}" if board.report else ""))
            screen.say_last_words(None if ending.complete else ending.message)
            if linger:
                screen.say("The live page stays up. Press Ctrl-C to quit.")
                await service.until_shut_down()
    return 0 if ending.complete and bench.state is not BenchState.UNKNOWN else 1


class _Prompt:
    """Puts a request for arming to the operator at this terminal."""

    def __init__(self, service: Service, screen: Screen, confirmation: Confirmation) -> None:
        self._service = service
        self._screen = screen
        self._confirmation = confirmation
        self._line: Future[str | None] | None = None

    async def ask(self, request: ArmingRequest) -> None:
        while True:
            discard_type_ahead()
            with self._screen.asking(PROMPT):
                answer = await self._next_line()
            if answer is None:
                self._service.desk.dismiss(Stop("abort", "The terminal closed before the bench was armed."))
                return None
            if answer == ARM_WORD:
                try:
                    return await self._service.desk.confirm(request.ticket, self._confirmation)
                except DaqError as error:
                    self._screen.say(f"Not armed. {error}")
            else:
                self._screen.say(NOT_THE_WORD)

    async def _next_line(self) -> str | None:
        # A thread cannot be called off its read, so one that still waits is used again.
        if self._line is None or self._line.done():
            self._line = line_in_background()
        return await asyncio.wrap_future(self._line)
