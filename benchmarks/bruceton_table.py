"""The table of Christensen, Novik and Unneberg (Propellants Explos. Pyrotech., 2024), from `daq study`.

Run with `python -m benchmarks.bruceton_table`. Each cell is the percent of Bruceton tests from x = 2 on
standard normal thresholds in which the fit exists / Dixon–Mood is valid, with the published pair in brackets.
"""

import json
import subprocess
import sys

PUBLISHED = {
    0.5: ["96.24 / 67.80", "99.97 / 61.84", "100.0 / 57.24"],
    0.75: ["97.71 / 89.18", "99.88 / 94.88", "100.0 / 98.18"],
    1.0: ["92.39 / 88.66", "98.59 / 97.68", "100.0 / 99.96"],
    1.25: ["92.09 / 83.99", "98.87 / 93.04", "99.98 / 99.01"],
}
STUDY = "study --design bruceton --start 2 --true-mu 0 --true-sigma 1 --devices 30,50,100 --no-bounds --json"


def _cell(row: dict[str, dict[str, float]], published: str) -> str:
    exists, valid = 1 - row["no_overlap"]["value"], row["dixon_mood_valid"]["value"]
    return f"{100 * exists:.2f} / {100 * valid:.2f} ({published})"


def main() -> None:
    print("| Step | n = 30 | n = 50 | n = 100 |\n|---|---|---|---|")
    for step, published in PUBLISHED.items():
        command = [sys.executable, "-m", "daq", *STUDY.split(), "--step", str(step), "--tests", "100000"]
        done = subprocess.run([*command, *sys.argv[1:]], capture_output=True, encoding="utf-8", check=True)
        cells = [
            _cell(row, pair) for row, pair in zip(json.loads(done.stdout)["rows"], published, strict=True)
        ]
        print(f"| {step:g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
