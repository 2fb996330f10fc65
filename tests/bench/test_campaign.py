"""A short run of the fault campaign, and proof that it can fail."""

import sys

import pytest

from benchmarks.campaign.checker import violations
from benchmarks.campaign.scenario import BENCH, Blow, Scenario, scenario_of
from benchmarks.campaign.session import play

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the campaign sends POSIX signals")

THREE = {"test.devices": 3}
AT_FIRST_DEVICE = {"after": 2, "cue": "*TRG"}
SABOTAGED = {
    "ignore_the_interlock": ("rule 1", {"plan_changes": {"test.devices": 12}, "faults": ("door-open@1",)}),
    "write_the_intent_late": ("rule 3", {}),
    "trigger_twice": ("rule 3", {}),
    "connect_two_devices": ("rule 4", {}),
    "skip_the_read_back": ("rule 5", {}),
    "ignore_the_limits": (
        "rule 5",
        {
            "plan": "acceptance",
            "plan_changes": {"test.devices": 1, "no_fire.dwell": "1 s", "all_fire.current": "5 A"},
        },
    ),
    "skip_the_cooling": (
        "rule 6",
        {
            "plan": "pulse-train",
            "plan_changes": {"test.devices": 1, "device.time_constant": "10 s"},
            "bench": BENCH
            | {"clock_speed": 1, "misfire_wait": "0.1 s", "simulation.thermal_resistance": "100 kK/W"},
        },
    ),
    "forget_a_shot_in_a_crash": (
        "rule 6",
        {
            "plan": "dwell",
            "plan_changes": {"test.devices": 1, "design.low": "100 mA", "design.high": "200 mA"},
            "blows": (Blow("kill", **AT_FIRST_DEVICE),),
        },
    ),
    "use_the_strongest_meter_range": (
        "rule 7",
        {
            "plan_changes": THREE | {"device.rated_no_fire_current": "50 mA"},
            "bench": BENCH | {"meter.driver": "keithley-dmm6500"},
        },
    ),
    "skip_the_misfire_wait": ("rule 9", {"bench": BENCH | {"misfire_wait": "10 min"}}),
}


@pytest.mark.parametrize("seed", range(8))
def test_no_rule_is_broken_and_no_shot_is_lost(seed, tmp_path):
    evidence = play(scenario_of(seed), tmp_path)
    assert violations(evidence) == []
    assert any(stimulus["device"] for stimulus in evidence.truth)


@pytest.mark.parametrize("sabotage", SABOTAGED)
def test_the_checker_catches_a_rule_that_is_broken_on_purpose(sabotage, tmp_path):
    rule, changes = SABOTAGED[sabotage]
    settings = {
        "seed": 1,
        "plan": "neyer",
        "plan_changes": THREE,
        "sabotage": f"tests.bench.sabotage:{sabotage}",
    }
    assert rule in dict(violations(play(Scenario(**settings | changes), tmp_path)))
