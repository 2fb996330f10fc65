"""The daemon and its local control, signals, and crashes, all through the command line."""

import asyncio
import errno
import json
import os
import signal
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Listener
from pathlib import Path

import pytest

from daq.bench.bench import Bench
from daq.config.bench import read_bench
from daq.errors import DaqError
from daq.record.events import Commanded, Interrupted
from daq.record.export import device_rows
from daq.record.session import read_session
from daq.service import host
from daq.service.control import find_service, listening
from daq.service.service import Service
from tests.rig import daq, daq_json, respelled, run_arguments, wait_for
from tests.truth import assert_is_off, assert_rows_match, by_device

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s", "web": None}
# Its first stimulus lasts a real minute, and fires nothing.
SLOW = QUICK | {"clock_speed": 1, "misfire_wait": "0.2 s"}
LONG_DWELL = {
    "test.devices": 1,
    "test.width": "1 min",
    "limits.max_width": "1 min",
    "design.high": "310 mA",
    "design.low": "200 mA",
}
ARM = ("arm", "--operator", "tester", "--yes")


def status():
    return find_service().ask("status")


def wait_for_phase(phase):
    wait_for(lambda: status()["phase"] == phase, phase)


def wait_for_current(lab):
    wait_for(lambda: (now := lab.simulators.snapshot())["current_A"] > 0.1 and now["devices"], "the dwell")


def test_the_daemon_runs_its_queue_and_each_session_is_armed_by_itself(make_simulated_bench, processes):
    lab = make_simulated_bench(QUICK)
    first, second, third = (lab.folder / f"{name}.daq" for name in "abc")
    assert "No service" in daq("status", status=1).stderr
    daemon = processes.start("serve", lab.bench_file)
    daemon.wait_to_say("Serving")
    assert "No session is waiting" in daq(*ARM, status=1).stderr

    assert (
        "unknown key" in daq("submit", lab.plan("neyer", {"colour": 1}), "--record", first, status=2).stderr
    )
    daq("submit", lab.plan("neyer", {"test.devices": 2}), "--record", first)
    daq("submit", lab.plan("neyer", {"test.devices": 2, "lot.first_position": 3}), "--record", second)
    daq("submit", lab.plan("neyer", {"test.devices": 2}), "--record", third)
    assert daq_json("status", "--json", "--bench", lab.bench_file)["queued"] == 2
    assert not lab.truth()

    daq(*ARM)
    wait_for(lambda: status()["record"] == str(second) and status()["arming"])
    assert list(by_device(lab.truth())) == [1, 2]
    assert first.with_suffix(".html").exists()
    assert "Safe to open" in daq("status").stdout
    daq(*ARM)

    # The third would start on the first's survivors, so it wants a reload.
    wait_for_phase("awaiting-load")
    assert "door has not been opened" in daq(*ARM, status=1).stderr
    assert [len(stimuli) for stimuli in by_device(lab.truth()).values()] == [1, 1, 1, 1]

    daemon.terminate()
    daemon.finish()
    processes.start("serve", lab.bench_file).wait_to_say("To arm")
    assert status()["record"] == str(third)


@pytest.mark.usefixtures("unanalysed")
def test_a_session_that_is_submitted_again_in_its_misfire_wait_keeps_its_place(
    make_simulated_bench, processes
):
    lab = make_simulated_bench(SLOW | {"misfire_wait": "4 s"})
    processes.start("serve", lab.bench_file).wait_to_say("Serving")

    def submit(record):
        plan = lab.plan("dwell", LONG_DWELL).read_text(encoding="utf-8")
        return find_service().ask("submit", plan=plan, source="plan", record=str(record), operator="tester")

    submit(lab.record)
    submit(lab.folder / "next.daq")
    find_service().ask(
        "arm", ticket=wait_for(lambda: status()["arming"])["ticket"], operator="tester", typed=False
    )
    wait_for_current(lab)
    find_service().ask("abort", operator="tester")
    wait_for_phase("stopped")
    assert "number 1" in submit(lab.record)["message"]
    wait_for_phase("awaiting-arm")
    assert status()["queue"] == [str(lab.record), str(lab.folder / "next.daq")]
    assert len(by_device(lab.truth())) == 1


