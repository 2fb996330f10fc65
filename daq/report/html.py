"""The report: one self-contained HTML file, for a session or for a user's table."""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import jinja2
import structlog

from daq import __version__
from daq.config.text import read_bytes
from daq.errors import DaqError
from daq.findings import Findings, Table
from daq.findings.wording import aligned, count, name_devices
from daq.plots import Plot, style
from daq.plots.traces import trace_plots
from daq.record import events
from daq.record.session import Session
from daq.record.verify import verify
from daq.report import session_tables
from daq.tables import GoNoGoTable, WidthPowerTable

_MOST_PROBLEMS = 5
_NUMBER = re.compile(r"[<>≤≥]? ?[-−+]?[\d.]+(e[-+]?\d+)?( ?[^\s,;]{1,7})?|–|")


@dataclass(frozen=True)
class TableSource:
    path: Path
    table: GoNoGoTable | WidthPowerTable


@dataclass(frozen=True)
class _Notice:
    """What a reader must know before believing the result."""

    headline: str
    detail: str


@dataclass(frozen=True)
class _Evidence:
    """All of a report that comes from the data's origin and not from their analysis."""

    title: str = "Analysis"
    notices: Sequence[_Notice] = ()
    particulars: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    sections: dict[str, list[Table]] = field(default_factory=dict)
    files: Sequence[tuple[str, str]] = ()
    provenance: Sequence[tuple[str, str]] = ()


