"""A part's history in words, tables, JSON and charts."""

import math
from functools import partial
from typing import Any

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.wording import count
from daq.plots import Plot
from daq.plots.history import draw_chart
from daq.qualification.history import Chart, History, Point
from daq.record.conditions import SIMULATED_WARNING
from daq.report import notices
from daq.report.document import Document, Section, made
from daq.stats.control_limits import FEWEST_LOTS, RISK

_MOST_NAMED = 5
_LOTS_ON_A_SCREEN = 20
_METHOD = (
    "Only tests under like conditions share a chart. A lot's limits come from the earlier lots, less those "
    f"that had moved, once there are {FEWEST_LOTS}. They allow for its own uncertainty and the scatter "
    f"between lots, so that a like lot falls outside on about {percent(RISK)} of charts. They are "
    "not the specification's limits."
)


def findings_of(history: History) -> Findings:
    tables = [_table(chart, _LOTS_ON_A_SCREEN) for chart in history.charts]
    moves = [(chart, point) for chart in history.charts for point in chart.points if point.has_moved]
    values = {
        "part": history.part,
        "simulated": history.is_simulated,
        "moved": _moved(history),
        "lots": [
            {"lot": lot.name, "first_tested": lot.time, "files": lot.files}
            | {"moved": [_title(chart) for chart, point in moves if point.lot == lot.name]}
            for lot in history.lots
        ],
        "charts": [
            {"quantity": chart.quantity, "unit": chart.unit, "conditions": str(chart.like)}
            | {"temperature_C": chart.like.temperature_C, "width_s": chart.like.width_s}
            | {"points": list(map(_values, chart.points))}
            for chart in history.charts
        ],
        "warnings": history.remarks,
    }
    warnings = [*history.remarks, *[SIMULATED_WARNING] * history.is_simulated]
    return Findings(_sentence(history), _METHOD, values, [*tables, *_moves(history)], warnings=warnings)


def document_of(history: History) -> Document:
    lots = [[lot.name, lot.time[:10], ", ".join(lot.files)] for lot in history.lots]
    return Document(
        "Lot history",
        history.part or "A part that the files do not name",
        _sentence(history),
        notices=[notices.SIMULATED] * history.is_simulated,
        particulars=[
            ("Lots", str(len(lots))),
            ("Tested", " to ".join(dict.fromkeys([lots[0][1], lots[-1][1]]))),
        ],
        summary=next(iter(_moves(history)), None),
        remarks_heading="Remarks",
        remarks=history.remarks,
        sections=[
            Section("Charts", plots=list(map(_plot, history.charts))),
            Section("Method", [_METHOD]),
            Section("Figures", tables=[_table(chart, len(lots)) for chart in history.charts]),
            Section(
                "Provenance", facts=[made()], tables=[Table("Lots", ["Lot", "First tested", "Files"], lots)]
            ),
        ],
    )


def _moved(history: History) -> list[str]:
    moved = {point.lot for chart in history.charts for point in chart.points if point.has_moved}
    return [lot.name for lot in history.lots if lot.name in moved]


def _sentence(history: History) -> str:
    judged = {point.lot for chart in history.charts for point in chart.points if point.limits}
    lots, moved, latest = count(len(history.lots), "lot"), _moved(history), history.lots[-1].name
    if not judged:
        return f"Of {lots}, none can be judged: that takes {FEWEST_LOTS} earlier lots, tested alike."
    named = "…, " * (len(moved) > _MOST_NAMED) + ", ".join(moved[-_MOST_NAMED:])
    found = (
        f"{len(moved)} {'has' if len(moved) == 1 else 'have'} moved: {named}" if moved else "none has moved"
    )
    unjudged = "" if latest in judged else f" The latest, {latest}, has too few like it to be judged."
    return f"Of {lots}, {len(judged)} could be held against earlier ones, and {found}.{unjudged}"


def _title(chart: Chart) -> str:
    name = chart.quantity if chart.quantity == "σ" else chart.quantity[0].upper() + chart.quantity[1:]
    return f"{name}, {chart.like}"


def _values(point: Point) -> dict[str, Any]:
    limits = {name: math.exp(value) for name, value in vars(point.limits).items()} if point.limits else {}
    return (
        {"lot": point.lot, "devices": point.devices, "value": math.exp(point.value)}
        | {name: limits.get(name) for name in ("centre", "lower", "upper")}
        | {"moved": point.has_moved}
    )


def _cells(chart: Chart, point: Point) -> list[str]:
    values = _values(point)
    value, lower, upper = (
        format_quantity(values[name], chart.unit, 3) for name in ("value", "lower", "upper")
    )
    return [value, f"{lower} to {upper}" if point.limits else "–"]


def _table(chart: Chart, most: int) -> Table:
    rows = [
        [point.lot, str(point.devices), *_cells(chart, point), "MOVED" if point.has_moved else ""]
        for point in chart.points[-most:]
    ]
    title = _title(chart) + f" (the last {most} lots)" * (len(chart.points) > most)
    return Table(title, ["Lot", "Devices", "Value", "Limits", ""], rows)


def _moves(history: History) -> list[Table]:
    rows = [
        [point.lot, _title(chart), *_cells(chart, point)]
        for chart in history.charts
        for point in chart.points
        if point.has_moved
    ]
    return [Table("What has moved", ["Lot", "Chart", "Value", "Limits"], rows)] if rows else []


def _plot(chart: Chart) -> Plot:
    points = list(map(_values, chart.points))
    draw = partial(draw_chart, points, _title(chart).partition(",")[0], chart.unit)
    return Plot("history", f"{_title(chart)}.", draw)
