"""The record: its chain, corrections, its format, and a disk or a clock that misbehaves."""

import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count, pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from daq.errors import DaqError, InputError
from daq.procedures import findings
from daq.record import journal
from daq.record.events import Shot
from daq.record.export import device_rows
from daq.record.session import read_session
from daq.record.verify import verify
from tests.truth import assert_is_off, by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s"}
# A finished Neyer session in which device 2 was cut off after its trigger, and device 4 was a short.
FORMAT_1 = Path(__file__).with_name("format-1.daq")


@pytest.fixture
def record(tmp_path):
    return Path(shutil.copyfile(FORMAT_1, tmp_path / "a copy #1.daq"))


def tamper(record, statement):
    with closing(sqlite3.connect(record)) as database, database:
        database.execute(statement)


def test_a_record_of_format_1_opens_whole(record):
    session = read_session(record)
    assert verify(record).problems == []
    assert verify(record).format == 1
    outcomes = [row["outcome"] for row in device_rows(session)]
    assert outcomes == ["no-fire", "unknown", "fire", "rejected", "fire"]
    assert findings(session).values["n"] == 3
    shot = session.facts(Shot)[0]
    traces = journal.read_traces(record, shot.traces_sha256)
    assert traces.current_A[(traces.time_s > 1e-4) & (traces.time_s < 1.9e-3)].mean() == pytest.approx(
        2.1, rel=0.01
    )


def test_a_later_format_is_refused(record):
    tamper(record, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format 99"):
        read_session(record)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        (
            "UPDATE events SET data = replace(data, '\"no-fire\"', '\"fire\"') WHERE kind = 'shot'",
            "was changed",
        ),
        ("UPDATE events SET time = '2001-01-01' WHERE seq = 3", "event 3"),
        ("DELETE FROM events WHERE seq = 7", "removed"),
        ("DELETE FROM events WHERE seq = 1", "removed"),
        ("DELETE FROM events WHERE seq = (SELECT max(seq) FROM events)", "its end"),
        ("DELETE FROM events", "its end"),
        ("DELETE FROM traces", "traces"),
        ("UPDATE traces SET data = 'other'", "traces"),
    ],
)
def test_verify_finds_a_changed_or_removed_row(record, statement, words):
    tamper(record, statement)
    assert words in " ".join(verify(record).problems)


def test_a_changed_record_fails_the_command_and_takes_no_correction(daq, record):
    assert daq("verify", record).status == 0
    tamper(record, "UPDATE events SET time = '' WHERE seq = 3")
    verified, exported, analysed = (daq(command, record) for command in ("verify", "export", "analyze"))
    assert (verified.status, exported.status, analysed.status) == (1, 0, 0)
    assert "event 3" in verified.out
    assert "not as it was written" in exported.err
    assert "not as it was written" in analysed.out
    assert daq("correct", record, "--device=2", "--outcome=fire", "--operator=A", "--reason=seen").status == 1


@pytest.mark.parametrize("content", [b"", b"level,fired\n", FORMAT_1.read_bytes()[:9000]], ids=len)
def test_what_is_no_record_is_refused_and_never_overwritten(simulated_bench, content):
    simulated_bench.record.write_bytes(content)
    with pytest.raises(DaqError, match="not an eed-daq record"):
        simulated_bench.run(simulated_bench.plan())
    assert simulated_bench.record.read_bytes() == content


def test_a_correction_is_appended_and_counts(daq, record):
    before = read_session(record).events
    correction = ("--device=2", "--outcome=fire", "--operator=Inspector", "--reason==case has burst")
    assert daq("correct", record, *correction).status == 0
    assert read_session(record).events[:-1] == before
    assert verify(record).problems == []
    row = daq("export", record, "--format", "json").json[1]
    assert (row["outcome"], row["corrected_by"], row["reason"]) == ("fire", "Inspector", "=case has burst")
    assert ",'=case has burst," in daq("export", record).out
    assert findings(read_session(record)).values["n"] == 4
    assert [path.name for path in record.parent.glob("*.daq*")] == [record.name]
    said = daq("correct", record, "--device=4", "--outcome=fire", "--operator=A", "--reason=seen")
    assert (said.status, "never exposed" in said.err) == (2, True)


