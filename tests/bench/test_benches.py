"""Benches other than the example: other instruments, other wiring, a small fixture, a single chamber."""

import sys

import pytest

from daq.bench import firing
from daq.record.export import device_rows
from tests.rig import daq, run_arguments
from tests.truth import BROKEN_WIRING, assert_is_off, assert_rows_match, by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s", "web": None}
FOUR = {"test.devices": 4}


@pytest.mark.parametrize(
    "bench",
    [
        {"generator.driver": "agilent-33220a", "meter.driver": "keysight-3446xa"},
        {"meter.driver": "keithley-2000", "scope.sensor": None},
        {"meter.driver": "keithley-dmm6500", "amplifier.gain": "5 V/V"},
        {
            "amplifier.driver": "analogue",
            "amplifier.address": None,
            "amplifier.gain": "5 V/V",
            "clock_speed": 1,
        },
    ],
    ids=lambda bench: "+".join(str(value) for value in bench.values()),
)
@pytest.mark.usefixtures("unanalysed")
def test_other_instruments_give_the_same_truth(make_simulated_bench, processes, bench):
    lab = make_simulated_bench(QUICK | bench, faults=["fired-short@2"])
    plan = lab.plan("neyer", FOUR)
    if "amplifier.driver" in bench:
        # Nothing can vouch for an amplifier with no remote control, so it takes the typed word.
        assert "these are not: amplifier" in lab.run(plan).message
        terminal = processes.start_at_terminal(*run_arguments(lab, plan, yes=False))
        terminal.answer("Type ARM", "ARM")
        terminal.finish()
    else:
        assert lab.run(plan).complete
    rows = device_rows(lab.session())
    assert len(rows) == 4
    assert_rows_match(rows, lab.truth())
    assert not lab.witnessed(*BROKEN_WIRING)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")
def test_the_meter_on_a_serial_port(make_simulated_bench, tmp_path):
    serial = {"data_bits": 8, "parity": "none"}
    lab = make_simulated_bench(
        QUICK | {"meter.address": f"ASRL{tmp_path}/meter::INSTR", "meter.serial": serial}
    )
    assert lab.run(lab.plan("neyer", FOUR)).complete
    assert_rows_match(device_rows(lab.session()), lab.truth())


@pytest.mark.parametrize(("rating", "test_current_A"), [("250 mA", 0.01), ("99 mA", 0.001), ("9 mA", 0.0001)])
def test_the_dmm6500_uses_10_mA_only_if_the_rating_allows(make_simulated_bench, rating, test_current_A):
    lab = make_simulated_bench(QUICK | {"meter.driver": "keithley-dmm6500"})
    lab.run(lab.plan("resistance", {"test.devices": 2, "device.rated_no_fire_current": rating}))
    assert {(seen["current_A"], seen["autorange"]) for seen in lab.witnessed("metered")} == {
        (test_current_A, False)
    }


@pytest.mark.parametrize(("pull_in_s", "least_s"), [(firing.WATCHDOG_PULL_IN_S, 0.45), (2.0, 1.95)])
def test_the_watchdog_has_its_time_of_heartbeat_before_the_first_trigger(
    make_simulated_bench, monkeypatch, pull_in_s, least_s
):
    # The check's own readings take about as long as the usual wait, so only a longer one is sure to show it.
    monkeypatch.setattr(firing, "WATCHDOG_PULL_IN_S", pull_in_s)
    lab = make_simulated_bench(QUICK | {"clock_speed": 1, "misfire_wait": "0.1 s"})
    lab.run(lab.plan("resistance", {"test.devices": 2, "device.time_constant": "1 ms"}))
    assert lab.truth()[0]["monotonic_s"] - lab.witnessed("heartbeat")[0]["monotonic_s"] >= least_s


def test_a_doubling_load_setting_is_found_on_the_dummy_load(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"generator.load": "50 ohm"})
    assert 'generator.load = "high-Z"' in daq("check", lab.bench_file, "--yes", status=1).stderr
    ending = lab.run(lab.plan())
    assert "doubles the voltage" in ending.message
    assert [(line["position"], round(line["current_A"])) for line in lab.truth()] == [(0, 2), (0, 2)]
    assert_is_off(lab)


