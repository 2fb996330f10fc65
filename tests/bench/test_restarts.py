"""What a bench must not forget between one run of the program and the next."""

import shutil
import subprocess
import sys

import pytest

from daq.bench_state import BenchState
from daq.errors import DaqError, InputError
from daq.monitor.board import Phase
from daq.record.events import Interrupted, Warned
from daq.record.session import read_session
from daq.service.service import Service
from tests.truth import by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s"}
FOUR = {"test.devices": 4}
# In another process, since closing the file here would drop this one's locks on it.
COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"


@pytest.fixture
def on_status(monkeypatch):
    """Calls a function with the service each time that its status changes."""

    def watch(function):
        announce = Service.announce

        def watched(service, **changes):
            announce(service, **changes)
            function(service, service.board.status)

        monkeypatch.setattr(Service, "announce", watched)

    return watch


def stopped_at_device_3(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["garbled-reply@3"])
    plan = lab.plan("neyer", FOUR)
    assert not lab.run(plan).complete
    return lab, plan


def test_a_session_does_not_resume_onto_positions_that_another_has_used(make_simulated_bench, on_status):
    lab, plan = stopped_at_device_3(make_simulated_bench)
    other = lab.plan("bruceton", {"test.devices": 2, "lot.first_position": 3})
    assert lab.run(other, lab.folder / "other.daq").complete

    asked = []

    def give_up(service, status):
        if status.phase is Phase.AWAITING_LOAD and service.desk.request:
            asked.append(status.message)
            service.request("abort", "test")

    on_status(give_up)
    assert not lab.run(plan).complete
    assert "another session has used these positions" in asked[0]
    assert [len(stimuli) for stimuli in by_device(lab.truth()).values()] == [1, 1, 1, 1]


def test_a_new_session_on_used_positions_waits_for_a_new_load(make_simulated_bench, on_status):
    lab, _ = stopped_at_device_3(make_simulated_bench)
    before, asked = by_device(lab.truth()), []

    def give_up(service, status):
        if status.phase is Phase.AWAITING_LOAD and service.desk.request:
            asked.append(status.message)
            service.request("abort", "test")

    on_status(give_up)
    assert not lab.run(lab.plan("neyer", FOUR), lab.folder / "other.daq").complete
    assert "another session has used these positions" in asked[0]
    assert by_device(lab.truth()) == before


def test_an_old_copy_of_a_record_cannot_be_resumed(make_simulated_bench):
    lab, plan = stopped_at_device_3(make_simulated_bench)
    copy = shutil.copyfile(lab.record, lab.folder / "copy.daq")
    assert lab.run(plan).complete
    with pytest.raises(InputError, match="old copy"):
        lab.run(plan, copy)


def test_the_main_file_holds_the_intent_without_its_log(make_simulated_bench, tmp_path):
    def copy_at_trigger(event):
        if event["kind"] == "trigger" and event["devices"] == [2]:
            subprocess.run([sys.executable, "-c", COPY, lab.record, tmp_path / "copy.daq"], check=True)

    lab = make_simulated_bench(QUICK, on_witness=copy_at_trigger)
    lab.run(lab.plan("neyer", {"test.devices": 2}))
    assert read_session(tmp_path / "copy.daq").devices[2].pending


def test_a_stuck_relay_is_remembered_until_a_check_clears_it(make_simulated_bench, on_status):
    lab = make_simulated_bench(QUICK, faults=["relay-welded@2"])
    plan = lab.plan("neyer", FOUR)
    lab.run(plan)
    lab.simulators.operate("repair")
    states = []
    on_status(lambda service, status: states.append(status.state))
    assert lab.run(plan).complete
    assert set(states[: states.index(BenchState.ARMED)]) == {BenchState.UNKNOWN}
    assert states[-1] is BenchState.SAFE


def test_a_start_that_cannot_make_the_bench_safe_says_do_not_approach(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"amplifier.timeout": "0.3 s"})
    lab.simulators.operate("hang amplifier")
    with pytest.raises(DaqError, match="State unknown, do not approach"):
        lab.run(lab.plan())


def test_with_no_sensor_even_a_fire_gets_the_misfire_wait(make_simulated_bench, on_status):
    def open_the_door_early(service, status):
        if status.state is BenchState.MISFIRE_WAIT and status.phase is Phase.FINISHED:
            lab.simulators.operate("door open")

    lab = make_simulated_bench(QUICK | {"scope.sensor": None, "misfire_wait": "8 min"}, faults=["dud@1"])
    on_status(open_the_door_early)
    lab.run(lab.plan("neyer", {"test.devices": 1, "design.low": "3 A", "design.high": "4 A"}))
    (dud,) = by_device(lab.truth())[1]
    assert dud["dud"]
    assert lab.simulators.snapshot()["time_s"] > dud["start_s"] + 480
    assert "before the bench was safe to open" in lab.session().facts(Warned)[0].message


def test_a_pause_just_after_arming_is_not_lost(make_simulated_bench, on_status):
    def pause_and_then_abort(service, status):
        if status.phase is Phase.CHECKING and status.state is BenchState.ARMED:
            service.request("pause", "test")
        elif status.phase is Phase.PAUSED and service.desk.request:
            service.request("abort", "test")

    lab = make_simulated_bench(QUICK)
    on_status(pause_and_then_abort)
    lab.run(lab.plan("neyer", FOUR))
    assert [each.cause for each in lab.session().facts(Interrupted)] == ["pause", "abort"]
    assert not by_device(lab.truth())


def test_an_empty_fixture_stops_the_session_and_does_not_close_it(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=[f"open-bridge@{position}" for position in range(1, 5)])
    plan = lab.plan("neyer", FOUR)
    assert "Check that the fixture is loaded" in lab.run(plan).message
    assert lab.run(plan).complete
