"""A short run of the fault campaign, and proof that it can fail."""

import sys
from dataclasses import replace

import pytest

from benchmarks.campaign.checker import violations
from benchmarks.campaign.scenario import BENCH, Blow, Job, Scenario, scenario_of
from benchmarks.campaign.session import play

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the campaign sends POSIX signals")

# No lease lapses on a busy machine, so each scenario goes as it is written.
PATIENT = BENCH | {"arming_lease": "5 s"}
ONE = {"test.devices": 1}
ONE_WEAK = Job("neyer", ONE | {"design": {"name": "bruceton", "start": "1 A", "step": "10 mA"}})
PULSE_ONLY = Job("acceptance", ONE | {"no_fire": None})
KILL = (Blow("kill", after=1, cue="shot"),)
# What the checker must say, and the job and the circumstances in which it can.
SABOTAGED = {
    "ignore_the_interlock": ("rule 1", ONE_WEAK, {"faults": ("door-open@1",)}),
    "write_the_intent_late": ("rule 3", ONE_WEAK, {}),
    "trigger_twice": ("rule 3", ONE_WEAK, {}),
    "connect_two_devices": ("rule 4", ONE_WEAK, {}),
    "skip_the_read_back": ("rule 5", ONE_WEAK, {}),
    "ignore_the_limits": ("rule 5", Job("acceptance", PULSE_ONLY.changes | {"all_fire.current": "5 A"}), {}),
    "skip_the_cooling": (
        "rule 6",
        Job("pulse-train", ONE | {"device.time_constant": "10 s", "steps.step": "3 mJ"}),
        {
            "bench": PATIENT
            | {"clock_speed": 1, "misfire_wait": "0.1 s", "simulation.thermal_resistance": "100 kK/W"}
        },
    ),
    "forget_a_shot_in_a_crash": ("rule 6", ONE_WEAK, {"blows": KILL}),
    "use_the_strongest_meter_range": (
        "rule 7",
        Job("neyer", ONE_WEAK.changes | {"device.rated_no_fire_current": "50 mA"}),
        {"bench": PATIENT | {"meter.driver": "keithley-dmm6500"}},
    ),
    "skip_the_misfire_wait": ("rule 9", ONE_WEAK, {"bench": PATIENT | {"misfire_wait": "10 min"}}),
    "pass_over_an_interrupted_pulse": ("false pass", PULSE_ONLY, {"faults": ("dud@1",), "blows": KILL}),
    "take_the_asked_level_for_the_delivered": ("false pass", PULSE_ONLY, {"gains": (1.023, 1)}),
}


# 179 turns the key just after a SourceMeter's trigger. 592 inspects a device after a kill in its dwell.
@pytest.mark.parametrize("seed", [*range(4), 179, 592])
def test_no_rule_is_broken_no_shot_is_lost_and_no_verdict_is_false(seed, tmp_path):
    evidence = play(scenario_of(seed), tmp_path)
    assert violations(evidence) == []
    assert evidence.by_device


@pytest.mark.parametrize("sabotage", SABOTAGED)
def test_the_checker_catches_a_rule_that_is_broken_on_purpose(sabotage, tmp_path):
    rule, job, circumstances = SABOTAGED[sabotage]
    scenario = Scenario(1, (job,), bench=PATIENT, sabotage=f"tests.bench.sabotage:{sabotage}")
    assert rule in dict(violations(play(replace(scenario, **circumstances), tmp_path)))


def test_a_good_lot_passes_and_each_lie_about_it_is_caught(tmp_path):
    evidence = play(
        Scenario(1, (Job("acceptance", ONE | {"no_fire.dwell": "1 s"}),), bench=PATIENT), tmp_path
    )
    (record,) = evidence.records
    assert violations(evidence) == []
    assert record.verdicts[-1][0] == "pass"

    record.verdicts.append(("fail", len(record.triggers)))
    *_, dwell, pulse = (event for event in record.events if event["kind"] == "shot")
    dwell["current_A"] *= 1.02
    pulse["untriggered"] = True
    evidence.looks[-1].bench["amplifier_output"] = True
    assert {*dict(violations(evidence))} == {"false fail", "wrong result", "lost shot", "rule 8"}
