"""Ordinary acts of an operator, none of which may fire a device unarmed, or expose one twice."""

import os
import shutil
import signal
import sys

import pytest

from daq.bench.instruments import Instruments
from daq.errors import DaqError
from daq.record.events import Armed, Interrupted
from daq.record.session import read_session
from daq.service.control import find_service
from tests.commands import daq_json
from tests.rig import daq, respelled, run_arguments, wait_for
from tests.truth import assert_is_off, by_device

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
    pytest.mark.usefixtures("unanalysed"),
]

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s", "web": None}
# Nothing fires, so a second exposure would go unnoticed.
STAIRCASE = {"design": {"name": "bruceton", "start": "1 A", "step": "10 mA"}, "test.devices": 4}
ROLES = ("generator", "amplifier", "meter", "scope", "selector", "interlock")


def status():
    return find_service().ask("status")


def arm():
    request = wait_for(lambda: status()["arming"], "a request for arming")
    find_service().ask("arm", ticket=request["ticket"], operator="tester", typed=False)
    return request["statement"]


def exposures(lab):
    return {device: len(stimuli) for device, stimuli in by_device(lab.truth()).items()}


def test_a_door_that_moves_while_the_program_is_suspended_ends_the_arming(make_simulated_bench, processes):
    patient = {f"{role}.timeout": "30 s" for role in ROLES}
    lab = make_simulated_bench(QUICK | patient | {"vent_time": "15 min", "arming_lease": None})
    running = processes.start(*run_arguments(lab, lab.plan("neyer", {"design.low": "2.8 A"})))
    wait_for(lambda: lab.record.exists() and lab.session().next_device == 2, "the first fire")
    running.send_signal(signal.SIGSTOP)
    os.waitpid(running.pid, os.WUNTRACED)
    before, suspended_s = exposures(lab), lab.simulators.snapshot()["time_s"]
    for move in ("key off", "door open", "door close", "key on"):
        lab.simulators.operate(move)
    wait_for(lambda: lab.simulators.snapshot()["time_s"] > suspended_s + 1.1 * 300)
    running.send_signal(signal.SIGCONT)

    running.finish(status=1)
    assert exposures(lab) == before
    assert "went unread" in lab.session().facts(Interrupted)[0].message
    assert_is_off(lab)


def test_a_session_that_the_door_stopped_keeps_its_place_and_its_devices(make_simulated_bench, processes):
    lab = make_simulated_bench(QUICK | {"simulation.fault_duration": "100 s"}, faults=["door-open@3"])
    serving = processes.start("serve", lab.bench_file)
    serving.wait_to_say("Serving")
    first, second = lab.folder / "first.daq", lab.folder / "second.daq"
    for record in (first, second):
        daq("submit", lab.plan("neyer", STAIRCASE), "--record", record)
    arm()
    wait_for(lambda: "door loop is open" in status()["message"] and status()["arming"])
    lab.simulators.operate("door close")
    assert status()["queue"] == [str(first), str(second)]
    serving.wait_to_say("It keeps its place in the queue")
    assert "same devices" in arm()

    wait_for(lambda: status()["record"] == str(second) and status()["arming"])
    assert read_session(first).finished.complete
    # The door has moved, but before the bench asked for a load.
    assert "door has not been opened" in daq("arm", "--operator", "tester", "--yes", status=1).stderr
    assert exposures(lab) == dict.fromkeys(range(1, 5), 1)

    lab.simulators.operate("door open")
    assert "door loop is open" in daq("arm", "--operator", "tester", "--yes", status=1).stderr
    for move in ("load 2", "door close"):
        lab.simulators.operate(move)
    assert "this is a new load" in (statement := arm())
    wait_for(lambda: read_session(second).finished)
    assert read_session(second).facts(Armed)[0].statement == statement
    assert exposures(lab) == dict.fromkeys([*range(1, 5), *range(41, 45)], 1)


@pytest.mark.parametrize("trick", ["another session", "another spelling"])
def test_an_old_copy_of_a_record_exposes_nothing(make_simulated_bench, trick):
    lab = make_simulated_bench(QUICK, faults=["garbled-reply@3"])
    plan = shutil.copyfile(lab.plan("neyer", STAIRCASE), lab.folder / "staircase.toml")
    assert not lab.run(plan).complete
    copy = shutil.copyfile(lab.record, lab.folder / "copy.daq")
    assert lab.run(plan).complete
    if trick == "another session":
        other = lab.plan("neyer", STAIRCASE | {"lot.first_position": 21, "test.devices": 1})
        assert lab.run(other, lab.folder / "other.daq").complete
    else:
        lab.bench_file = respelled(lab)

    lab.record = copy
    assert "old copy" in daq(*run_arguments(lab, plan), status=2).stderr
    assert set(exposures(lab).values()) == {1}


