"""The main job, from the command line, against the simulators' truth file."""

import csv
import io
import json

import pytest

from tests import commands
from tests.rig import daq
from tests.truth import assert_rows_match, by_device


def test_the_demo_runs_thirty_devices_and_its_record_tells_the_truth(tmp_path):
    shown = daq("demo", "--exit", "--seed", 7, "--out", tmp_path).stdout
    record = tmp_path / "session.daq"
    truth = [json.loads(line) for line in (tmp_path / "truth.jsonl").read_text().splitlines()]
    rows = json.loads(commands.daq("export", record, "--format", "json"))

    assert [row["position"] for row in rows] == list(range(1, 31))
    assert all(len(stimuli) == 1 for stimuli in by_device(truth).values())
    assert truth[0]["position"] == 0, "the dummy load comes first"
    assert_rows_match(rows, truth)
    for row in rows:
        true = by_device(truth)[row["device"]][0]
        assert row["level_A"] == row["current_A"] != row["asked_level_A"]
        assert row["time_to_function_s"] == pytest.approx(true["time_to_function_s"], abs=10e-6)

    analysis = commands.daq_json("analyze", record)
    assert (analysis["n"], analysis["fires"]) == (30, sum(line["fired"] for line in truth))
    assert f"{analysis['median']['estimate']:.3g} A" in shown
    assert "Safe to open" in shown.splitlines()[-1]

    table = list(csv.DictReader(io.StringIO(commands.daq("export", record, "--format", "csv"))))
    assert [row["outcome"] for row in table] == [row["outcome"] for row in rows]
    assert commands.daq_json("verify", record)["hash"] in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert [path.name for path in tmp_path.glob("*session.daq*")] == ["session.daq"]
    log = [
        json.loads(line) for line in (tmp_path / "session.log.jsonl").read_text(encoding="utf-8").splitlines()
    ]
    assert sum(entry["event"] == "shot" for entry in log) == 30

    before = record.read_bytes()
    assert "never overwritten" in daq("demo", "--exit", "--out", tmp_path, status=2).stderr
    assert record.read_bytes() == before


def test_a_fault_ends_the_demo_with_what_happened_the_state_and_what_to_do(tmp_path):
    *_, problem, state = daq(
        "demo", "--exit", "--out", tmp_path, "--fault", "door-open@3", status=1
    ).stdout.splitlines()
    assert "door loop is open" in problem
    assert "To resume" in problem
    assert "Safe to open" in state
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--plan", "nayer"], 'Did you mean "neyer"'),
        (["--fault", "door@3"], "door-open"),
        (["--broker", "localhost"], "mqtt://HOST:PORT"),
    ],
)
def test_a_mistake_in_the_demo_leaves_nothing_behind(daq, tmp_path, arguments, words):
    refused = daq("demo", "--exit", "--out", tmp_path / "out", *arguments)
    assert (refused.status, words in refused.err) == (2, True)
    assert not (tmp_path / "out").exists()