def test_a_bench_has_one_owner_whatever_the_temporary_folder(simulated_bench, processes, tmp_path):
    processes.start("serve", simulated_bench.bench_file).wait_to_say("Serving")
    elsewhere = os.environ | {"TMPDIR": str(tmp_path)}
    assert "already owns" in daq("serve", simulated_bench.bench_file, status=1, env=elsewhere).stderr


def test_a_respelled_address_is_the_same_bench(make_simulated_bench, processes):
    heard = []
    lab = make_simulated_bench(QUICK, on_witness=heard.append)
    processes.start("serve", lab.bench_file).wait_to_say("Serving")
    heard.clear()
    assert "already owns" in daq("serve", other := respelled(lab), status=1).stderr
    assert not heard
    assert daq_json("status", "--json", "--bench", other)["bench"] == "demo"


def test_the_control_channel_outlives_a_failed_accept(monkeypatch):
    accept, failures = Listener.accept, [OSError(errno.EMFILE, "Too many open files")]

    def fail_once(listener):
        if failures:
            raise failures.pop()
        return accept(listener)

    monkeypatch.setattr(Listener, "accept", fail_once)
    with listening(Path(os.environ["DAQ_STATE_DIR"]) / "a.control", "bay", lambda request: request):
        assert find_service().ask("abort") == {"command": "abort"}
    assert not failures


def test_only_the_key_opens_the_control_channel_and_a_stalled_client_blocks_nobody(
    simulated_bench, processes
):
    processes.start("serve", simulated_bench.bench_file).wait_to_say("Serving")
    (control_file,) = Path(os.environ["DAQ_STATE_DIR"]).glob("*.control")
    address = json.loads(control_file.read_text())["address"]
    assert stat.S_ISSOCK(Path(address).stat().st_mode)
    assert stat.S_IMODE(control_file.stat().st_mode) == 0o600
    assert stat.S_IMODE(Path(address).parent.stat().st_mode) == 0o700
    with pytest.raises(AuthenticationError):
        Client(address, authkey=b"a wrong key")
    with Client(address):
        assert status()["phase"] == "idle"


@pytest.mark.usefixtures("unanalysed")
def test_a_pause_disarms_until_somebody_arms_again(make_simulated_bench, processes):
    lab = make_simulated_bench(QUICK | {"vent_time": "10 min"})
    running = processes.start(*run_arguments(lab, lab.plan("neyer", {"test.devices": 3})))
    wait_for(lambda: by_device(lab.truth()))
    find_service().ask("pause", operator="tester")
    running.wait_to_say("Nothing re-arms by itself")
    assert_is_off(lab)
    assert len(by_device(lab.truth())) < 3
    assert "nothing to pause" in daq("pause", status=1).stderr
    daq(*ARM)
    running.finish()
    assert_rows_match(device_rows(lab.session()), lab.truth())
    assert lab.session().facts(Commanded) == [Commanded(action="pause", origin="tester at the bench")]


@pytest.mark.parametrize("how", ["abort", "SIGINT", "SIGTERM", "SIGHUP"])
def test_a_dwell_is_cut_and_the_bench_made_safe_exactly_once(make_simulated_bench, processes, how):
    heard = []
    lab = make_simulated_bench(SLOW, on_witness=heard.append)
    running = processes.start(*run_arguments(lab, lab.plan("dwell", LONG_DWELL)))
    wait_for_current(lab)
    heard.clear()
    if how == "abort":
        daq("abort")
    else:
        running.send_signal(signal.Signals[how])
        wait_for(lambda: lab.witnessed("current_off"))
        running.send_signal(signal.Signals[how])
    running.finish(status=1)

    assert_is_off(lab)
    assert lab.simulators.snapshot()["selected"] == []
    assert lab.truth()[-1]["cut_short"]
    switched_off = [each["role"] for each in heard if "OUTP OFF" in each.get("text", "")]
    assert sorted(switched_off) == ["amplifier", "generator"]
    assert lab.session().devices[1].outcome == "unknown"
    assert [each.cause for each in lab.session().facts(Interrupted)] == [
        "abort" if how == "abort" else "signal"
    ]


