"""Each fault: a bad device is set aside, and a doubt about the bench stops it."""

import pytest

from daq.bench_state import BenchState
from daq.procedures import findings
from daq.record.export import device_rows
from simulators import FAULT_KINDS
from tests.truth import assert_is_off, assert_rows_match, by_device, true_outcome

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s"}
FOUR = {"test.devices": 4}
# Device 2 of the first lot fires.
BAD_DEVICES = {"open-bridge": "rejected", "short": "rejected", "dud": "dud", "fired-short": "fire"}
# The message, the state, and device 2's outcome once the session has been resumed.
BENCH_FAULTS = {
    "door-open": ("door loop is open", BenchState.SAFE, "fire"),
    "link-drop": ("generator", BenchState.SAFE, "fire"),
    "late-reply": ("meter", BenchState.SAFE, "fire"),
    "garbled-reply": ("makes no sense", BenchState.SAFE, "fire"),
    "hung-instrument": ("no reply", BenchState.UNKNOWN, "fire"),
    "power-cycle": ("generator", BenchState.SAFE, "unknown"),
    "setting-clipped": ("-222", BenchState.SAFE, "fire"),
    "scope-miss": ("did not trigger", BenchState.SAFE, "unknown"),
    "scope-clipped": ("clipped", BenchState.SAFE, "unknown"),
    "amp-saturate": ("saturated", BenchState.SAFE, "no-fire"),
    "relay-welded": ("welded", BenchState.UNKNOWN, "fire"),
    "route-welded": ("welded", BenchState.UNKNOWN, "fire"),
}


def test_every_fault_is_covered():
    assert set(FAULT_KINDS) == BAD_DEVICES.keys() | BENCH_FAULTS.keys()


@pytest.mark.parametrize(("fault", "outcome"), BAD_DEVICES.items())
def test_a_bad_device_is_set_aside_and_the_session_goes_on(make_simulated_bench, fault, outcome):
    lab = make_simulated_bench(QUICK, faults=[f"{fault}@2"])
    assert lab.run(lab.plan("neyer", FOUR)).complete
    rows, values = device_rows(lab.session()), findings(lab.session()).values
    assert rows[1]["outcome"] == outcome
    assert rows[1]["reason"]
    assert (2 in by_device(lab.truth())) == (outcome != "rejected")
    assert values["n"] == 4
    assert [each["device"] for each in values["left_out"]] == ([] if outcome == "fire" else [2])
    assert_rows_match(rows, lab.truth())


@pytest.mark.parametrize("fault", BENCH_FAULTS)
def test_a_doubt_about_the_bench_stops_it_and_it_can_be_resumed(make_simulated_bench, fault):
    words, state, outcome = BENCH_FAULTS[fault]
    timeouts = {f"{role}.timeout": "1 s" for role in ("generator", "meter", "scope")}
    lab = make_simulated_bench(
        QUICK | timeouts | {"simulation.fault_duration": "100 s"}, faults=[f"{fault}@2"]
    )
    plan = lab.plan("neyer", FOUR)

    ending = lab.run(plan)
    assert not ending.complete
    assert words in ending.message
    assert "To resume" in ending.message
    assert lab.service.board.status.state is state
    assert max(by_device(lab.truth())) <= 2
    assert_is_off(lab)

    for move in ("repair", "door close"):
        lab.simulators.operate(move)
    assert lab.run(plan).complete
    stimuli, rows = by_device(lab.truth()), device_rows(lab.session())
    assert rows[1]["outcome"] == outcome
    assert all(len(each) == 1 for each in stimuli.values())
    for row in rows:
        if row["outcome"] != "unknown":
            assert row["outcome"] == true_outcome(stimuli[row["device"]][0])
            assert row["level_A"] == pytest.approx(stimuli[row["device"]][0]["current_A"], rel=0.01)


def test_a_run_of_duds_casts_doubt_on_the_sensor(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=[f"dud@{position}" for position in range(1, 20)])
    assert "check the output sensor" in lab.run(lab.plan()).message
    assert sum(line["dud"] for line in lab.truth()) == 3


def test_a_shot_cut_off_after_its_trigger_keeps_what_the_scope_saw(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["link-drop:selector@2"])
    lab.run(lab.plan("neyer", FOUR))
    shot = lab.session().devices[2].last_shot
    assert (shot.outcome, shot.output_seen) == ("unknown", True)
    assert shot.level == pytest.approx(lab.truth()[-1]["current_A"], rel=0.01)
