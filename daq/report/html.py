"""The report of one session, or of one table of a user's."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from daq.config.text import read_bytes
from daq.findings import Findings, Table, once_each
from daq.findings.wording import aligned, count
from daq.plots.traces import trace_plots
from daq.record import events
from daq.record.session import Session
from daq.report import notices, session_tables
from daq.report.document import Document, Notice, Section, made, write_document
from daq.tables import GoNoGoTable, WidthPowerTable
from daq.tables.model import OPTIONS_NOTE


@dataclass(frozen=True)
class TableSource:
    """Of a file that is analysed by its `groups`, `table` is any one of them."""

    path: Path
    table: GoNoGoTable | WidthPowerTable
    groups: Mapping[str, GoNoGoTable] = field(default_factory=dict)


def write_report(
    path: Path, findings: Findings, *, session: Session | None = None, source: TableSource | None = None
) -> None:
    """Give the `session` or the table `source` that the findings come from. A name in .pdf gives a PDF."""
    origin = _of_session(session, findings) if session else _of_table(source) if source else _of_nothing()
    said = notices.SAID_HERE if origin.notices else ()
    cautions = [Notice("Caution.", each) for each in once_each(findings.notices) if not each.startswith(said)]
    in_full = findings.sentence.split("\n") if findings.statement != findings.answer else []
    analysis = [
        Section("Results", in_full, tables=findings.tables),
        Section("Method", findings.method.splitlines()),
        Section("Plots", plots=[*findings.plots, *(trace_plots(session) if session else [])]),
    ]
    document = replace(
        origin,
        answer=findings.answer,
        notices=[*origin.notices, *cautions],
        verdict=verdict if (verdict := findings.values.get("verdict")) in ("pass", "fail") else None,
        remarks=[
            each
            for each in dict.fromkeys([*findings.further_warnings, *origin.remarks])
            if each not in findings.notices and not each.startswith(said)
        ],
        signatures=["Tested by", "Approved by"],
        sections=[*analysis, *origin.sections],
    )
    write_document(path, document)


def _of_nothing() -> Document:
    return Document("Test report", "Analysis", "", sections=[Section("Provenance", facts=[made()])])


def _of_session(session: Session, findings: Findings) -> Document:
    started, problems = session.started, notices.chain_problems(session)
    bench_texts = [started.bench_text, *(fact.bench_text for fact in session.facts(events.SessionResumed))]
    first_bench, *later_benches = dict.fromkeys(bench_texts)
    provenance = [
        ("Record", session.path.name),
        ("Session", f"{started.session}, seed {started.seed}"),
        (f"Hash at event {session.events[-1].seq}", session.hash),
        ("Hash chain", "BROKEN" if problems else "intact when this report was made"),
        *(
            ("Result as recorded", fact.sentence)
            for fact in session.facts(events.Analysed)[-1:]
            if fact.sentence != findings.sentence.partition("\n")[0]
        ),
        made(),
    ]

    def tables(heading: str, *makers: Callable[[Session], Table]) -> Section:
        return Section(heading, tables=[make(session) for make in makers])

    return Document(
        "Test report",
        f"{started.lot}: {started.procedure} test",
        "",
        notices=[
            *notices.integrity_notices(problems),
            *notices.bench_notices(session_tables.instruments_used(session)),
            *notices.progress_notices(session),
        ],
        particulars=session_tables.particulars(session),
        remarks=notices.session_warnings(session),
        sections=[
            tables("Exceptions and interruptions", session_tables.exceptions_table, session_tables.log_table),
            tables("Bench", session_tables.instruments_table, session_tables.checks_table),
            tables("Data", session_tables.devices_table, session_tables.shots_table),
            Section("Provenance", facts=provenance),
            Section("Plan", listing=started.plan_text),
            Section("Bench file", listing=first_bench),
            *(Section("Bench file, as changed before resuming", listing=text) for text in later_benches),
        ],
    )


def _of_table(source: TableSource) -> Document:
    tables = [source.table, *source.groups.values()]
    title = [line for line in source.table.reading.title if not line.startswith(OPTIONS_NOTE)]
    hand = [line.removeprefix(OPTIONS_NOTE) for line in source.table.reading.title if line not in title]
    rows = [replace(rows_read(each), title=f"The rows of {name}") for name, each in source.groups.items()]
    rows = rows or [rows_read(source.table)]
    gone = dict.fromkeys(row for table in tables for row in table.reading.left_out)
    left_out = [[str(row.line), row.device or "–", row.reason] for row in gone]
    undone = [[str(line), text] for line, text in source.table.reading.undone]
    digest = hashlib.sha256(read_bytes(source.path)).hexdigest()
    return Document(
        "Test report",
        f"Analysis of {source.path.name}",
        "",
        notices=[notices.SIMULATED] if any(table.reading.simulated for table in tables) else [],
        particulars=[
            ("Data", f"a table of {count(sum(len(each.rows) for each in rows), 'row')}"),
            ("Above the table", "; ".join(title)) if title else ("Origin", "bench not known"),
            *(("Run by hand, with", options) for options in hand),
        ],
        remarks=source.table.reading.warnings,
        sections=[
            Section(
                "Data",
                tables=[
                    Table("Rows left out", ["Line", "Device", "Why"], left_out),
                    Table("Shots that were undone", ["Line", "As it was entered"], undone),
                    *rows,
                ],
            ),
            Section("Provenance", facts=[("File", source.path.name), ("SHA-256", digest), made()]),
        ],
    )


def rows_read(table: GoNoGoTable | WidthPowerTable) -> Table:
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
            if table.times_s is not None:
                columns["Time to function"] = aligned(table.times_s, "s")
        else:
            columns |= {"Fires": list(map(str, table.fired)), "Trials": list(map(str, table.trials))}
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)))
