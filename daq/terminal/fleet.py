"""The benches on a broker, as a table or as a line for each change."""

import json
import sys
from collections import Counter
from contextlib import aclosing
from datetime import datetime

from rich.cells import cell_len
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from daq.bench_state import BenchState
from daq.config.text import printable
from daq.monitor.fleet import Row
from daq.monitor.mqtt.watcher import Watcher
from daq.record.plain import plain
from daq.terminal.json_output import print_json

# Words and their style.
Cell = tuple[str, str]

_RETAINED_ARRIVE_S = 1.0
_LINES_AROUND_TABLE = 6
_HEADINGS = ("Bench", "State", "Link", "Session", "Devices", "Left", "Lot", "Latest")
_PIPE_COLUMNS = 520
# In the order in which benches are listed, so that what needs somebody is never below the screen.
_STATES = {
    BenchState.UNKNOWN: ("UNKNOWN", "bold reverse red"),
    BenchState.MISFIRE_WAIT: ("MISFIRE WAIT", "bold yellow"),
    BenchState.ARMED: ("ARMED", "bold red"),
    BenchState.SAFE: ("safe", "green"),
}


async def show_fleet(watcher: Watcher, url: str, *, once: bool, as_json: bool) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if once:
        await _print_once(watcher, url, console, as_json)
    elif console.is_terminal and not as_json:
        await _keep_table(watcher, url, console)
    else:
        await _print_changes(watcher, as_json)


async def _print_once(watcher: Watcher, url: str, console: Console, as_json: bool) -> None:
    async with aclosing(watcher.looks(_RETAINED_ARRIVE_S)) as looks:
        rows = await anext(looks)
    if as_json:
        print_json(rows)
        return
    if not console.is_terminal:
        console.width = _PIPE_COLUMNS
    console.print(fleet_table(rows, url, watcher.trouble, len(rows)))


async def _keep_table(watcher: Watcher, url: str, console: Console) -> None:
    with Live(console=console, auto_refresh=False, vertical_overflow="crop") as live:
        async for rows in watcher.looks():
            room = max(console.height - _LINES_AROUND_TABLE, 1)
            live.update(fleet_table(rows, url, watcher.trouble, room), refresh=True)


async def _print_changes(watcher: Watcher, as_json: bool) -> None:
    told: dict[str, tuple[object, ...]] = {}
    told_trouble = None
    async for rows in watcher.looks():
        if watcher.trouble != told_trouble:
            print(watcher.trouble or "The broker is back.", file=sys.stderr)
        for row in rows:
            if row.news != told.get(row.bench):
                print(json.dumps(plain(row)) if as_json else _line(row))
        sys.stdout.flush()
        told, told_trouble = {row.bench: row.news for row in rows}, watcher.trouble


def fleet_table(rows: list[Row], url: str, trouble: str | None, room: int) -> Group:
    """At most `room` benches, those that need attention first."""
    parts = [Text(_summary(rows, url), "bold")]
    if trouble:
        parts.append(Text(f"{trouble} Trying again.", "bold red"))
    if rows:
        ranked = sorted(rows, key=lambda row: list(_STATES).index(row.state))
        headings = [(heading, "bold") for heading in _HEADINGS]
        parts += [Text(), _aligned([headings, *map(_cells, ranked[:room])])]
    if len(rows) > room:
        parts.append(Text(f"… and {len(rows) - room} more. --once lists them all."))
    return Group(*parts)


def _aligned(lines: list[list[Cell]]) -> Text:
    """Rich's Table takes longer to lay out a hundred rows than there is between two looks."""
    widths = [max(cell_len(words) for words, _ in column) for column in zip(*lines, strict=True)]
    table = Text(no_wrap=True, overflow="ellipsis")
    for *cells, (latest, style) in lines:
        for (words, cell_style), width in zip(cells, widths, strict=False):
            table.append(words, cell_style).append(" " * (width - cell_len(words) + 2))
        table.append(f"{latest}\n", style)
    table.rstrip()
    return table


def _summary(rows: list[Row], url: str) -> str:
    if not rows:
        return f"No bench has published to {url} yet."
    counts = Counter(row.state for row in rows)
    states = [f"{counts[state]} {name.lower()}" for state, (name, _) in _STATES.items() if counts[state]]
    return f"{len(rows)} {'bench' if len(rows) == 1 else 'benches'} on {url}: {', '.join(states)}"


def _cells(row: Row) -> list[Cell]:
    is_live = row.link == "live"
    left_s = row.misfire_wait_left_s if row.state is BenchState.MISFIRE_WAIT else row.time_left_s
    link = row.link if row.link in ("live", "offline") else row.link.upper()
    heard = "" if is_live or row.heard_s is None else f" {_duration(row.heard_s)}"
    is_all_well = row.state is not BenchState.UNKNOWN and row.phase in ("running", "finished")
    details = [
        "" if row.link == "lost" else _one_line(row.phase.replace("-", " "), 14),
        f"{row.devices_done}/{row.devices_planned}" if row.devices_planned else "",
        "" if left_s is None else _duration(left_s),
        _one_line(row.lot or "", 20),
        _one_line(row.estimate if is_all_well and row.estimate else row.message, 400),
    ]
    return [
        (_one_line(row.bench, 24) + (" (sim)" if row.simulated else ""), ""),
        _STATES[row.state],
        (link + heard, "bold red" if link.isupper() else ""),
        *((words, "") for words in details),
    ]


def _line(row: Row) -> str:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return "  ".join([now, *(words for words, _ in _cells(row) if words)])


def _one_line(text: str, longest: int) -> str:
    """Anybody on the broker can write these."""
    shown = printable(text[:longest]).replace("\n", " ")
    return shown if len(text) <= longest else f"{shown[:-1]}…"


def _duration(seconds: float) -> str:
    for unit_s, name in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {name}"
    return f"{seconds:.0f} s"
