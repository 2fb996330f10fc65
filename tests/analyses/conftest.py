"""Runs `daq` in this process, as a user would type it."""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from daq.cli import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def daq(capsys, monkeypatch):
    def run(*arguments, typed=""):
        monkeypatch.setattr("sys.argv", ["daq", *map(str, arguments)])
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as stopped:
            main()
        return Result(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def table(tmp_path):
    def save(text, name="shots.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def data():
    return Path(__file__).parents[1] / "data"
