"""Options and fixtures for the whole suite. `simulated_bench` and `make_simulated_bench` ship with daq."""

from pathlib import Path

import pytest

from tests.rig import Processes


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


@pytest.fixture(autouse=True)
def _private_state(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DAQ_STATE_DIR", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def processes(tmp_path):
    """Starts `daq` commands in the background, and ends any that outlive the test."""
    with Processes(tmp_path) as started:
        yield started
