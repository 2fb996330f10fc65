"""`daq analyze` and the other analysis commands, as a user runs them."""

import json
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from scipy import special

from daq.findings.go_no_go.levels import go_no_go_findings
from daq.plots.style import render

EVERYTHING = ("--links", "--region", "--distribution-free", "--dixon-mood", "--langlie")
NO_ANSWER = {
    "2,0\n3,0\n5,1\n6,1": "no overlap",
    "7,0\n8,0\n8,1\n9,1": "one point",
    "20,0\n24,1\n22,1\n14,1": "do not rise",
    "1,1\n2,1\n3,0\n4,1\n5,0\n6,0": "backwards",
    "1,1\n2,1": "Every device fired",
    "1,0\n2,0": "No device fired",
    "1,1": "only device",
    "": "no results",
}


def neyer_in(data, unit, factor):
    rows = np.loadtxt(data / "neyer.csv", delimiter=",", skiprows=1)
    return f"Level ({unit}),Result\n" + "".join(f"{x * factor:.10g},{'OX'[int(y)]}\n" for x, y in rows)


@pytest.mark.parametrize(("unit", "factor", "si"), [("A", 1, "A"), ("µA", 1e6, "A"), ("kV", 1e-3, "V")])
def test_the_json_is_in_si_whatever_the_files_unit(daq, data, table, unit, factor, si):
    found = daq("analyze", table(neyer_in(data, unit, factor)), "--json").json
    assert (found["n"], found["fires"], found["overlap"], found["unit"]) == (20, 7, "interval", si)
    assert (found["mu"], found["sigma"]) == pytest.approx((5.3922, 1.0412), abs=1e-4)
    classical = [found["no_fire"][key] for key in ("estimate", "wald", "fieller", "lr")]
    assert classical == pytest.approx([2.1746, 0.0995, -3.1993, -1.4707], abs=1e-3)
    assert (found["read_as"]["unit"], found["read_as"]["fire_marks"]) == (unit, ["X"])


def test_the_text_says_how_the_file_was_read_and_has_a_sentence_for_a_report_on_request(daq, data):
    out = daq("analyze", data / "langlie.csv", "--method", "--reliability", 0.99, "--confidence", 0.9).out
    assert 'column "voltage_V", in V' in out
    assert '"1" is a fire' in out
    (sentence,) = (line for line in out.splitlines() if line.startswith("In full"))
    assert all(part in sentence for part in ("9.24 V", "99 % reliability", "90 % confidence", "method:"))


def test_groups_give_the_fit_of_their_shots(daq, table):
    groups = [(1, 6, 1), (2, 6, 2), (3, 6, 5)]
    shots = "".join(f"{x},{int(shot < fires)}\n" for x, trials, fires in groups for shot in range(trials))
    grouped = daq("analyze", table("".join("{},{},{}\n".format(*row) for row in groups)), "--json").json
    single = daq("analyze", table(shots), "--json").json
    assert [grouped[key] for key in ("n", "mu", "sigma")] == pytest.approx(
        [single[k] for k in ("n", "mu", "sigma")]
    )


@pytest.mark.parametrize("rows", NO_ANSWER)
def test_data_with_no_answer_get_the_reason_from_every_analysis(daq, table, rows):
    path = table(f"level_A,fired\n{rows}\n")
    asked = ("analyze", path, *EVERYTHING, "--at", 3, "--probability", 0.1)
    found = daq(*asked, "--json").json
    assert NO_ANSWER[rows] in found["reason"]
    assert found["mu"] is found["sigma"] is found["no_fire"]["estimate"] is None
    assert found["region"]["mu"] is found["at"][0]["estimate"] is found["points"][0]["estimate"] is None
    assert NO_ANSWER[rows] in daq(*asked).out
    assert daq("margin", path, "--exposure", 1, "--json").json["probability"] is None
    assert daq("compare", path, table(path.read_text(), "copy.csv"), "--json").json["differ"] is None


def test_a_control_at_zero_on_the_log_scale_is_named_by_its_line(daq, table):
    result = daq("analyze", table("Lot 7\nlevel,fired\n2,0\n0,0\n3,1\n"), "--scale", "log10")
    assert result.status == 2
    assert "line 4" in result.err


