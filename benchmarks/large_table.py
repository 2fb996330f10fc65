"""Time and memory of `daq analyze` as a table grows, its refusal of a huge one, and `daq --help`.

Run with `python -m benchmarks.large_table`. Each figure is the best of a few runs of the real command.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl

from daq.tables.grid import MAX_ROWS

RUNS = 3
MU_MA, SIGMA_MA = 390.0, 15.0


@dataclass(frozen=True)
class Run:
    """CPU time and memory are NaN on Windows."""

    wall_s: float
    cpu_s: float
    peak_MB: float
    status: int
    output: str


def run_once(*arguments: str) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "daq", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        if not hasattr(os, "wait4"):
            return Run(time.perf_counter() - start, np.nan, np.nan, process.wait(), output)
        _, status, usage = os.wait4(process.pid, 0)
    peak_MB = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu_s = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - start, cpu_s, peak_MB, os.waitstatus_to_exitcode(status), output)


def best(*arguments: str, runs: int = RUNS) -> Run:
    return min((run_once(*arguments) for _ in range(runs)), key=lambda run: run.wall_s)


def write_table(path: Path, count: int) -> None:
    """The hardest case: every level differs, and carries a unit that must be converted."""
    random = np.random.default_rng(5)
    levels = random.uniform(MU_MA - 3 * SIGMA_MA, MU_MA + 3 * SIGMA_MA, count).round(7)
    fired = levels > random.normal(MU_MA, SIGMA_MA, count)
    header = ["serial", "level_mA", "fired"]
    rows = ([f"S{row}", float(levels[row]), int(fired[row])] for row in range(count))
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8") as file:
            file.write(",".join(header) + "\n")
            file.writelines(",".join(map(str, row)) + "\n" for row in rows)
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(header)
    for row in rows:
        sheet.append(row)
    book.save(path)


def analyze(path: Path, count: int, runs: int = RUNS) -> Run:
    write_table(path, count)
    run = best("analyze", str(path), "--json", runs=runs)
    found = json.loads(run.output)
    if found["n"] != count or abs(found["mu"] * 1e3 - MU_MA) > 10 * SIGMA_MA / count**0.5:
        raise SystemExit(f"The fit of {count} rows is wrong: {run.output}")
    return run


def report(case: str, run: Run, remark: str = "") -> None:
    print(f"{case:<32}{run.wall_s:>8.2f}{run.cpu_s:>8.2f}{run.peak_MB:>9.0f}   {remark}", flush=True)


def main() -> None:
    print(f"{'':<32}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    report("daq --help", best("--help", runs=10), "aim: under 0.4 s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shots.csv"
        small = analyze(path, 100)
        report("100 rows", small)
        for count in (25_000, 100_000, 400_000):
            run = analyze(path, count)
            per_row = (
                f"{(run.wall_s - small.wall_s) / count * 1e6:.0f} µs and "
                f"{(run.peak_MB - small.peak_MB) / count * 1e3:.2f} kB for each further row"
            )
            report(f"{count:,} rows", run, per_row + ("; aim: under 5 s" if count == 100_000 else ""))
        report("100,000 rows, xlsx", analyze(path.with_suffix(".xlsx"), 100_000, runs=1))
        write_table(path, MAX_ROWS + 1)
        refused = best("analyze", str(path))
        report(f"{MAX_ROWS + 1:,} rows", refused, "refused" if refused.status == 2 else "NOT REFUSED")


if __name__ == "__main__":
    main()
