"""From an unknown lot to a firing likelihood, on a lot whose τ is a tenth of the example's."""

import shutil
import sqlite3
from contextlib import closing
from itertools import pairwise
from statistics import fmean

import numpy as np
import pytest

from daq.config.examples import SIMULATED_BENCH
from daq.errors import DaqError, InputError
from daq.stats.width_power import FeasibleRegion
from daq.stats.width_power_design import choose_levels
from daq.testing.lab import edited
from tests.commands import daq, daq_json
from tests.procedures.lots import TEN_TIMES_FASTER, run_session, true_values
from tests.report.records import Page


@pytest.fixture(scope="module")
def labs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lot")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DAQ_STATE_DIR", str(folder))
        return [run_session(TEN_TIMES_FASTER, plan, folder / plan, 1) for plan in ("ramp", "pulse-train")]


@pytest.fixture
def records(labs):
    return [lab.record for lab in labs]


def test_the_chain_recovers_the_truth_and_its_plan_runs_unedited(labs, records, tmp_path):
    ramp, train = labs
    plan = tmp_path / "plan.toml"
    proposal = daq_json("propose", *records, "--out", plan, "--devices-per-group", 1)
    true_R = fmean(true_values(ramp, "thermal_resistance_C_per_W"))
    true_C = fmean(true_values(train, "heat_capacity_J_per_C"))
    assert proposal["thermal_resistance_C_per_W"]["mean"] == pytest.approx(true_R, rel=0.005)
    assert proposal["heat_capacity_J_per_C"]["mean"] == pytest.approx(true_C, rel=0.02)
    assert proposal["tau_s"] == pytest.approx(true_R * true_C, rel=0.02)
    assert proposal["tau_lower_s"] < 5.34e-3 < proposal["tau_upper_s"]

    lab = run_session(TEN_TIMES_FASTER, plan, tmp_path, 2)
    assert max(true_values(lab, "tau_s")) < proposal["tau_longest_s"]
    pairs = [(a, b) for a, b in pairwise(lab.truth()) if a["position"] == b["position"] > 0]
    assert min((b["start_s"] - a["start_s"] - a["width_s"]) / a["tau_s"] for a, b in pairs) >= 5
    answer = daq_json("likelihood", lab.record, "--width", "10 us", "--power", "1 W", "--period", "1 ms")
    # A pulse of τ/20 loses 2.5 % of its heat, and ten steps do not quite average out.
    assert answer["beta_J"] == pytest.approx(1.02 * fmean(true_values(lab, "firing_energy_J")), rel=0.025)
    assert "simulated instruments" in answer["warnings"][0]
    assert answer["stacking_factor"] == pytest.approx(1 / (1 - np.exp(-1e-3 / proposal["tau_longest_s"])))


@pytest.mark.parametrize(("which", "result"), [(0, "mean thermal resistance"), (1, "mean heat capacity")])
def test_the_report_of_a_real_record(labs, tmp_path, which, result):
    daq("report", labs[which].record, "--out", tmp_path)
    page = Page(tmp_path / "session.html")
    assert "Simulated bench" in page.top
    assert result in page.top
    assert page.tags.count("img") == 2
    shots = [row for row in page.rows if len(row) > 7]
    assert len(shots) == sum(line["position"] > 0 for line in labs[which].truth())


@pytest.mark.parametrize(
    "changes", [{"limits.max_current": "1.5 A"}, {"limits.max_current": "0.4 A", "limits.min_width": "1 ms"}]
)
def test_a_bench_that_is_too_weak(records, tmp_path, changes):
    bench, plan = tmp_path / "bench.toml", tmp_path / "plan.toml"
    changes = changes | {"dummy_load.current": "0.3 A"}
    bench.write_text(edited(SIMULATED_BENCH.read_text(encoding="utf-8"), changes), encoding="utf-8")
    with pytest.raises(DaqError, match="stronger amplifier"):
        daq("propose", *records, "--bench", bench, "--out", plan)
    assert not plan.exists()


def test_swapped_records_are_refused(records):
    with pytest.raises(InputError, match="ramp record first"):
        daq("propose", *reversed(records))


def test_a_file_is_never_overwritten(records):
    before = records[0].read_bytes()
    with pytest.raises(InputError, match="not overwritten"):
        daq("propose", *records, "--out", records[0])
    assert records[0].read_bytes() == before


def test_a_changed_record_is_refused(records, tmp_path):
    changed = shutil.copy(records[0], tmp_path)
    with closing(sqlite3.connect(changed)) as database, database:
        database.execute("UPDATE events SET data = replace(data, '322', '422') WHERE seq = 1")
    with pytest.raises(DaqError, match="not as it was written"):
        daq("propose", changed, records[1])
    with pytest.raises(DaqError, match="not as it was written"):
        daq("likelihood", changed)


@pytest.mark.parametrize("spread", [0.01, 0.19, 0.6])
@pytest.mark.parametrize("region", [(2e-4, 2.67e-3, 144), (2e-4, 2.67e-3, 20), (2e-4, 2.67e-4, 1000)])
def test_levels_are_evenly_spaced_and_every_pulse_can_be_made(spread, region):
    shortest_s, longest_s, highest_W = region
    levels = choose_levels(0.0118, spread * 0.0118, 11, FeasibleRegion(*region), shortest_pulse_s=1e-4)
    for values in (levels.widths_s, levels.powers_W):
        assert np.diff(values) == pytest.approx([(values[-1] - values[0]) / 4] * 4, rel=0.1)
    assert shortest_s <= levels.widths_s[0] < levels.widths_s[-1] <= longest_s
    assert all(
        shortest_s <= 0.0118 / power_W * (1 + 1e-9) <= longest_s * (1 + 1e-6) for power_W in levels.powers_W
    )
    assert max(levels.ceiling_J / levels.widths_s[0], levels.powers_W[-1]) <= highest_W * (1 + 1e-9)
    assert levels.start_J / levels.powers_W[-1] >= 1e-4 * (1 - 1e-9)
    assert levels.start_J < 0.0118 < levels.ceiling_J
