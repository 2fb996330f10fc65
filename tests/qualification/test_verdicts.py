"""`daq qualify` on tables."""

import numpy as np
import pytest

from tests.qualification.lots import ALL_FIRE, NO_FIRE, counts, curve, specification

HOT = {"width_ms": 10_000, "temperature_C": 85}
GOOD = curve(0.8, 0.04)


@pytest.mark.parametrize(
    ("requirement", "text", "verdict", "words"),
    [
        (ALL_FIRE, curve(0.8, 0.04, width_ms=1, temperature_C=-33), "pass", "below the limit"),
        (ALL_FIRE, curve(0.8, 0.04, width_ms=3), "not shown", "had pulses of 3 ms"),
        (ALL_FIRE, curve(0.8, 0.04, temperature_C=22), "not shown", "was at 22 °C"),
        (ALL_FIRE, curve(1.1, 0.04), "fail", "best estimate"),
        (ALL_FIRE, curve(1.1, 0.04, width_ms=1), "not shown", "harder than required"),
        (ALL_FIRE, curve(1.05, 0.04, trials=10), "not shown", "more devices"),
        (ALL_FIRE, GOOD + "L1,1.3,2,-35,0,1\n", "fail", "did not fire at 1.3 A"),
        (ALL_FIRE | {"max_time_to_function": "1 ms"}, GOOD, "not shown", "no time to function"),
        (ALL_FIRE | {"current": None, "power": "3 W"}, GOOD, "not shown", "gives no power"),
        (NO_FIRE, curve(0.7, 0.03, **HOT), "pass", "above the limit"),
        (NO_FIRE, curve(0.7, 0.03, temperature_C=85), "not shown", "had pulses of 2 ms"),
        (NO_FIRE, curve(0.47, 0.03, **HOT), "fail", "best estimate"),
        (NO_FIRE, counts([(0.39, 1, 5)], temperature_C=85), "fail", "fired at 390 mA"),
        # 0.99^299 is the first power below 0.05.
        (NO_FIRE | {"reliability": 0.99}, counts([(0.4, 0, 299)], **HOT), "pass", "299 devices"),
        (NO_FIRE | {"reliability": 0.99}, counts([(0.4, 0, 298)], **HOT), "not shown", "1 more"),
        (NO_FIRE | {"reliability": 0.99}, counts([(0.39, 0, 299)], **HOT), "not shown", "299 more"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_verdict_and_its_reason(judge, requirement, text, verdict, words):
    found = judge(requirement, text)
    assert found["verdict"] == verdict
    assert words in found["reason"]


@pytest.mark.parametrize(("reliability", "z"), [(0.999, 3.090), (0.99999, 4.265)])
def test_the_bound_is_at_the_requirements_own_reliability(judge, reliability, z):
    found = judge(ALL_FIRE | {"reliability": reliability}, curve(0.8, 0.04, trials=100_000))
    assert 0.8 + z * 0.04 < found["bound"] < 0.8 + (z + 0.03) * 0.04
    assert found["margin"] == pytest.approx(1 - found["bound"] / 1.2)


def test_a_verdict_that_leans_on_the_link_says_so(judge):
    found = judge(ALL_FIRE, curve(1.05, 0.04))
    assert found["verdict"] == "pass"
    assert "logit" in found["remarks"][0]
    assert judge(ALL_FIRE, GOOD)["remarks"] == []


def test_a_good_file_does_not_outweigh_a_bad_one(judge):
    assert judge(ALL_FIRE, curve(0.8, 0.04, trials=1000), curve(1.1, 0.04, trials=10))["verdict"] == "fail"


def test_files_add_up_but_a_copy_does_not(judge):
    requirement, half = NO_FIRE | {"reliability": 0.99}, counts([(0.4, 0, 150)], **HOT)
    assert judge(requirement, half, counts([(0.4, 0, 149)], **HOT))["verdict"] == "pass"
    twice = judge(requirement, half, half)
    assert (twice["verdict"], twice["devices"]) == ("not shown", 150)
    assert "counts once" in twice["deviations"]


def test_different_lots_are_a_question(daq, table, judge):
    other = curve(0.81, 0.04, lot="L2")
    result = daq("qualify", table(specification(ALL_FIRE), "s.toml"), table(GOOD, "a.csv"), table(other))
    assert (result.status, result.out) == (2, "")
    assert all(word in result.err for word in ("L1", "L2", "--same-lot"))
    assert "one lot" in judge(ALL_FIRE, GOOD, other, flags=["--same-lot"])["deviations"]


def test_conditions_that_a_table_lacks_can_be_given_and_are_listed(judge):
    bare = "Current (A),Fires,Trials\n0.76,16,100\n0.8,50,100\n0.84,84,100\n"
    assert "--temperature" in judge(ALL_FIRE, bare)["reason"]
    found = judge(ALL_FIRE, bare, flags=["--width", "2 ms", "--temperature", "-31 F"])
    assert found["verdict"] == "pass"
    assert "taken as −35 °C" in found["deviations"]
    warm = curve(0.8, 0.04, temperature_C=22)
    assert judge(ALL_FIRE, warm, flags=["--temperature", "-35 C"])["verdict"] == "not shown"


@pytest.mark.parametrize("outcome", ["dud", "unknown"])
def test_a_dud_or_an_unknown_bars_a_pass(judge, outcome):
    rows = "Current (A),Result\n" + "1.2,fire\n" * 30
    requirement, flags = ALL_FIRE | {"reliability": 0.9, "temperature": None}, ["--width", "2 ms"]
    assert judge(requirement, rows, flags=flags)["verdict"] == "pass"
    assert judge(requirement, f"{rows}1.2,{outcome}\n", flags=flags)["verdict"] != "pass"


def test_times_are_used_only_where_the_user_allows(judge):
    random = np.random.default_rng(1)
    levels, thresholds = np.tile([1.04, 0.8, 0.92], 12), 0.88 * np.exp(0.05 * random.standard_normal(36))
    times_ms = 2 * (thresholds / levels) ** 2
    text = "Current (A),Result,Time to function (ms)\n" + "".join(
        f"{level},fire,{time_ms:.4f}\n" for level, time_ms in zip(levels, times_ms, strict=True)
    )
    flags = ["--width", "4 ms", "--temperature", "-35 C"]
    assert "--timed" in judge(ALL_FIRE, text, flags=flags)["reason"]
    assert judge(ALL_FIRE | {"timed": False}, text, flags=[*flags, "--timed"])["verdict"] == "not shown"
    found = judge(ALL_FIRE | {"timed": True}, text, flags=flags)
    assert found["verdict"] == "pass"
    assert "timed" in found["method"]
    assert found["estimate"] == pytest.approx(0.88 * np.exp(3.09 * 0.05), rel=0.04)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kind": "allfire"}, "line 5: requirement[1].kind: 'allfire' is unknown. Did you mean \"all-fire\""),
        ({"width": 2}, "line 7: requirement[1].width: 2 has no unit"),
        ({"reliability": 99.9}, "Write it as 0.999"),
        ({"current": None}, "line 3: requirement[1]: it has no level"),
    ],
)
def test_a_mistake_gets_its_line_and_its_fix(daq, table, change, words):
    result = daq("qualify", table(specification(ALL_FIRE | change), "s.toml"), table(GOOD))
    assert result.status == 2
    assert words in result.err


