"""No command or child process imports from the working directory."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
from functools import partial

import pytest

from daq.children import process_pool, shared_map
from daq.record.export import device_rows
from daq.record.session import read_session
from tests.rig import PATIENCE_S, daq

TRAP = "import os; open('imported', 'a').write(__name__ + ' '); os._exit(3)"


def lay_traps(folder, *modules):
    (folder / "simulators").mkdir()
    for module in ("simulators/__init__", "drivers", "numpy", *modules):
        (folder / f"{module}.py").write_text(TRAP)


def run_among_a_users_own_modules(folder, arguments):
    lay_traps(folder, "daq", "signal", "random", "multiprocessing")
    command = [shutil.which("daq", path=sysconfig.get_path("scripts")), *arguments.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=PATIENCE_S)
    assert not (folder / "imported").exists(), (folder / "imported").read_text()
    assert done.returncode == 0, done.stderr


def test_a_demo_among_a_users_own_modules(tmp_path):
    run_among_a_users_own_modules(tmp_path, "demo --plan resistance --exit --out here")
    assert len(device_rows(read_session(tmp_path / "here/session.daq"))) == 40


def test_a_study_among_a_users_own_modules(tmp_path):
    design = "--low 1 --high 2 --sigma-guess 0.1 --design bruceton"
    run_among_a_users_own_modules(tmp_path, f"study {design} --devices 8 --tests 200 --workers 2")


def test_python_m_daq_drops_the_working_directory(tmp_path):
    lay_traps(tmp_path, "typer")
    assert "eed-daq" in daq("--version", cwd=tmp_path).stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_does_not_strike_a_worker_that_is_starting():
    others = multiprocessing.active_children()
    with process_pool(1, partial(signal.signal, signal.SIGINT, signal.SIG_IGN)) as pool:
        answer = pool.submit(os.getpid)
        (worker,) = set(multiprocessing.active_children()) - set(others)
        os.kill(worker.pid, signal.SIGINT)
        assert answer.result(PATIENCE_S) == worker.pid


def test_shared_jobs_come_back_in_order_and_so_does_an_error():
    assert shared_map(abs, range(0, -50, -1), children=1) == list(range(50))
    with pytest.raises(ValueError, match="literal"):
        shared_map(int, ["x", "y", "1"], children=1)
