"""Each answer is held against its data, its conditions and what is possible."""

import numpy as np
import pytest
import statsmodels.api as sm

HEAD = "Current (mA),Trials,Fires\n"
TWO_LOTS = {
    "R1": [(300, 30, 2), (340, 30, 14), (380, 30, 28)],
    "R2": [(340, 30, 3), (380, 30, 13), (420, 30, 27)],
}


def probit(groups):
    level, trials, fires = np.array(groups, dtype=float).T
    family = sm.families.Binomial(sm.families.links.Probit())
    a, b = sm.GLM(np.c_[fires, trials - fires], sm.add_constant(level / 1000), family).fit().params
    return pytest.approx([-a / b, 1 / b], rel=1e-5)


def fit(found):
    return [found["mu"], found["sigma"]]


def test_lots_are_pooled_with_a_warning_or_analysed_by_group(daq, table):
    rows = "".join(f"{lot},{x},{n},{k}\n" for lot, groups in TWO_LOTS.items() for x, n, k in groups)
    path = table(f"Lot code,{HEAD}{rows}")
    pooled = daq("analyze", path, "--json").json
    assert fit(pooled) == probit([*TWO_LOTS["R1"], *TWO_LOTS["R2"]])
    assert 'lots in column "Lot code" (R1, R2) were analysed as one' in pooled["warnings"][0]

    apart = daq("analyze", path, "--by-group", "--at", 340, "--json").json
    assert {each["name"]: fit(each) for each in apart["groups"]} == {
        lot: probit(groups) for lot, groups in TWO_LOTS.items()
    }
    assert (apart["warnings"], apart["comparison"]["differ"], len(apart["groups"][0]["at"])) == ([], True, 1)
    assert fit(daq("analyze", path, "--group", "r2", "--json").json) == probit(TWO_LOTS["R2"])
    assert '--group "R1" or --group "R2"' in daq("analyze", path, "--group", "R3").err


@pytest.mark.parametrize(
    ("rows", "notice"),
    [
        ("520,1,1\n820,90,7\n920,90,82", "A device fired at 520 mA, which is at or below the no-fire level"),
        (
            "820,90,7\n920,90,82\n1250,1,0",
            "A device did not fire at 1250 mA, which is at or above the all-fire",
        ),
        ("0,20,1\n250,20,3\n300,20,8\n350,20,14", "A device fired at zero"),
        ("50,200,1\n60,200,4\n70,200,7\n80,200,12", "The 50 % level lies beyond the tested levels"),
    ],
)
def test_what_speaks_against_a_level_is_said_before_it(daq, table, rows, notice):
    path = table(HEAD + rows)
    found = daq("analyze", path, "--json").json
    assert found["warnings"][0].startswith(notice)
    assert found["sentence"].startswith(notice)
    assert daq("analyze", path).out.startswith(f"Warning: {notice}")


def test_a_fire_at_zero_is_not_to_be_removed_for_the_sake_of_a_logarithm(daq, table):
    refused = daq("analyze", table(HEAD + "0,20,1\n250,20,3\n300,20,8"), "--scale", "log10")
    assert (refused.status, "suspect" in refused.err, "emove" in refused.err) == (2, True, False)


def test_a_step_far_below_sigma_is_said_to_have_wasted_the_shots(daq, table):
    level, rows = 400, []
    for threshold in np.random.default_rng(2).normal(440, 25, 90):
        rows.append(f"{level},{int(level > threshold)}")
        level += -1 if level > threshold else 1
    path = table("Current (mA),Result\n" + "\n".join(rows))
    found = daq("analyze", path, "--design", "bruceton", "--start", 400, "--step", 1, "--json").json
    assert any("far from the design's guess of 1 mA" in notice for notice in found["notices"])


def test_an_ordinary_result_has_no_warning_and_says_in_a_plain_line_what_more_devices_would_do(daq, data):
    found = daq("analyze", data / "langlie.csv", "--json").json
    assert (found["warnings"], "more devices" in found["outlook"]) == ([], True)


def test_a_tiny_risk_is_put_in_plain_words(daq, table):
    out = daq("margin", table(HEAD + "820,90,7\n920,90,82"), "--exposure", "20 mA").out
    assert ("probability under 1e-12" in out, "at most under" in out) == (True, False)


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (("Pulse width (µs),Temperature (°F)", "2000,76"), []),
        (("Pulse width (ms),Temperature (°C)", "10,22"), ["pulse width (2 ms and 10 ms)"]),
        (("Pulse width,Temperature", "2,22"), []),
        (("Pulse width,Temperature", "10,22"), ["pulse width (2 ms and 10 with no unit)"]),
        (("Pulse width (ms),Temperature (°C)", "5,-40"), ["pulse width", "temperature"]),
    ],
)
def test_lots_that_were_tested_otherwise_are_compared_with_a_warning(daq, table, second, said):
    paths = [
        table(f"{head},{HEAD}" + "".join(f"{values},{x},{n},{k}\n" for x, n, k in groups), f"{lot}.csv")
        for (head, values), (lot, groups) in zip(
            [("Pulse width (ms),Temperature (°C)", "2,22"), second], TWO_LOTS.items(), strict=True
        )
    ]
    warnings = daq("compare", *paths, "--json").json["warnings"]
    assert len(warnings) == bool(said)
    assert all(each in warnings[0] for each in said)


@pytest.mark.parametrize(
    ("heading", "design", "level", "said"),
    [
        ("Current (mA)", "bruceton --start 150 --step 60", 0, "reached zero"),
        ("Voltage", "robbins-monro --start 150 --step 600", 0, "reached zero"),
        ("Energy (mJ)", "neyer --low 100 --high 200 --sigma-guess 40", 0, "reached zero"),
        ("Power (dBm)", "bruceton --start 150 --step 60", -30, None),
        ("Level", "bruceton --start 150 --step 60", -30, "--minimum 0"),
    ],
)
def test_no_design_asks_for_less_than_nothing(daq, table, heading, design, level, said):
    path = table(f"{heading},Result\n150,fire\n90,fire\n30,fire\n")
    found = daq("next", path, "--design", *design.split(), "--json").json
    assert found["level"] == level
    assert [said in warning for warning in found["warnings"]] == ([True] if said else [])