@pytest.mark.parametrize(
    ("before", "after", "item"),
    [
        ('gain = "2 A/V"', 'gain = "2.2 A/V"', "gain"),
        ('"0.1 V/V"', '"0.12 V/V"', "probes"),
        ('"25 us"', '"5 us"', "rise time"),
        ('resistance = "1 ohm"', 'resistance = "1.4 ohm"', "dummy load"),
    ],
)
def test_the_check_fails_a_bench_that_is_not_as_its_file_says(make_simulated_bench, before, after, item):
    lab = make_simulated_bench(QUICK)
    lab.bench_file.write_text(lab.bench_file.read_text().replace(before, after))
    assert f"failed its check. {item}:" in lab.run(lab.plan()).message
    assert not by_device(lab.truth())


def test_the_check_names_instruments_warns_of_calibration_and_fires_only_when_armed(make_simulated_bench):
    lab = make_simulated_bench(
        QUICK | {"meter.calibration_due": "2020-01-31", "scope.calibration_due": "2999-01-01"}
    )
    unarmed = daq("check", lab.bench_file, lab.plan(), status=1)
    assert "not proven" in unarmed.stderr
    assert "34401A" in unarmed.stdout
    assert not lab.truth()

    shown = daq("check", lab.bench_file, lab.plan(), "--yes").stdout
    assert shown.count("overdue") == 1
    assert "meter's calibration is overdue" in shown
    assert "passed its check" in shown
    assert [line["position"] for line in lab.truth()] == [0]


def test_an_absent_or_wrong_instrument_is_named_with_its_address(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"meter.driver": "keithley-2000", "simulation.real": ["scope"]})
    text = lab.bench_file.read_text().replace("keithley-2000", "keysight-34401a")
    lab.bench_file.write_text(text.replace("127.0.0.1::0::", "127.0.0.1::1::"))
    said = daq(*run_arguments(lab, lab.plan()), status=1).stderr
    assert lab.simulators.addresses["meter"] in said
    assert '"keithley-2000" fits' in said
    assert "daq simulate" not in said
    assert "TCPIP0::127.0.0.1::1::SOCKET: nothing listens" in said
    assert not lab.record.exists()


def reload(lab, load):
    lab.simulators.operate("door open")
    assert_is_off(lab)
    lab.simulators.operate(f"load {load}")
    assert "door loop is open" in daq("arm", "--operator", "tester", "--yes", status=1).stderr
    lab.simulators.operate("door close")


@pytest.mark.usefixtures("unanalysed")
def test_more_devices_than_the_fixture_holds_means_a_safe_stop_and_a_reload(make_simulated_bench, processes):
    lab = make_simulated_bench(QUICK | {"selector.positions": "101:103"})
    running = processes.start(*run_arguments(lab, lab.plan("neyer", {"test.devices": 5})))
    running.wait_to_say("Waiting for the door")
    assert list(by_device(lab.truth())) == [1, 2, 3]
    assert "door has not been opened" in daq("arm", "--operator", "tester", "--yes", status=1).stderr
    reload(lab, 2)
    running.finish()
    rows = device_rows(lab.session())
    assert [(row["load"], row["position"]) for row in rows] == [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2)]
    assert_rows_match(rows, lab.truth())


@pytest.mark.usefixtures("unanalysed")
def test_a_single_chamber_is_loaded_and_armed_for_each_device(make_simulated_bench, processes):
    lab = make_simulated_bench(QUICK | {"selector": None, "cable_resistance": "0.18 ohm"})
    plan = lab.plan("pulse-train", {"test.devices": 2, "steps.step": "3 mJ"})
    running = processes.start(*run_arguments(lab, plan))
    for stop, load in enumerate(["dummy", 1, 2], start=1):
        running.wait_to_say("Waiting for the door", times=stop)
        reload(lab, load)
    running.finish()
    assert_rows_match(device_rows(lab.session()), lab.truth())
    assert list(by_device(lab.truth())) == [1, 2]
    assert sum(event.fact.kind == "armed" for event in lab.session().events) == 3
    assert not lab.witnessed(*BROKEN_WIRING)


def test_a_device_left_in_a_single_chamber_is_not_taken_for_the_dummy_load(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"selector": None, "cable_resistance": "0.18 ohm"})
    lab.simulators.operate("load 1")
    assert "and no device" in daq("check", lab.bench_file, "--yes", status=1).stderr
    assert not lab.truth()
