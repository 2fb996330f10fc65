"""Time and memory of `daq qualify` on ten records, and of `daq history` on 500.

Run with `python -m benchmarks.qualification_speed`. Ten sessions run on the simulated bench. The 500 are
copies of one, each rewritten as a session and a lot of its own.
"""

import argparse
import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.large_table import run_once
from daq.record.journal import chain_hash
from daq.testing.lab import SimulatedLab

PART = '[part]\nnumber = "X"\n[[requirement]]\nname = "R"\nkind = "resistance"\nmax = "2 ohm"\n'


def requirement(kind, current, temperature=None):
    where = f'temperature = "{temperature} C"\n' if temperature is not None else ""
    keys = f'name = "{kind} {temperature}"\nkind = "{kind}"\ncurrent = "{current} A"\nwidth = "2 ms"\n'
    return f"[[requirement]]\n{keys}{where}"


def session(folder, number):
    if not (folder / "session.daq").exists():
        with SimulatedLab(folder, {"clock_speed": 1000}, seed=number) as lab:
            changes = {"lot.ambient": f"{7 * number} C", "design.sigma_guess": f"{200 + number} mA"}
            lab.run(lab.plan("neyer", changes))
    return folder / "session.daq"


def as_another_lot(record, copy, name, traces_times):
    """With each trace that many times as long."""
    shutil.copy(record, copy)
    with closing(sqlite3.connect(copy)) as database, database:
        renamed, last = {}, ""
        for old, data in database.execute("SELECT * FROM traces").fetchall() if traces_times > 1 else ():
            renamed[old] = hashlib.sha256(data * traces_times).hexdigest()
            change = "UPDATE traces SET sha256 = ?, data = ? WHERE sha256 = ?"
            database.execute(change, (renamed[old], data * traces_times, old))
        for seq, time, kind, text, _ in database.execute("SELECT * FROM events ORDER BY seq").fetchall():
            data = json.loads(text) | ({"session": name, "lot": name} if seq == 1 else {})
            if data.get("traces_sha256") in renamed:
                data["traces_sha256"] = renamed[data["traces_sha256"]]
            last = chain_hash(last, seq, time, kind, json.dumps(data))
            database.execute(
                "UPDATE events SET data = ?, hash = ? WHERE seq = ?", (json.dumps(data), last, seq)
            )
        database.execute("UPDATE head SET hash = ?", (last,))


def report(case, *arguments):
    run = run_once(*map(str, arguments))
    assert run.status in (0, 1), run.output
    print(f"{case}: {run.cpu_s:.1f} s of CPU, {run.wall_s:.1f} s in all, {run.peak_MB:.0f} MB", flush=True)


def main(folder, kept):
    os.environ["DAQ_STATE_DIR"] = str(folder / "state")
    records, spec, pdf = [session(kept / str(n), n) for n in range(10)], folder / "s.toml", folder / "q.pdf"
    spec.write_text(PART + requirement("all-fire", 4) + requirement("no-fire", 1), encoding="utf-8")
    report("qualify, ten records on three requirements", "qualify", spec, *records, "--out", pdf)
    spec.write_text(PART + "".join(requirement("all-fire", 4, 7 * n) for n in range(10)), encoding="utf-8")
    report("qualify, each record on a requirement of its own", "qualify", spec, *records, "--out", pdf)
    for count, traces_times in ((500, 1), (20, 1), (20, 20)):
        (lots := folder / "lots").mkdir()
        for number in range(count):
            as_another_lot(records[3], lots / f"{number:03}.daq", f"Lot {number}", traces_times)
        size_MB = sum(path.stat().st_size for path in lots.iterdir()) / 1e6
        report(f"history, {count} records, {size_MB:.0f} MB", "history", lots, "--out", pdf)
        shutil.rmtree(lots)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the ten sessions for the next run")
    kept = parser.parse_args().keep
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), kept or Path(folder))
