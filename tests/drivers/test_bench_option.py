"""`pytest --bench FILE` itself, with a file that points at simulators."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import tomlkit

from simulators import SimulatedBench
from simulators.spec import standard_bench

ROOT = Path(__file__).parents[2]


def run_suite(tmp_path, stdin):
    """Returns pytest's result, and the position of each stimulus."""
    spec = standard_bench()
    instruments = {role: replace(each, disguised=True) for role, each in spec.instruments.items()}
    file = tomlkit.parse((ROOT / "configs" / "bench.toml").read_text(encoding="utf-8"))
    del file["clock_speed"]
    with SimulatedBench(replace(spec, instruments=instruments), tmp_path / "truth") as bench:
        for role, address in bench.addresses.items():
            file[role].update(address=address, timeout="10 s")
        (tmp_path / "bench.toml").write_text(tomlkit.dumps(file), encoding="utf-8")
        suite = ["tests/drivers/test_contract_amplifier.py", "-k", "gain", "-p", "no:cacheprovider"]
        command = [sys.executable, "-m", "pytest", *suite, f"--bench={tmp_path / 'bench.toml'}"]
        result = subprocess.run(command, cwd=ROOT, stdin=stdin, capture_output=True, text=True, timeout=120)
    lines = (tmp_path / "truth").read_text(encoding="utf-8").splitlines()
    return result, [json.loads(line)["position"] for line in lines]


def test_instruments_that_seem_real_are_not_energised_with_nobody_at_a_terminal(tmp_path):
    result, positions = run_suite(tmp_path, stdin=subprocess.DEVNULL)
    assert (result.returncode, positions) == (2, [])
    assert "Run at a terminal" in result.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("typed", "status", "expected"), [(b"y\n", 2, []), (b"dummy load\n", 0, [0, 0])])
def test_only_the_typed_words_let_it_fire_and_only_into_the_dummy_load(tmp_path, typed, status, expected):
    keyboard, terminal = os.openpty()
    os.write(keyboard, typed)
    result, positions = run_suite(tmp_path, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert (result.returncode, positions) == (status, expected), result.stdout
