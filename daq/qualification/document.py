"""A lot's qualification as the terminal shows it, and as the document that is signed."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace

from daq.config.specification import Requirement
from daq.findings import Findings, Table
from daq.findings.wording import aligned, count
from daq.qualification.evidence import Source
from daq.qualification.judgement import Judgement, Verdict
from daq.qualification.lot import Qualification
from daq.report import session_tables
from daq.report.document import Document, Notice, Section, made
from daq.report.html import rows_read

_SIMULATED = Notice("Simulated data.", "A source was simulated, so this document qualifies no real lot.")
_TITLE = "Requirements (the margin is how far inside its limit a result lies)"
# What the first page has room for, above the lines to sign.
_LINES_ON_PAGE_ONE = 30
_CHARACTERS_IN_A_LINE = 115
_METHOD = (
    "A requirement passes if the tests show it at its own reliability and confidence. It fails if a device "
    "did what it forbids, or if even the best estimate lies on the wrong side of the limit. Anything else is "
    "not shown. The margin is the distance from the limit to what was shown, as a share of the limit.",
    "A test counts only at the required temperature. An all-fire test covers its own pulse width and longer "
    "ones, and a no-fire test its own and shorter ones. Levels are those that were measured. All tests that "
    "bear on a requirement count together, and a device whose outcome is not known bars a pass.",
    "A sensitivity test gives each device one pulse, and fits a curve to the results. Its level is a "
    "one-sided confidence bound on a point far out on that curve, and so assumes the curve's shape. A timed "
    "test also fits the times to function. A count of trials at the limit assumes no curve. All assume a "
    "sample drawn at random.",
)


def findings_of(found: Qualification) -> Findings:
    reasons = [[requirement.name, judgement.reason] for requirement, judgement in found.judged]
    simulated = [f"{_SIMULATED.headline} {_SIMULATED.detail}"] if found.is_simulated else []
    return Findings(
        sentence=f"{found.verdict.upper()}. {found.sentence}",
        method="\n".join(_METHOD),
        values=found.values,
        tables=[replace(_summary(found), title=_TITLE), Table("Why", ["", ""], reasons)],
        warnings=[*simulated, *found.deviations, *_remarks(found)],
    )


def document_of(found: Qualification) -> Document:
    specification, part = found.specification, found.specification.part
    unmet = [f"{each.name}: {said.reason}" for each, said in found.judged if said.verdict is not Verdict.PASS]
    notes = [*found.deviations, *unmet, *_remarks(found)]
    first = _as_many_as_fit(notes, _LINES_ON_PAGE_ONE - 3 * len(found.judged))
    days = sorted({source.time[:10] for source in found.sources if source.session})
    written = hashlib.sha256(specification.text.encode()).hexdigest()
    return Document(
        "Qualification report",
        f"{part.number}: {found.lot}" if found.lot else part.number,
        found.sentence,
        verdict=found.verdict,
        notices=[_SIMULATED] if found.is_simulated else [],
        particulars=[
            ("Part", part.number),
            ("Lot", found.lot or "not stated"),
            ("Specification", part.specification or "not named"),
            ("Tested", " to ".join(dict.fromkeys(days[:1] + days[-1:])) or "not stated"),
            ("Evidence", count(len(found.sources), "test")),
            ("Operator", ", ".join(_operators(found)) or "not stated"),
        ],
        summary=_summary(found),
        remarks_heading="Deviations and remarks",
        remarks=first,
        signatures=["Tested by", "Approved by"],
        sections=[
            Section("All deviations and remarks", points=notes if first != notes else ()),
            *(_evidence(*each) for each in found.judged),
            Section("Equipment", tables=list(_equipment(found))),
            Section("Every device", tables=[table for source in found.sources for table in _devices(source)]),
            Section("Method", _METHOD),
            Section(
                "Provenance",
                facts=[*map(_provenance, found.sources), ("Specification", f"SHA-256 {written}"), made()],
            ),
            Section("Specification file", listing=specification.text),
        ],
    )


def _summary(found: Qualification) -> Table:
    rows = [
        [each.name, each.in_words, said.shown or "–", _margin(said), said.verdict, _sources(said)]
        for each, said in found.judged
    ]
    return Table("Requirements", ["Requirement", "Required", "Shown", "Margin", "Verdict", "Source"], rows)


def _margin(judgement: Judgement) -> str:
    return "–" if judgement.margin is None else f"{judgement.margin * 100:+.1f} %".replace("-", "−")


def _sources(judgement: Judgement) -> str:
    return (
        ", ".join(judgement.sources) or "–"
        if len(judgement.sources) < 4
        else f"{len(judgement.sources)} files"
    )


def _remarks(found: Qualification) -> list[str]:
    return [f"{each.name}: {remark}" for each, said in found.judged for remark in said.remarks]


def _as_many_as_fit(notes: list[str], lines: int) -> list[str]:
    for place, note in enumerate(notes):
        lines -= 1 + len(note) // _CHARACTERS_IN_A_LINE
        if lines < 0 and place:
            return [*notes[:place], f"And {len(notes) - place} more, which the next section lists."]
    return notes


def _operators(found: Qualification) -> list[str]:
    sessions = (source.session for source in found.sources if source.session)
    return list(dict.fromkeys(name for session in sessions for name in session_tables.operators(session)))


def _evidence(requirement: Requirement, judgement: Judgement) -> Section:
    facts = [
        ("Required", requirement.in_words),
        ("Method", judgement.method),
        ("Source", ", ".join(judgement.sources)),
    ]
    return Section(
        f"{requirement.name}: {judgement.verdict}",
        [judgement.reason],
        [(name, value) for name, value in facts if value],
        points=judgement.remarks,
        plots=judgement.plots,
    )


def _equipment(found: Qualification) -> Iterator[Table]:
    """Records that were made with the same instruments share a table."""
    users: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    header = None
    for source in found.sources:
        if source.session:
            table = session_tables.instruments_table(source.session)
            header = table.header
            users.setdefault(tuple(map(tuple, table.rows)), []).append(source.name)
    for rows, names in users.items():
        yield Table(f"Used for {', '.join(names)}", header or (), rows)
    if tables := [[source.name] for source in found.sources if source.table]:
        yield Table("Equipment not known", ["Table"], tables)


def _devices(source: Source) -> Iterator[Table]:
    if source.table:
        rows = rows_read(source.table)
        yield Table(source.name, rows.header, rows.rows)
        ohms = aligned((each.ohm for each in source.resistances), "ohm")
        readings = [[each.device, ohm] for each, ohm in zip(source.resistances, ohms, strict=True)]
        yield Table(f"{source.name}: resistances", ["Device", "Resistance"], readings)
    if source.session:
        rows = session_tables.results_table(source.session)
        yield Table(source.name, rows.header, rows.rows)


def _provenance(source: Source) -> tuple[str, str]:
    conditions = "; ".join(dict.fromkeys(series.conditions for series in source.series[:2]))
    what = f"Last hash, at event {source.session.events[-1].seq}:" if source.session else "SHA-256"
    return source.name, f"{conditions}. {what} {source.digest}".removeprefix(". ")