def test_a_probability_at_a_level_and_a_level_at_a_probability_are_inverses(daq, data):
    path = data / "langlie.csv"
    found = daq("analyze", path, "--probability", 0.001, "--at", "8500 mV", "--json").json
    (point,), (at,) = found["points"], found["at"]
    assert point["lower"] == pytest.approx(found["no_fire"]["bound"], abs=1e-3)
    assert point["lower"] < point["estimate"] < point["upper"]
    assert at["estimate"] == pytest.approx(special.ndtr((8.5 - 9.2442) / 0.4152), rel=1e-3)
    (at_bound,) = daq("analyze", path, "--at", point["lower"], "--json").json["at"]
    assert at_bound["upper"] == pytest.approx(0.001, rel=0.02)


def test_both_margins_are_one_at_the_no_fire_level_and_far_apart_below_it(daq, table):
    path = table("level_mA,trials,fires\n350,40,1\n375,40,8\n400,40,28\n425,40,39\n")
    no_fire_mA = 1e3 * daq("analyze", path, "--json").json["no_fire"]["bound"]
    edge = daq("margin", path, "--exposure", no_fire_mA, "--json").json
    assert (edge["level_ratio"], edge["risk_ratio"]) == pytest.approx((1, 1), rel=0.02)
    far = daq("margin", path, "--exposure", f"{no_fire_mA / 2e3} A", "--json").json
    assert (far["level_ratio"], far["level_ratio_dB"]) == pytest.approx((2, 6.0206), rel=1e-4)
    assert far["risk_ratio"] > 1000
    assert "NOT below" in daq("margin", path, "--exposure", 380).out


def test_the_links_and_the_old_analyses_stand_beside_the_fit(daq, data):
    found = daq("analyze", data / "langlie.csv", *EVERYTHING, "--json").json
    assert found["links"]["probit"]["no_fire"] == found["no_fire"]
    assert found["links"]["logit"]["no_fire"]["estimate"] < found["no_fire"]["estimate"]
    assert found["langlie"]["sigma"] == pytest.approx(0.4152 / 0.78, abs=1e-3)
    assert "equally spaced" in found["dixon_mood"]["reason"]
    assert found["region"]["sigma"][0] < found["sigma"] < found["region"]["sigma"][1]


def test_dixon_moods_published_example_from_a_file_in_milliwatts(daq, table):
    path = table("Power (mW);Go;No-go\n112,2;0;2\n125,9;2;5\n141,3;6;1\n158,5;1;0\n")
    found = daq("analyze", path, "--scale", "log10", "--dixon-mood", "--json").json["dixon_mood"]
    assert (found["N"], found["A"], found["B"], found["counted"]) == (8, 7, 9, "no-fires")
    assert (found["median"], found["sigma"]) == pytest.approx((0.132, 0.0315), rel=0.005)
    assert found["no_fire"] < 0.105 < 0.165 < found["all_fire"]


def test_lots_are_compared_in_one_unit_only(daq, data, table):
    amperes, microamperes = (
        table(neyer_in(data, *case), f"{case[1]}.csv") for case in [("A", 1), ("µA", 1e6)]
    )
    assert daq("compare", amperes, microamperes, "--json").json["both"]["p"] == pytest.approx(1)
    assert daq("compare", data / "neyer.csv", data / "3pod.csv", "--json").json["differ"]
    assert daq("compare", amperes, data / "langlie.csv").status == 2


def test_the_published_width_power_table(daq, data):
    path = data / "tn1094-width-power.csv"
    found = daq("analyze", path, "--json").json
    assert (found["n"], found["outliers"]) == (82, [15, 67])
    assert (found["beta_J"], found["beta_se_J"], found["s_J"]) == pytest.approx(
        (11.6035e-3, 0.1705e-3, 1.5437e-3), abs=1e-7
    )
    assert daq("analyze", path, "--exclude", "15,67", "--json").json["beta_J"] == pytest.approx(
        11.456e-3, abs=1e-7
    )
    without_groups = daq("analyze", path, "--exclude", "9-15", "--exclude", "53-68", "--json").json
    assert (without_groups["n"], without_groups["beta_J"]) == pytest.approx((59, 11.6171e-3), abs=1e-7)
    flagged = daq("analyze", path, "--time-constant", "53.4 ms", "--json").json["outside_feasible_region"]
    assert flagged == list(range(9, 16))


def test_width_power_devices_keep_their_labels(daq, data, table):
    header, *rows = (data / "tn1094-width-power.csv").read_text(encoding="utf-8").splitlines()
    path = table("\n".join([header, *(f"[b]S{row}" for row in reversed(rows))]))
    assert sorted(daq("analyze", path, "--json").json["outliers"]) == ["[b]S15", "[b]S67"]
    assert "[b]S67" in daq("analyze", path, "--exclude", "[b]S67").out


