"""A program written against a release keeps working: its names import, and take its arguments."""

import inspect
import pickle
import re
import subprocess
import sys
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest
import typer

from daq import moved
from daq.cli import build_app

ROOT = Path(__file__).parents[1]
LINES = [line.split() for line in (ROOT / "tests/data/released.txt").read_text("utf-8").splitlines()]
NAMES = {name: arguments for name, *arguments in LINES if ":" in name}
COMMANDS = {name: flags for name, *flags in LINES if ":" not in name}


def find(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def what_broke(path, released):
    try:
        found = find(path)
    except (ImportError, AttributeError) as error:
        return f"{error}: add it to daq/moved.py"
    # The signature of an enumeration, a protocol or a plain exception is Python's own.
    is_pythons = isinstance(found, type) and issubclass(found, Enum if released else Exception)
    if is_pythons or released == ["args", "kwargs"]:
        return None
    now = inspect.signature(found).parameters
    if missing := [name for name in released if name not in now]:
        return f"lost the arguments {missing}"
    placed = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    kept = [name for name in released if name in placed]
    if placed[: len(kept)] != kept:
        return f"takes {placed}, where a caller gives {kept} by position"
    optional = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    new = [each for name, each in now.items() if name not in released and each.kind not in optional]
    if required := [each.name for each in new if each.default is each.empty]:
        return f"now requires {required}"
    return None


def test_every_released_name_takes_its_arguments():
    assert {path: why for path, arguments in NAMES.items() if (why := what_broke(path, arguments))} == {}


@pytest.mark.parametrize(
    ("path", "released"),
    [
        ("daq.designs.gone:analyze", []),
        ("daq.record.tables.gone:read", []),
        ("daq.record.tables:read_table", ["path", "options", "sheet"]),
        ("daq.record.tables:read_table", ["options", "path"]),
        ("daq.record.tables:read_table", []),
    ],
)
def test_a_break_is_noticed(path, released):
    assert what_broke(path, released)


def test_every_released_command_takes_its_flags():
    commands = typer.main.get_command(build_app()).commands
    for name, released in COMMANDS.items():
        flags = {flag for each in commands[name].params for flag in (*each.opts, *each.secondary_opts)}
        assert set(released) <= {*flags, "--help"}, name


def test_an_old_path_is_the_very_thing_at_the_new_one():
    for old, new in moved.MOVED.items():
        assert find(old) is find(new)
    assert pickle.loads(b"cdaq.record.tables.model\nReading\n.") is find("daq.tables.model:Reading")


def test_a_single_name_may_leave_a_module_that_stays_or_goes():
    program = """
from daq import moved
moved.MOVED["daq.errors:shown"] = moved.MOVED["daq.gone:shown"] = "daq.config.units:percent"
from daq.errors import InputError, shown
import daq.gone
assert daq.gone.shown is shown and not hasattr(daq.gone, "other")
print(shown(0.5))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).strip() == "50 %"


def test_the_names_that_the_manual_offers_exist():
    rows = re.findall(
        r"^\| `([\w.]+)` \| (.*?) \|", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE
    )
    assert rows
    for module, names in rows:
        for name in re.findall(r"`(\w+)", names):
            assert hasattr(import_module(module), name), f"{module}:{name}"
