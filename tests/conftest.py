"""Options and fixtures for the whole suite. `simulated_bench` and `make_simulated_bench` ship with daq."""

import gc
import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from daq.cli import main
from tests import rig


def pytest_addoption(parser):
    parser.addoption(
        "--bench",
        type=Path,
        metavar="FILE",
        help="run the contract suites against this bench file's instruments, on its dummy load",
    )


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests spend their time waiting for a bench."""
    return (yield) + 1


def pytest_collection_modifyitems(items):
    """The longest test first, or the suite would end on it with the other cores idle."""
    items.sort(key=lambda item: item.name != "test_the_tutorial")


def pytest_collection_finish():
    """Or each full collection of garbage would stop a running bench for as long as a lease."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _private_state(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DAQ_STATE_DIR", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def make_simulated_bench(make_simulated_bench):
    """With the longest lease, since the other tests can hold this process up for more than a second."""
    return lambda bench=None, **options: make_simulated_bench(
        {"arming_lease": "5 s", **(bench or {})}, **options
    )


@pytest.fixture
def processes(tmp_path):
    """Starts `daq` commands in the background, and ends any that outlive the test."""
    with rig.Processes(tmp_path) as started:
        yield started


@pytest.fixture
def unanalysed(monkeypatch):
    """Sessions that the test starts give no estimate and no report."""
    monkeypatch.setattr(rig, "DAQ", [sys.executable, "-P", str(Path(__file__).with_name("unanalysed.py"))])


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
    return Path(__file__).parent / "data"