@pytest.mark.parametrize(
    ("file", "arguments", "message"),
    [
        ("neyer.csv", ["--reliability", "99.9"], "0.999"),
        ("neyer.csv", ["--link", "cauchy"], "probit"),
        ("neyer.csv", ["--low", "1"], "--design"),
        ("neyer.csv", ["--at", "3 mA"], "--unit mA"),
        ("neyer.csv", ["--exclude", "21"], "no device"),
        ("neyer.csv", ["--sides", "2"], "leave out --sides"),
        ("langlie.csv", ["--at", "3 mA"], "in V"),
        ("langlie.csv", ["--unit", "mV"], "is in V"),
        ("tn1094-width-power.csv", ["--scale", "log10"], "leave out --scale"),
        ("tn1094-width-power.csv", ["--links"], "go/no-go"),
        ("absent.csv", [], "does not exist"),
    ],
)
def test_a_mistake_names_its_fix(daq, data, file, arguments, message):
    result = daq("analyze", data / file, "--json", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_demonstration_and_the_penalty_test(daq):
    assert daq("demonstrate", "--reliability", 0.999, "--confidence", 0.9, "--json").json["trials"] == 2302
    assert daq("demonstrate", "--reliability", 0.999, "--confidence", 0.9, "--trials", 2301).status == 1
    # 0.1^(1/2301) is 0.9989998, which must not read as 99.9 %.
    assert "at least 99.899 %" in daq("demonstrate", "--trials", 2301, "--confidence", 0.9).out
    loads = ("--service", "-400 mA", "--applied", "1 A")
    found = daq("penalty", *loads, "--devices", 7, "--cv", 0.3, "--confidence", 0.9, "--json").json
    assert (found["safety"], found["robustness"][1]["h"]) == pytest.approx((0.9999954, 2.94e-4), abs=1e-6)


def test_plots_are_written_and_json_stays_json(daq, table, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.plots.style.save_plots.__defaults__", (["svg"],))
    path = table("level_mA,trials,fires\n350,40,1\n375,40,8\n400,40,28\n425,40,39\n")
    assert daq("analyze", path, *EVERYTHING, "--scale", "log10", "--plots", tmp_path / "plots", "--json").json
    names = {plot.stem for plot in (tmp_path / "plots").iterdir()}
    assert names == {"response", "tails", "links", "region", "distribution-free"}


@pytest.mark.parametrize(
    ("fired", "names"),
    [([], []), ([1], ["shots", "response"]), ([0, 1, 0, 1, 0, 1], ["shots", "response", "tails"])],
)
def test_a_live_test_can_be_drawn_from_its_first_shot(fired, names):
    findings = go_no_go_findings(np.arange(1, len(fired) + 1), fired, unit="A")
    assert [plot.name for plot in findings.plots] == names
    assert all(b"<svg" in render(plot, "svg") for plot in findings.plots)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no /dev/stdin")
def test_a_table_may_come_through_a_pipe(data):
    command = [sys.executable, "-m", "daq", "analyze", "/dev/stdin", "--json"]
    result = subprocess.run(command, input=(data / "neyer.csv").read_bytes(), capture_output=True, check=True)
    assert json.loads(result.stdout)["n"] == 20


def test_two_sheets_of_one_workbook_are_compared_and_one_sheet_is_not(daq, data, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "lots.xlsx"
    for name in ("neyer", "3pod"):
        sheet = book.create_sheet(name)
        for row in np.loadtxt(data / f"{name}.csv", delimiter=",", skiprows=1).tolist():
            sheet.append(row)
    book.save(path)
    found = daq("compare", path, path, "--sheet", "neyer", "--second-sheet", "3pod", "--json").json
    assert [lot["n"] for lot in found["lots"]] == [20, 30]
    assert "--second-sheet" in daq("compare", path, path, "--sheet", "neyer", "--sheet", "3pod").err


def test_the_report_of_a_table_keeps_its_title(daq, table):
    path = table("Lot 7 at 23 °C\nOperator:,KL\nlevel,fired\n1,0\n2,1\n")
    daq("report", path)
    assert "Lot 7 at 23 °C; Operator: KL" in path.with_suffix(".html").read_text(encoding="utf-8")
