"""The report of a session: all that it must show, and what it must say on top."""

import hashlib
import sqlite3
from contextlib import closing

import pytest

from daq.findings import Findings, Table
from daq.plots import Plot
from daq.record import events
from daq.record.session import read_session
from daq.report.html import write_report
from tests.report.records import Page, identified, instrument, intent, measured, shot, traces, write_record

FINDINGS = Findings("The result.", "The method.", {}, warnings=["From the analysis."])
FINISHED = events.SessionFinished(reason="all done")
SCRIPT = "<script>alert(1)</script>"


def page_of(session, findings=FINDINGS):
    path = session.path.with_suffix(".html")
    write_report(path, findings, session=session)
    return Page(path)


def test_it_holds_the_whole_story(tmp_path):
    facts = [
        identified(instrument("meter", calibration_due="2001-02-03"), instrument("scope")),
        *shot(1, "fire", serial="X-001", traces_sha256=hashlib.sha256(traces()).hexdigest()),
        *shot(2, "dud", reason="bridge open, no output"),
        measured(3, resistance_ohm=None),
        events.DeviceFinished(device=3, position=3, outcome="rejected", reason="open circuit"),
        measured(4),
        intent(4),
        events.Interrupted(cause="crash", message="the power failed"),
        events.SessionResumed(operator="B. Second", software="1.1", bench_text="# another bench"),
        identified(instrument("scope", serial="SN-2")),
        *shot(5, "no-fire"),
        events.Corrected(device=5, outcome="fire", operator="C. Third", reason="found spent"),
        events.Warned(message="From the bench."),
        FINISHED,
    ]
    session = write_record(tmp_path / "a.daq", facts, stored_traces=traces())
    page = page_of(session)
    for expected in ("The result.", "Lot 7", "A. Tester, B. Second", "21.5 °C", "bay-2", "2 fire", "1 dud"):
        assert expected in page.top
    for expected in (
        "The method.",
        "From the analysis.",
        "From the bench.",
        "meter was used after its calibration fell due on 2001-02-03",
        "X-001",
        "SN-2",
        "bridge open, no output",
        "open circuit",
        "the power failed",
        "Corrected from no-fire by C. Third: found spent",
        "# the plan of Lot 7",
        "# another bench",
        session.hash,
        "intact",
    ):
        assert expected in page.text
    assert [(row[0], row[-1]) for row in page.rows if "2 A, 1 ms" in row] == [
        ("1", "fire"),
        ("2", "dud"),
        ("4", "no result recorded"),
        ("5", "no-fire, corrected to fire"),
    ]
    assert page.tags.count("img") == 1
    assert all(link.startswith("data:") for link in page.links)
    assert not {"Simulated", "Unfinished", "mixed"} & set(page.top.split())


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        ([], "Unfinished session"),
        ([events.SessionFinished(reason="The lot ran out.", complete=False)], "short of its plan"),
        ([identified(instrument("meter", simulated=True)), FINISHED], "Simulated bench"),
        ([identified(instrument("meter", simulated=True), instrument("scope"))], "mixed real and simulated"),
        ([identified(instrument("meter", simulated=True)), identified(instrument("meter"))], "mixed real"),
        ([events.Disarmed(unconfirmed=("amplifier",))], "do not approach"),
    ],
)
def test_what_is_said_on_top(tmp_path, facts, said):
    assert said in page_of(write_record(tmp_path / "a.daq", facts)).top


def test_a_broken_chain_is_said_on_top(tmp_path):
    path = write_record(tmp_path / "a.daq", [*shot(1, "dud"), FINISHED]).path
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE events SET data = replace(data, 'dud', 'fire')")
    page = page_of(read_session(path))
    assert "hash chain is broken: event 4 (shot) was changed" in page.top
    assert "intact" not in page.text


@pytest.mark.parametrize("text", [SCRIPT, "=1+1", "</title></pre><b>{{ 7 * 7 }}"])
def test_users_text_stays_text(tmp_path, text):
    facts = [identified(instrument("meter", serial=text)), *shot(1, "dud", serial=text, reason=text)]
    session = write_record(tmp_path / "a.daq", facts, lot=text, operator=text)
    page = page_of(session, Findings(text, text, {}, [Table(text, [text], [[text]])], warnings=[text]))
    assert f"{text}: go-no-go test" in page.top
    assert not {"script", "b"} & set(page.tags)


def test_a_plot_that_fails_does_not_cost_the_report(tmp_path):
    findings = Findings("The result.", "", {}, plots=[Plot("broken", "A caption.", lambda: 1 / 0)])
    assert "could not be drawn" in page_of(write_record(tmp_path / "a.daq", []), findings).text