@pytest.mark.usefixtures("unanalysed")
def test_after_a_kill_the_next_start_cuts_the_current_and_owes_the_misfire_wait(
    make_simulated_bench, processes
):
    lab = make_simulated_bench(SLOW | {"misfire_wait": "30 min"})
    running = processes.start(*run_arguments(lab, lab.plan("dwell", LONG_DWELL)))
    wait_for_current(lab)
    running.kill()
    running.wait()
    assert lab.simulators.snapshot()["current_A"] > 0.1
    assert daq_json("export", lab.record, "--format", "json")[0]["outcome"] == "unknown"

    processes.start("serve", lab.bench_file).wait_to_say("Serving")
    assert_is_off(lab)
    assert status()["state"] == "misfire-wait"
    assert status()["misfire_wait_left_s"] > 25 * 60


@pytest.mark.usefixtures("unanalysed")
def test_a_killed_session_resumes_with_its_own_plan_only(make_simulated_bench, processes):
    def kill_at_third_device(event):
        if event["kind"] == "trigger" and event["devices"] == [3]:
            running.kill()

    lab = make_simulated_bench(QUICK, on_witness=kill_at_third_device)
    running = processes.start(*run_arguments(lab, lab.plan("neyer", {"test.devices": 5})))
    running.wait()
    before = read_session(lab.record).events

    changed = lab.plan("neyer", {"test.devices": 5, "design.high": "3.5 A"})
    assert "design.high changed" in daq(*run_arguments(lab, changed), status=2).stderr
    daq(*run_arguments(lab, lab.plan("neyer", {"test.devices": 5, "test.width": "2000 us"})))

    assert lab.session().events[: len(before)] == before
    assert [row["outcome"] == "unknown" for row in device_rows(lab.session())] == [0, 0, 1, 0, 0, 0]
    assert [len(stimuli) for stimuli in by_device(lab.truth()).values()] == [1] * 6
    assert "never overwritten" in daq(*run_arguments(lab, lab.folder / "neyer.toml"), status=2).stderr


@pytest.mark.usefixtures("unanalysed")
def test_a_hung_process_stops_the_heartbeat(make_simulated_bench, processes):
    lab = make_simulated_bench(SLOW)
    running = processes.start(*run_arguments(lab, lab.plan("dwell", LONG_DWELL)))
    wait_for_current(lab)
    running.send_signal(signal.SIGSTOP)
    os.waitpid(running.pid, os.WUNTRACED)
    beats, frozen_at_s = len(lab.witnessed("heartbeat")), lab.simulators.snapshot()["time_s"]
    wait_for(lambda: lab.simulators.snapshot()["time_s"] > frozen_at_s + 0.6)
    assert len(lab.witnessed("heartbeat")) <= beats + 1


def test_a_request_that_the_end_of_the_service_overtakes_leaves_no_traceback(simulated_bench, monkeypatch):
    async def never(*_):
        asked.set()
        await asyncio.Event().wait()

    def ask():
        with pytest.raises(DaqError, match="does not answer"):
            status()

    async def serve_until_asked():
        async with host.hosted(
            Service(Bench(read_bench(simulated_bench.bench_file))), takes_submissions=True
        ):
            asking.append(pool.submit(ask))
            await asyncio.wait_for(asked.wait(), 60)

    asked, asking, tracebacks = asyncio.Event(), [], []
    monkeypatch.setattr(host, "_answer", never)
    monkeypatch.setattr(threading, "excepthook", tracebacks.append)
    before = set(threading.enumerate())
    with ThreadPoolExecutor() as pool:
        asyncio.run(serve_until_asked())
    asking[0].result()
    wait_for(lambda: not any("(serve)" in each.name for each in set(threading.enumerate()) - before))
    assert not tracebacks
