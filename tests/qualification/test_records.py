"""From a specification, through its plans and the simulated bench, to the document."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from daq.config.examples import SIMULATED_BENCH, example_specification
from daq.procedures import read_plan
from tests import rig
from tests.qualification.lots import ALL_FIRE, NO_FIRE, curve, specification
from tests.report.records import Page

RESISTANCE = {"kind": "resistance", "min": "1.05 ohm", "max": "1.85 ohm"}
# Four devices with no failure show this, since 0.6⁴ is below 0.2.
FEW = {"reliability": 0.6, "confidence": 0.8}
DWELL = NO_FIRE | FEW | {"current": "200 mA", "width": "1 s"}
PULSE = ALL_FIRE | FEW | {"current": "3.5 A", "width": "5 ms", "max_time_to_function": "3 ms"}
SQUIB = {"time_constant": "120 ms", "allows_repeated_exposure": True}
RELEASED = Path(__file__).parents[1] / "record" / "format-1.daq"


def plans(daq, spec, folder, *flags):
    found = daq("plan", spec, "--bench", SIMULATED_BENCH, "--out", folder, "--json", *flags).json
    return [each | {"plan": read_plan(folder / each["file"]).plan} for each in found["plans"]]


def test_a_lot_from_its_specification_to_its_document(daq, table, judge, make_simulated_bench, tmp_path):
    spec = table(specification(RESISTANCE, DWELL, PULSE, **SQUIB), "part.toml")
    (planned,) = plans(daq, spec, tmp_path, "--lot", "<b>7</b> #x")
    assert (planned["method"], planned["devices"]) == ("count of trials", 4)
    lab = make_simulated_bench({"clock_speed": 1000})
    assert lab.run(tmp_path / planned["file"], attended=True).complete

    assert daq("qualify", spec, lab.record, "--out", tmp_path / "q.html").status == 0
    page = Page(tmp_path / "q.html")
    assert "b" not in page.tags
    for words in ("<b>7</b> #x", "IN-200", "Simulated", "Approved by", lab.session().hash):
        assert words in page.text

    assert judge(DWELL | {"temperature": "-35 C"}, lab.record)["verdict"] == "not shown"
    assert judge(DWELL | {"current": "205 mA"}, lab.record)["verdict"] == "not shown"
    assert judge(PULSE | {"temperature": "85 C"}, lab.record)["verdict"] == "not shown"
    slowest_s = max(line["time_to_function_s"] or 0 for line in lab.truth())
    assert judge(PULSE | {"max_time_to_function": f"{0.97 * slowest_s} s"}, lab.record)["verdict"] == "fail"
    assert judge(RESISTANCE | {"max": "1.2 ohm"}, lab.record)["verdict"] == "fail"
    copy = Path(shutil.copy(lab.record, tmp_path / "copy.daq"))
    assert judge(DWELL, lab.record, copy)["devices"] == 4

    other = table(specification(DWELL, number="IN-300"), "other.toml")
    assert "--same-part" in daq("qualify", other, lab.record).err

    for outcome, verdict in (("unknown", "not shown"), ("dud", "fail")):
        why = ["--operator", "Ann", "--reason", "inspected"]
        assert daq("correct", lab.record, "--device", 2, "--outcome", outcome, *why).status == 0
        found = judge(PULSE, lab.record, copy)
        assert found["verdict"] == verdict
        assert "by Ann: inspected" in found["deviations"]

    with closing(sqlite3.connect(copy)) as database, database:
        database.execute("UPDATE events SET time = '2020' WHERE seq = 5")
    refused = daq("qualify", spec, copy)
    assert refused.status == 2
    assert "hash chain is broken" in refused.err


def test_a_released_record_of_short_pulses_says_nothing_of_a_long_dwell(judge):
    found = judge(NO_FIRE | {"temperature": "22 C"}, RELEASED)
    assert found["verdict"] == "not shown"
    assert "pulses of 10 s or longer" in found["reason"]


def test_the_pdf_of_a_table(daq, table, tmp_path):
    spec = table(specification(ALL_FIRE, NO_FIRE, number="#panic() $x"), "s.toml")
    result = daq("qualify", spec, table(curve(0.8, 0.04)), "--out", tmp_path / "q.pdf", "--json")
    assert (result.status, json.loads(result.out)["verdict"]) == (1, "not shown")
    assert (tmp_path / "q.pdf").read_bytes().startswith(b"%PDF")


def test_the_guesses_of_the_airbag_example_hold_its_simulated_lot(daq, tmp_path):
    cold, hot = (each["plan"] for each in plans(daq, example_specification("airbag"), tmp_path))
    for plan, temperature_C, width_s in ((cold, -35, 2e-3), (hot, 85, 10)):
        assert (plan.lot.ambient_C, plan.test.width_s, plan.lot.part) == (temperature_C, width_s, "IN-200")
        low, high = (float(getattr(plan.design, end).removesuffix(" mA")) for end in ("low", "high"))
        assert low < 780 * ((322 - temperature_C) / 300) ** 0.5 < high


def test_each_requirement_gets_the_test_with_the_fewest_devices(daq, tmp_path):
    spec = example_specification("one-amp")
    dwell, pulse = plans(daq, spec, tmp_path / "a")
    # 0.9^29 is the first power below 0.05.
    assert (dwell["method"], dwell["devices"], pulse["method"]) == ("count of trials", 29, "sensitivity test")
    assert plans(daq, spec, tmp_path / "b", "--timed")[1]["plan"].design.name == "timed"
    assert daq("plan", spec, "--bench", SIMULATED_BENCH, "--out", tmp_path / "a", "--timed").status == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (specification(RESISTANCE, NO_FIRE), "part.time_constant: missing"),
        (specification(RESISTANCE, NO_FIRE | {"width": "20 min"}, **SQUIB), "limits.max_width"),
    ],
    ids=["no time constant", "beyond the bench"],
)
def test_what_cannot_be_planned_is_refused_and_nothing_is_written(daq, table, tmp_path, text, words):
    result = daq("plan", table(text, "s.toml"), "--bench", SIMULATED_BENCH, "--out", tmp_path / "plans")
    assert result.status == 2
    assert words in result.err
    assert not (tmp_path / "plans").exists()


def test_the_demo_of_a_specification_sets_each_temperature_and_reloads(table, tmp_path):
    text = specification(RESISTANCE, DWELL, PULSE, time_constant="120 ms")
    spec = table(text + '[simulation]\nresistance = "1.4 ohm"\nresistance_spread = "2 %"\n', "s.toml")
    assert "PASS." in rig.daq("demo", "--spec", spec, "--exit", "--out", tmp_path / "out").stdout
    assert (tmp_path / "out/qualification.pdf").read_bytes().startswith(b"%PDF")
    truth = map(json.loads, (tmp_path / "out/truth.jsonl").read_text().splitlines())
    rises_C = [each["firing_energy_J"] / each["heat_capacity_J_per_C"] for each in truth if each["position"]]
    assert rises_C == pytest.approx([322 - 85] * 4 + [322 + 35] * 4)
