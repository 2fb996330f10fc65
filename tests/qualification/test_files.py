"""Which of the files that a user names count, and how often."""

import json
import shutil
from pathlib import Path

import pytest

from tests.qualification.lots import ALL_FIRE, curve, specification

RELEASED = Path(__file__).parents[1] / "record" / "format-1.daq"
WARM = ALL_FIRE | {"current": "5 A", "temperature": "22 C"}
RESISTANCE = {"kind": "resistance", "min": "1.7 ohm", "max": "2.3 ohm"}


@pytest.fixture
def record(tmp_path):
    (tmp_path / "lot").mkdir()
    return Path(shutil.copy(RELEASED, tmp_path / "lot" / "a.daq"))


def test_an_export_counts_once_though_it_is_sorted_or_older_than_a_correction(daq, judge, record):
    header, *rows = daq("export", record).out.splitlines(keepends=True)
    export, devices = header + "".join(reversed(rows)), judge(WARM, record)["devices"]
    assert judge(WARM, record, export)["devices"] == devices > 0
    survivor = next(row.split(",")[0] for row in rows if ",no-fire," in row)
    why = ["--outcome", "fire", "--operator", "Ann", "--reason", "inspected"]
    assert daq("correct", record, "--device", survivor, *why).status == 0
    assert judge(WARM, record, export)["devices"] == devices


@pytest.mark.parametrize("outcome", ["no-fire", "dud", "unknown"])
def test_an_export_that_contradicts_its_record_is_a_question(daq, table, record, outcome):
    edited = table(daq("export", record).out.replace(",fire,", f",{outcome},", 1))
    result = daq("qualify", table(specification(WARM), "s.toml"), record, edited)
    assert result.status == 2
    assert "the same devices" in result.err


def test_batches_of_named_devices_add_up(judge):
    def batch(serials):
        return "Serial,Current (A),Result\n" + "".join(f"S{each},1.2,fire\n" for each in serials)

    requirement, flags = ALL_FIRE | {"reliability": 0.9, "temperature": None}, ["--width", "2 ms"]
    assert judge(requirement, batch(range(15)), batch(range(15, 29)), flags=flags)["verdict"] == "pass"
    assert judge(requirement, batch(range(15)), batch(range(14, 28)), flags=flags)["verdict"] == "not shown"


def test_a_table_beside_a_folders_records_is_not_passed_over_in_silence(judge, record):
    (record.parent / "retest.csv").write_text(curve(1.1, 0.04))
    assert "retest.csv" in judge(WARM, record.parent)["deviations"]
    record.unlink()
    assert judge(ALL_FIRE, record.parent)["verdict"] == "fail"


def test_a_history_counts_copies_and_exports_once(daq, table, record):
    export = daq("export", record).out
    alone = daq("history", record, "--json").json["charts"]
    assert daq("history", record, table(export, "a.csv"), "--json").json["charts"] == alone
    copies = [table(curve(0.8, 0.04), name) for name in ("b.csv", "c.csv")]
    assert len(daq("history", *copies, "--json").json["lots"]) == 1


@pytest.mark.parametrize(("last", "verdict"), [("2290", "pass"), ("2310", "fail")])
def test_a_table_of_resistances_alone_is_judged(judge, last, verdict):
    text = f"Serial,Resistance (mΩ)\nA1,2000\nA2,1950\nA3,2040\nA4,{last}\n"
    found = judge(RESISTANCE, text, text)
    assert (found["verdict"], found["devices"]) == (verdict, 4)
    assert ("device A4" in found["reason"]) == (verdict == "fail")


def test_of_two_copies_the_one_with_resistances_is_kept(judge):
    bare = "Current (A),Result\n" + "1.2,fire\n" * 5
    full = "Current (A),Result,Resistance (ohm)\n" + "1.2,fire,2.4\n" * 5
    assert judge(RESISTANCE, bare, full)["verdict"] == "fail"


def test_a_resistance_that_is_no_number_is_refused(daq, table):
    text = (
        "Device,Resistance (ohm)\n" + "".join(f"{n},{2 + n / 100}\n" for n in range(20)) + "20,OL\n21,2.0\n"
    )
    result = daq("qualify", table(specification(RESISTANCE), "s.toml"), table(text))
    assert result.status == 2
    assert "line 22" in result.err


def test_a_character_that_no_font_has_is_named(daq, table, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    spec = table(specification(RESISTANCE, number="Ж批"), "s.toml")
    result = daq("qualify", spec, table(curve(0.8, 0.04)), "--json", "--out", tmp_path / "q.pdf")
    assert "has 批, so" in result.err
    assert json.loads(result.out)["part"] == "Ж批"