@pytest.mark.parametrize("loss", ["the state folder", "the spelling"])
def test_the_wait_is_owed_after_a_kill_whatever_is_lost(make_simulated_bench, processes, loss):
    def kill_at_the_second_device(event):
        if event["kind"] == "trigger" and event["devices"] == [2]:
            running.kill()

    slow = {"clock_speed": 1, "misfire_wait": "30 min"}
    lab = make_simulated_bench(QUICK | slow, on_witness=kill_at_the_second_device)
    running = processes.start(*run_arguments(lab, lab.plan("neyer", STAIRCASE)))
    running.wait()
    if loss == "the state folder":
        shutil.rmtree(os.environ["DAQ_STATE_DIR"])
    else:
        lab.bench_file = respelled(lab)

    processes.start("serve", lab.bench_file).wait_to_say("Serving")
    assert status()["state"] == "misfire-wait"
    assert status()["misfire_wait_left_s"] > 25 * 60
    daq("submit", lab.plan("neyer", STAIRCASE), "--record", lab.folder / "next.daq")
    asked = wait_for(lambda: status()["arming"])["statement"]
    assert ("knows nothing of what is loaded" if loss == "the state folder" else "new load") in asked


def test_a_correction_during_a_pause_counts_at_once(make_simulated_bench, processes):
    def pause_at_the_dud(event):
        if event["kind"] == "trigger" and event["devices"] == [2]:
            paused.append(processes.start("pause"))

    paused = []
    lab = make_simulated_bench(QUICK | {"vent_time": "60 min"}, on_witness=pause_at_the_dud)
    plan = lab.plan("acceptance", {"test.devices": 4, "no_fire.dwell": "5 s"})
    running = processes.start(*run_arguments(lab, plan))
    running.wait_to_say("Nothing re-arms by itself")
    daq(
        "correct",
        lab.record,
        "--device",
        2,
        "--outcome",
        "dud",
        "--operator",
        "Ann",
        "--reason",
        "intact cup",
    )
    running.finish()
    result = daq_json("analyze", lab.record)
    assert result["verdict"] == "fail"
    assert [(each["device"], each["operator"]) for each in result["corrections"]] == [(2, "Ann")]
    assert list(exposures(lab)) == [1, 2]


def test_a_script_that_does_not_reload_ends_and_exposes_nothing_twice(make_simulated_bench, monkeypatch):
    monkeypatch.setattr("daq.service.attendance._DOOR_PATIENCE_S", 0.1)
    lab = make_simulated_bench(QUICK)
    plan, second = lab.plan("neyer", STAIRCASE | {"test.devices": 1}), lab.folder / "second.daq"
    assert lab.run(plan).complete

    ending = lab.run(plan, second)
    assert not ending.complete
    assert "Another session has used these positions" in ending.message
    assert exposures(lab) == {1: 1}


def test_a_single_chamber_is_checked_again_after_an_instrument_is_swapped(make_simulated_bench, monkeypatch):
    lab = make_simulated_bench(QUICK | {"selector": None, "cable_resistance": "0.18 ohm"})
    describe = Instruments._describe

    def swapped_after_the_first_device(instruments, role):
        found = describe(instruments, role)
        return found.model_copy(update={"serial": "2"}) if role == "amplifier" and exposures(lab) else found

    monkeypatch.setattr(Instruments, "_describe", swapped_after_the_first_device)
    assert lab.run(lab.plan("neyer", STAIRCASE | {"test.devices": 2}), attended=True).complete
    assert [bool(stimulus["device"]) for stimulus in lab.truth()] == [False, True, False, True]


def test_a_load_that_was_changed_for_a_session_that_never_began_is_not_the_old_one(
    make_simulated_bench, processes
):
    lab = make_simulated_bench(QUICK, faults=["garbled-reply@3"])
    plan = lab.plan("neyer", STAIRCASE)
    assert not lab.run(plan).complete
    serving = processes.start("serve", lab.bench_file)
    serving.wait_to_say("Serving")
    find_service().ask(
        "submit", plan=plan.read_text("utf-8"), source="", record=f"{lab.record}2", operator="A"
    )
    ticket = wait_for(lambda: status()["arming"])["ticket"]
    lab.simulators.operate("door open")
    with pytest.raises(DaqError, match="door loop is open"):
        find_service().ask("arm", ticket=ticket, operator="tester", typed=False)
    serving.kill()
    serving.wait()
    for move in ("load 2", "door close"):
        lab.simulators.operate(move)

    assert lab.run(plan, attended=True).complete
    assert "this is a new load" in lab.session().facts(Armed)[-1].statement


def test_a_bench_that_knows_only_of_later_positions_asks_for_a_new_load(make_simulated_bench):
    """To call all from position 1 unexposed, the operator would take a stopped session's devices out."""
    lab = make_simulated_bench(QUICK, faults=["garbled-reply@22"])
    later = lab.plan("neyer", STAIRCASE | {"lot.first_position": 21}).rename(lab.folder / "later.toml")
    assert not lab.run(later).complete

    earlier = lab.folder / "earlier.daq"
    assert lab.run(lab.plan("neyer", STAIRCASE | {"test.devices": 1}), earlier, attended=True).complete
    assert "this is a new load" in read_session(earlier).facts(Armed)[0].statement
