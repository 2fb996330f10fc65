"""A short run of the model-based histories, those that once broke a rule, and proof that they can fail."""

from dataclasses import replace

import pytest

from benchmarks.histories.history import Act, History, Plan
from benchmarks.histories.play import stage
from benchmarks.histories.search import search
from daq.bench.bench import Bench

SLOW = History(lot=("good", "slow"), positions=1, has_sensor=False)
ONCE_FOUND = {
    "the door moves while the interlock is connected again": History(
        acts=(Act("fail interlock dead", "armed"), Act("suspend stopped", "confirm"))
    ),
    "a stop while a slow device's result waits for the disk": SLOW._replace(
        acts=(Act("open_door", "pulse", 5),), slow="journal"
    ),
    "a crash between a slow device's trace and its reading": SLOW._replace(acts=(Act("kill", "pulse", 17),)),
    "a correction comes as the bench disarms between two temperatures": History(
        plans=(Plan(fires_cold=True),), acts=(Act("correct", "shot", 22),), positions=1
    ),
    "a copy takes a new load, and is stopped before its first shot": History(
        plans=(Plan(), Plan()),
        acts=(
            Act("abort", "intent"),
            Act("resume_copy", turns=25),
            Act("abort", "pulse"),
            Act("abort", "intent"),
        ),
        is_hasty=True,
    ),
    "two copies of a record reach the same shot by different ways": History(
        plans=(Plan(), Plan(procedure="go-no-go", devices=2)),
        acts=(
            Act("abort", "session_finished"),
            Act("copy", "pulse"),
            Act("resume_copy", "intent"),
            Act("switch_session", "pulse"),
        ),
    ),
}


@pytest.fixture
def play():
    with stage() as play:
        yield play


def test_no_history_breaks_a_rule_or_passes_a_bad_lot(play):
    found = search(play, seed=0, draws=200)
    assert not found.violation, f"{found.violation}\n{found.history!r}"
    for exercised in (
        "kills",
        "suspends",
        "acts while armed",
        "lots, fail",
        "good lots without faults, pass",
    ):
        assert found.tally[exercised] >= 5, exercised


@pytest.mark.parametrize("history", ONCE_FOUND.values(), ids=ONCE_FOUND)
def test_a_history_that_once_broke_a_rule(play, history):
    assert play(history)["event session_finished"]


def test_a_stop_while_a_result_waits_for_the_disk_costs_no_spare(play):
    history = History(acts=(Act("open_door", "pulse", 5),), positions=1, slow="journal")
    assert play(history)["event device_measured"] == 1


def test_a_lease_that_never_lapses_is_found_and_shrunk_to_one_suspension(play, monkeypatch):
    rules = Bench._rules.fget
    monkeypatch.setattr(Bench, "_rules", property(lambda bench: replace(rules(bench), lease_s=3600)))
    found = search(play, seed=0, draws=250)
    assert found.violation.rule == "unarmed"
    assert len(found.history.acts) == 1
