"""`daq study`, through the real command."""

import json
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from daq.cli.study import command
from daq.errors import InputError
from daq.inference.study import Measured, Row, devices_for_margin

QUICK = ["--design", "langlie,bruceton", "--devices", "16", "--tests", "100", "--true-sigma", "0.5,1"]
# Christensen, Novik and Unneberg (2024): percent of tests in which the fit exists, and Dixon–Mood is valid.
BRUCETON_TABLE = {
    0.75: [(97.71, 89.18), (99.88, 94.88), (100.0, 98.18)],
    1.0: [(92.39, 88.66), (98.59, 97.68), (100.0, 99.96)],
    1.25: [(92.09, 83.99), (98.87, 93.04), (99.98, 99.01)],
}


def study(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, ["--workers", "1", *arguments], catch_exceptions=False).stdout


def test_any_number_of_cores_gives_the_same_json():
    spawned = subprocess.run(
        [sys.executable, "-m", "daq", "study", *QUICK, "--json", "--workers", "2"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert json.loads(spawned.stdout) == json.loads(study(*QUICK, "--json"))
    assert "100 %" in spawned.stderr
    assert json.loads(study(*QUICK, "--json", "--seed", "1"))["rows"] != json.loads(spawned.stdout)["rows"]


@pytest.mark.parametrize("step", BRUCETON_TABLE)
def test_the_published_bruceton_table(step):
    arguments = f"--design bruceton --start 2 --step {step} --true-mu 0 --true-sigma 1 --devices 30,50,100"
    rows = json.loads(study(*arguments.split(), "--tests", "4000", "--no-bounds", "--json"))["rows"]
    for row, (exists, valid) in zip(rows, BRUCETON_TABLE[step], strict=True):
        for figure, printed in ((row["no_overlap"], 100 - exists), (row["dixon_mood_valid"], valid)):
            assert 100 * figure["value"] == pytest.approx(printed, abs=0.8 + 300 * figure["error"])


def test_the_table_and_the_plot_for_guesses_with_units(tmp_path):
    guesses = ["--low", "300 mA", "--high", "0.5 A", "--sigma-guess", "20 mA", "--design", "langlie"]
    shown = study(*guesses, "--devices", "20,40", "--tests", "50", "--margin", "6", "--plots", str(tmp_path))
    assert "σ = 5 mA" in shown
    assert "Devices for a margin of 6σ: langlie about" in shown
    assert (tmp_path / "study-no-fire.png").stat().st_size > 10_000


def test_the_count_for_a_margin_is_interpolated_and_never_extrapolated():
    rows = [Row("", n, None, "", 1, *[None] * 5, margin=Measured(120 / n, 0)) for n in (20, 40)]
    assert [devices_for_margin(rows, margin) for margin in (9, 4, 3, 2.9)] == [20, 30, 40, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--design neier", "not a design"),
        ("--devices 20,many", '--devices has "many"'),
        ("--tests 0", "--tests"),
        ("--low 1", "--low, --high and --sigma-guess"),
        ("--low 1mA --high 2V", "not in the same unit"),
        ("--low 2 --high 1", "low must be below high"),
        ("--low 1A --high 2A --scale log10 --sigma-guess 1A", "decades"),
        ("--true-sigma 0", "above zero"),
        ("--confidence 95", "Write 95 % as 0.95"),
        ("--stop-within 0.1 --devices 10", "--min-devices"),
        ("--margin -1", "--margin"),
    ],
)
def test_a_bad_option_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        study(*arguments.split())
