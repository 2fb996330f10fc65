"""`daq history`, on lots whose true curves are known."""

import os

import numpy as np
import pytest

from daq.stats.control_limits import control_limits
from tests.qualification.lots import curve
from tests.report.records import Page


def test_only_a_lot_that_moved_under_like_conditions_is_flagged(daq, table, tmp_path):
    lots = [(0.8, 0.04, 2), (0.803, 0.04, 2), (0.798, 0.04, 2), (0.801, 0.04, 2), (1.5, 0.08, 1)]
    lots += [(0.86, 0.04, 2), (0.8, 0.1, 2), (0.8, 0.04, 2)]
    files = []
    for number, (mu, sigma, width_ms) in enumerate(lots, 1):
        files.append(table(curve(mu, sigma, lot=f"L{number}", width_ms=width_ms), f"{number}.csv"))
        os.utime(files[-1], (1e9 + number, 1e9 + number))
    found = daq("history", *reversed(files), "--json", "--out", tmp_path / "h.html").json
    assert {lot["lot"]: lot["moved"] for lot in found["lots"] if lot["moved"]} == {
        "L6": ["50 % level, 2 ms at −35 °C"],
        "L7": ["σ, 2 ms at −35 °C"],
    }
    alike = [mu for mu, _, width_ms in lots if width_ms == 2]
    assert [point["value"] for point in found["charts"][0]["points"]] == pytest.approx(alike, rel=1e-3)
    assert "2 have moved: L6, L7" in Page(tmp_path / "h.html").text


@pytest.mark.parametrize("between_lots", [0, 2])
def test_like_lots_seldom_fall_outside_their_limits(between_lots):
    random, outside = np.random.default_rng(0), []
    for _ in range(100):
        values = random.normal(0, np.hypot(1, between_lots), 23)
        limits = control_limits(values, np.ones(23))
        outside += [not each.hold(value) for each, value in zip(limits[3:], values[3:], strict=True)]
    assert np.mean(outside) < 0.01


def test_a_folder_with_no_record_is_refused(daq, tmp_path):
    result = daq("history", tmp_path)
    assert result.status == 2
    assert "holds no record" in result.err
