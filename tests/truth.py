"""Compares a record with what the simulators saw."""

from collections import defaultdict

import pytest

BROKEN_WIRING = ("multiple_connected", "reconfigured_while_connected", "relay_moved_under_current")


def by_device(truth):
    stimuli = defaultdict(list)
    for line in truth:
        if line["position"]:
            stimuli[line["device"]].append(line)
    return dict(stimuli)


def true_outcome(line):
    return "fire" if line["fired"] else "dud" if line["dud"] else "no-fire"


def assert_rows_match(rows, truth):
    """`rows` are those of `daq export`."""
    stimuli = by_device(truth)
    exposed = [row for row in rows if row["stimuli"]]
    assert [row["device"] for row in exposed] == list(stimuli)
    for row in exposed:
        last = stimuli[row["device"]][-1]
        assert row["stimuli"] == len(stimuli[row["device"]])
        assert row["position"] == last["position"]
        assert row["outcome"] == true_outcome(last)
        assert row["resistance_ohm"] == pytest.approx(last["resistance_ohm"], rel=0.01)
        assert row["current_A"] == pytest.approx(last["current_A"], rel=0.01)
        assert row["energy_J"] == pytest.approx(last["energy_J"], rel=0.03)
        assert row["width_s"] == pytest.approx(last["width_s"], rel=0.03)
        assert row["power_W"] == pytest.approx(last["current_A"] ** 2 * last["resistance_ohm"], rel=0.03)


def assert_is_off(lab):
    now = lab.simulators.snapshot()
    assert (now["generator_output"], now["amplifier_output"], now["current_A"]) == (False, False, 0)
