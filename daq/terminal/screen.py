"""The terminal of a running bench. It writes on its own thread: a held terminal must not hold up the loop."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.control import Control
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.segment import ControlType
from rich.table import Table
from rich.text import Text

from daq.bench_state import BenchState
from daq.config.text import printable
from daq.config.units import figures_for, format_quantity
from daq.monitor.board import Board, Phase
from daq.record import events
from daq.record.events import Outcome
from daq.record.session import Session
from daq.record.traces import CLEAN

_COLUMNS = {"Device": 6, "Bridge": 8, "Current": 9, "Width": 9, "Power": 9, "Energy": 9, "Fired in": 9}
_OUTCOME_STYLES = {Outcome.FIRE: "bold red", Outcome.NO_FIRE: "green"}
_STATE_STYLES = {
    BenchState.ARMED: "bold white on red",
    BenchState.MISFIRE_WAIT: "bold black on yellow",
    BenchState.SAFE: "bold black on green",
    BenchState.UNKNOWN: "bold white on magenta",
}
_CLEAR_LINE = Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2))


class Screen:
    """A row for each device as it finishes and, on a terminal, progress and the estimate below them."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._console = Console(markup=False, emoji=False, highlight=False)
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="screen")
        self._footer: RenderableType | None = None
        self._live: Live | None = None
        self._session: Session | None = None
        self._events_shown = 0
        self._needs_header = True
        self._state: BenchState | None = None
        self._message = ""
        self._question: str | None = None
        board.listen(self._update)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.hide_footer()
        self._writer.shutdown()

    def hide_footer(self) -> None:
        self._footer = None
        self.later(self._show_footer)

    def later(self, write: Callable[[], object]) -> None:
        # If the terminal has gone, the future keeps the error, and the bench goes on.
        with suppress(RuntimeError):
            self._writer.submit(write)

    @contextmanager
    def asking(self, question: str) -> Iterator[None]:
        """On a terminal the question stays last, or news would read as its answer."""
        self._write(question, "bold", end="")
        self._question = question if self._console.is_terminal else None
        try:
            yield
        finally:
            self._question = None

    def say(self, text: str | Text, style: str = "", end: str = "\n") -> None:
        if self._question:
            self.later(lambda: self._console.control(_CLEAR_LINE))
        self._write(text, style, end)
        if self._question:
            self._write(self._question, "bold", end="")

    def _write(self, text: str | Text, style: str, end: str) -> None:
        if isinstance(text, str):
            text = Text("\n".join(map(printable, text.split("\n"))), style)
        self.later(
            lambda: self._console.print(text, end=end, soft_wrap=not self._console.is_terminal or not end)
        )

    def say_last_words(self, problem: str | None = None) -> None:
        """What went wrong and what state the bench is in, where the eye lands."""
        self.hide_footer()
        if problem:
            self.say(problem, "bold")
        self.say(self._state_line())

    def _update(self) -> None:
        board, status = self._board, self._board.status
        if board.session is not self._session:
            self._session, self._needs_header = board.session, True
            self._events_shown = len(board.session.events) if board.session else 0
        if session := self._session:
            for event in session.events[self._events_shown :]:
                self._show_event(session, event.fact)
            self._events_shown = len(session.events)
        busy = status.phase in (Phase.CHECKING, Phase.RUNNING) or (
            status.phase in (Phase.FINISHED, Phase.STOPPED) and status.state is BenchState.MISFIRE_WAIT
        )
        footer_changes = busy != (self._footer is not None)
        self._footer = self._draw_footer() if busy else None
        if footer_changes and self._console.is_terminal:
            self.later(self._show_footer)
        if status.state is not self._state:
            self._state = status.state
            self.say(self._state_line())
        if status.message != self._message and status.phase is not Phase.IDLE:
            self._message, self._needs_header = status.message, True
            self.say(status.message, "bold" if status.phase is Phase.STOPPED else "")

    def _show_event(self, session: Session, fact: events.Fact) -> None:
        match fact:
            case events.Checked():
                self.say(check_lines(fact))
            case events.Warned():
                self.say(f"Warning: {fact.message}", "yellow")
            case events.Interrupted(cause="pause" | "crash"):
                self.say(fact.message, "bold")
            case events.Remeasured(device=number, result=shot):
                why = f" ({shot.reason})" if shot.reason else ""
                self.say(f"Device {number}, measured again: {shot.outcome}{why}", "bold")
            case events.DeviceFinished():
                if self._needs_header:
                    self._needs_header = False
                    self.say(f"{_aligned(list(_COLUMNS))}  Outcome", "bold")
                self.say(_device_row(session, fact))

    def _state_line(self) -> Text:
        status = self._board.status
        line = Text.assemble((f"[{status.state.words}]", _STATE_STYLES[status.state]))
        if status.misfire_wait_left_s:
            line.append(f" for {format_quantity(status.misfire_wait_left_s, 's', 3)} more")
        if status.doubt:
            line.append(f" {printable(status.doubt)}")
        return line

    def _draw_footer(self) -> RenderableType:
        status, estimate = self._board.status, self._board.estimate
        count = f"{status.devices_done} of {status.devices_planned}"
        if status.time_left_s:
            count += f", {format_quantity(max(status.time_left_s, 1), 's', 2)} left"
        progress = Table.grid(padding=(0, 1))
        progress.add_row(
            ProgressBar(status.devices_planned, status.devices_done, 20), count, self._state_line()
        )
        return Group(Text(), progress, Text(printable(estimate.answer) if estimate else "", "dim"))

    def _show_footer(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None
        if self._footer is not None:
            self._live = Live(
                console=self._console, transient=True, get_renderable=lambda: self._footer or ""
            )
            self._live.start()


def check_lines(check: events.Checked) -> str:
    return "\n".join(
        f"  {'ok    ' if item.passed else 'FAILED'} {item.name}: {item.detail}" for item in check.items
    )


def _device_row(session: Session, finished: events.DeviceFinished) -> Text:
    device = session.devices[finished.device]
    shot = device.last_shot
    measured = {"current_A": "A", "width_s": "s", "power_W": "W", "energy_J": "J", "time_to_function_s": "s"}
    cells = [str(device.number), format_quantity(device.resistance_ohm, "ohm")]
    cells += [_as_measured(shot, name, unit) for name, unit in measured.items()]
    notes = [f"after {len(device.shots)} stimuli"] if len(device.shots) > 1 else []
    notes += [f"({finished.reason})"] if finished.reason else []
    outcome = (finished.outcome.value, _OUTCOME_STYLES.get(finished.outcome, "yellow"))
    row = Text.assemble(_aligned(cells), "  ", outcome, *(f" {printable(note)}" for note in notes))
    # A shot that gave no figure has said why already.
    if shot and shot.current_A is not None and shot.trace_quality not in (None, CLEAN):
        row.append(f" [{printable(str(shot.trace_quality))}]", "dim")
    return row


def _as_measured(shot: events.Shot | None, name: str, unit: str) -> str:
    """A scope gives three figures, and no time finer than its samples."""
    value = getattr(shot, name, None)
    if value and shot and shot.sample_interval_s and unit == "s":
        return format_quantity(value, unit, figures_for(value, shot.sample_interval_s, fewest=1, most=3))
    return format_quantity(value, unit, 3)


def _aligned(cells: list[str]) -> str:
    return " ".join(cell.rjust(width) for cell, width in zip(cells, _COLUMNS.values(), strict=True))