def test_tests_that_differ_but_each_pass_do_not_fail_the_lot(judge):
    found = judge(ALL_FIRE, GOOD, curve(1.06, 0.03))
    assert (found["verdict"], found["bound"]) == ("not shown", None)
    assert "Find out why" in found["reason"]
    found = judge(ALL_FIRE, GOOD, curve(1.12, 0.04))
    assert found["verdict"] == "fail"
    assert found["estimate"] == pytest.approx(1.12 + 3.09 * 0.04, rel=0.01)


@pytest.mark.parametrize(("level_mA", "verdict"), [(1200, "fail"), (900, "not shown")])
def test_a_tables_dud_fails_the_lot_at_the_limit(judge, level_mA, verdict):
    text = "Current (mA),Result\n" + "1200,fire\n" * 30 + f"{level_mA},dud\n"
    assert judge(ALL_FIRE, text, flags=["--width", "2 ms", "--temperature", "-35 C"])["verdict"] == verdict


@pytest.mark.parametrize(("ohm", "verdict"), [("2.0", "pass"), ("2.1", "not shown"), ("", "not shown")])
def test_currents_with_their_resistances_give_powers(judge, ohm, verdict):
    # 1.2 A gives 2.88 W in 2 Ω, and 29 devices show 0.9.
    text = "Current (A),Resistance (ohm),Result\n" + "1.2,2.0,fire\n" * 28 + f"1.2,{ohm},fire\n"
    requirement = ALL_FIRE | {"current": None, "power": "2.9 W", "reliability": 0.9, "temperature": None}
    assert judge(requirement, text, flags=["--width", "2 ms"])["verdict"] == verdict


def test_a_count_says_why_its_devices_prove_nothing(judge):
    assert "50 devices had a stronger stimulus" in judge(ALL_FIRE, counts([(1.25, 50, 50)]))["reason"]


def test_a_requirement_with_no_temperature_says_at_which_it_was_judged(judge):
    assert (
        "at 85 °C"
        in judge(ALL_FIRE | {"temperature": None}, curve(0.8, 0.04, temperature_C=85))["remarks"][0]
    )