def test_a_nearly_full_disk_allows_no_shot(make_simulated_bench, monkeypatch):
    lab = make_simulated_bench(QUICK)
    free_bytes = iter([10**9, 10**9, 1000])
    monkeypatch.setattr(journal.shutil, "disk_usage", lambda path: SimpleNamespace(free=next(free_bytes)))
    assert "too full" in lab.run(lab.plan()).message
    assert list(by_device(lab.truth())) == [1, 2] == [shot.device for shot in lab.session().facts(Shot)]
    assert_is_off(lab)


def test_a_disk_that_fills_in_mid_shot_stops_the_bench_and_the_result_is_told(
    make_simulated_bench, monkeypatch
):
    connect = journal._connect

    def with_little_room(path, mode):
        database = connect(path, mode)
        database.execute("PRAGMA max_page_count = 14")
        return database

    lab = make_simulated_bench(QUICK)
    plan = lab.plan("neyer", {"test.devices": 12})
    with monkeypatch.context() as patch:
        patch.setattr(journal, "_connect", with_little_room)
        message = lab.run(plan).message
    last = lab.truth()[-1]
    assert "disk is full" in message
    assert f"device {last['device']}, {'fire' if last['fired'] else 'no-fire'}" in message
    assert_is_off(lab)

    assert lab.run(plan).complete
    assert lab.session().devices[last["device"]].outcome in (
        "unknown",
        "fire" if last["fired"] else "no-fire",
    )
    assert all(len(stimuli) == 1 for stimuli in by_device(lab.truth()).values())
    assert verify(lab.record).problems == []


def test_steps_of_the_wall_clock_shorten_no_wait(make_simulated_bench, monkeypatch):
    steps, true_time = count(), time.time

    def stepping():
        return true_time() + 3600 * (next(steps) % 3 - 1)

    monkeypatch.setattr(time, "time", stepping)
    monkeypatch.setattr(
        journal, "datetime", SimpleNamespace(now=lambda zone: datetime.fromtimestamp(stepping(), zone))
    )
    lab = make_simulated_bench(QUICK | {"clock_speed": 5, "misfire_wait": "3 s"})
    assert lab.run(lab.plan("pulse-train", {"test.devices": 1, "steps.step": "3 mJ"})).complete

    stimuli = by_device(lab.truth())[1]
    assert all(later["start_s"] - earlier["start_s"] >= 0.6 for earlier, later in pairwise(stimuli))
    assert lab.simulators.snapshot()["time_s"] >= stimuli[-2]["start_s"] + 3
    times = [datetime.fromisoformat(event.time) for event in lab.session().events]
    assert min(times) < datetime.now(UTC) - timedelta(minutes=50)
    assert verify(lab.record).problems == []


KILLED_IN_MID_WRITE = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")
database.execute("UPDATE traces SET data = zeroblob(length(data))")
os._exit(0)
"""


def test_a_record_whose_last_write_was_killed_opens_as_it_was(daq, record):
    before = read_session(record).events
    subprocess.run([sys.executable, "-c", KILLED_IN_MID_WRITE, record], check=True)
    assert Path(f"{record}-journal").stat().st_size
    assert daq("export", record, "--format", "json").json
    assert read_session(record).events == before
    assert verify(record).problems == []


@pytest.mark.parametrize(("system", "log"), [("ext4", "wal"), ("nfs4", "delete"), ("cifs", "delete")])
def test_a_network_drive_gets_no_write_ahead_log(record, monkeypatch, system, log):
    mounts = [("/", "ext4"), (str(record.parent), system)]
    partitions = [SimpleNamespace(mountpoint=path, fstype=kind, opts="rw") for path, kind in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda **_: partitions)
    with closing(journal.Journal(record)), closing(sqlite3.connect(record)) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == (log,)


def test_a_setting_that_sqlite_does_not_keep_is_refused(record, monkeypatch):
    connect = sqlite3.connect

    def ignoring_synchronous(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_authorizer(lambda _, name, value, *rest: 2 * (name == "synchronous" and bool(value)))
        return database

    monkeypatch.setattr(sqlite3, "connect", ignoring_synchronous)
    with pytest.raises(DaqError, match="keeps synchronous"):
        journal.Journal(record)