def write_report(
    path: Path, findings: Findings, *, session: Session | None = None, source: TableSource | None = None
) -> None:
    """Give the `session` or the table `source` that the findings come from. A crash leaves no half report."""
    evidence = _of_session(session, findings) if session else _of_table(source) if source else _Evidence()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daq.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html.jinja").render(
        findings=findings,
        evidence=evidence,
        warnings=list(dict.fromkeys([*findings.warnings, *evidence.warnings])),
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC, by eed-daq {__version__}",
        picture=_picture,
        numeric_columns=_numeric_columns,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_text(page, encoding="utf-8", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _picture(plot: Plot) -> str | None:
    """As an image, in which nothing can run. A plot that fails must not cost a session its report."""
    try:
        svg = style.render(plot, "svg")
    except Exception as error:
        structlog.get_logger().warning("plot not drawn", plot=plot.name, error=repr(error))
        return None
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")


def _numeric_columns(table: Table) -> list[bool]:
    return [all(map(_NUMBER.fullmatch, column)) for column in zip(*table.rows, strict=False)]


def _of_session(session: Session, findings: Findings) -> _Evidence:
    started, problems = session.started, _problems(session)
    bench_texts = [started.bench_text, *(fact.bench_text for fact in session.facts(events.SessionResumed))]
    first_bench, *later_benches = dict.fromkeys(bench_texts)
    return _Evidence(
        title=f"{started.lot}: {started.procedure} test",
        notices=[*_integrity_notices(problems), *_bench_notices(session), *_progress_notices(session)],
        particulars=session_tables.particulars(session),
        warnings=_session_warnings(session),
        plots=trace_plots(session),
        sections={
            "Exceptions and interruptions": [
                session_tables.exceptions_table(session),
                session_tables.log_table(session),
            ],
            "Bench": [session_tables.instruments_table(session), session_tables.checks_table(session)],
            "Data": [session_tables.devices_table(session), session_tables.shots_table(session)],
        },
        files=[
            ("Plan", started.plan_text),
            ("Bench file", first_bench),
            *(("Bench file, as changed before resuming", text) for text in later_benches),
        ],
        provenance=[
            ("Record", session.path.name),
            (f"Hash at event {session.events[-1].seq}", session.hash),
            ("Hash chain", "BROKEN" if problems else "intact when this report was made"),
            *(
                ("Result as recorded", fact.sentence)
                for fact in session.facts(events.Analysed)[-1:]
                if fact.sentence != findings.sentence
            ),
        ],
    )


def _problems(session: Session) -> list[str]:
    try:
        return verify(session.path).problems
    except DaqError as error:
        return [str(error)]


def _integrity_notices(problems: list[str]) -> list[_Notice]:
    if not problems:
        return []
    more = f"; and {len(problems) - _MOST_PROBLEMS} more" if len(problems) > _MOST_PROBLEMS else ""
    detail = f"Its hash chain is broken: {'; '.join(problems[:_MOST_PROBLEMS])}{more}. Trust nothing below."
    return [_Notice("The record is not as it was written.", detail)]


def _bench_notices(session: Session) -> list[_Notice]:
    instruments = session_tables.instruments_used(session)
    simulated = list(dict.fromkeys(each.role for each in instruments if each.simulated))
    if not simulated:
        return []
    if all(each.simulated for each in instruments):
        return [_Notice("Simulated bench.", "No real device was tested: this report qualifies no lot.")]
    detail = f"Simulated: {', '.join(simulated)}. Do not take these results as measurements of a real lot."
    return [_Notice("The bench mixed real and simulated instruments.", detail)]


def _progress_notices(session: Session) -> list[_Notice]:
    notices = []
    if session.finished is None:
        begun = count(sum(device.outcome is not None for device in session.devices.values()))
        detail = f"The result is provisional, after {begun} of {session.started.devices_planned} planned."
        notices.append(_Notice("Unfinished session.", detail))
    elif not session.finished.complete:
        notices.append(_Notice("The session ended short of its plan.", session.finished.reason))
    for disarmed in session.facts(events.Disarmed)[-1:]:
        if disarmed.unconfirmed:
            detail = f"These could not be confirmed safe: {', '.join(disarmed.unconfirmed)}."
            notices.append(_Notice("When last disarmed: state unknown, do not approach.", detail))
    return notices


def _session_warnings(session: Session) -> list[str]:
    """The findings of a record already name the duds, rejects and unknowns that they leave out."""
    warnings = session.warnings
    if numbers := [device.number for device in session.devices.values() if device.correction]:
        warnings.append(f"The outcome was corrected afterwards for {name_devices(numbers)}.")
    return warnings + [
        f"The {each.role} was used after its calibration fell due on {each.calibration_due}."
        for each in session_tables.instruments_used(session)
        if session_tables.is_overdue(session, each)
    ]


def _of_table(source: TableSource) -> _Evidence:
    rows, title = _rows_read(source.table), source.table.reading.title
    left_out = [[str(row.line), row.device or "–", row.reason] for row in source.table.reading.left_out]
    return _Evidence(
        title=f"Analysis of {source.path.name}",
        particulars=[
            ("Data", f"a table of {count(len(rows.rows), 'row')}"),
            ("Above the table", "; ".join(title)) if title else ("Origin", "lot and bench not known"),
        ],
        warnings=source.table.reading.warnings,
        sections={"Data": [Table("Rows left out", ["Line", "Device", "Why"], left_out), rows]},
        provenance=[
            ("File", source.path.name),
            ("SHA-256", hashlib.sha256(read_bytes(source.path)).hexdigest()),
        ],
    )


def _rows_read(table: GoNoGoTable | WidthPowerTable) -> Table:
    title = "Every row, as it was read"
    if isinstance(table, WidthPowerTable):
        columns = {
            "Device": table.devices,
            "Fixed": table.fixed,
            "Width": aligned(table.width_s, "s"),
            "Power": aligned(table.power_W, "W"),
            "Energy": aligned(table.width_s * table.power_W, "J"),
        }
        if table.resistance_ohm is not None:
            columns["Resistance"] = aligned(table.resistance_ohm, "ohm")
    else:
        columns = {
            "Line": list(map(str, table.lines)),
            **({"Device": table.devices} if any(table.devices) else {}),
            "Level": aligned(table.levels, table.unit or table.written_unit, 5),
        }
        if table.trials is None:
            columns["Outcome"] = ["fire" if fired else "no-fire" for fired in table.fired]
        else:
            columns |= {"Fires": list(map(str, table.fired)), "Trials": list(map(str, table.trials))}
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)))
