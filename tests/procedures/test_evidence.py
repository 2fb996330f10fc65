"""No fault, abort or weak stimulus turns a lot that should fail into one that passes (rule 11)."""

import pytest

from daq.bench.clock import Clock
from daq.procedures import findings
from daq.record.correction import correct
from daq.record.events import Corrected, Remeasured, Shot
from daq.testing.lab import edited
from tests.truth import by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s"}
ONE = {"test.devices": 1, "no_fire.dwell": "5 s"}


def values(lab):
    return findings(lab.session()).values


def inspect(lab, device, outcome):
    correct(lab.record, Corrected(device=device, outcome=outcome, operator="tester", reason="inspected"))


def test_a_device_that_fires_in_an_aborted_dwell_fails_the_lot(make_simulated_bench, monkeypatch):
    lab, wait_until = make_simulated_bench(QUICK | {"clock_speed": 50}, seed=10), Clock.wait_until

    async def abort_in_the_dwell(clock, moment):
        if moment > clock.now() + 3:
            await wait_until(clock, clock.now() + 0.5)
            lab.service.request("abort", "test")
        await wait_until(clock, moment)

    plan = lab.plan("acceptance", {"test.devices": 1, "no_fire.current": "400 mA"})
    with monkeypatch.context() as patched:
        patched.setattr(Clock, "wait_until", abort_in_the_dwell)
        assert "Aborted" in lab.run(plan).message
    assert by_device(lab.truth())[1][0]["fired"]
    assert values(lab)["verdict"] != "pass"

    lab.run(plan)
    assert values(lab)["verdict"] == "fail"
    assert list(by_device(lab.truth())) == [1]


def meter_hangs_at_the_all_fire_pulse(make_simulated_bench, changes, **options):
    def hang(event):
        if event["kind"] == "trigger" and event["devices"] == [1] and by_device(lab.truth()):
            lab.simulators.operate("hang meter")

    lab = make_simulated_bench(
        QUICK | {"meter.timeout": "1 s"} | options.pop("bench", {}), on_witness=hang, **options
    )
    plan = lab.plan("acceptance", ONE | changes)
    assert not lab.run(plan).complete
    lab.simulators.operate("repair")
    return lab, plan


@pytest.mark.parametrize(("changes", "faults"), [({}, ["dud@1"]), ({"all_fire.current": "1 A"}, [])])
def test_a_failure_survives_the_loss_of_the_meter(make_simulated_bench, changes, faults):
    lab, plan = meter_hangs_at_the_all_fire_pulse(make_simulated_bench, changes, faults=faults)
    assert values(lab)["verdict"] != "pass"
    lab.run(plan)
    assert values(lab)["verdict"] == "fail"
    inspect(lab, 1, "dud")
    assert values(lab)["verdict"] == "fail"


def test_a_good_device_is_measured_again_and_passes_with_no_spare(make_simulated_bench):
    lab, plan = meter_hangs_at_the_all_fire_pulse(make_simulated_bench, {})
    assert (values(lab)["verdict"], values(lab)["unsettled"]) == ("incomplete", [1])
    assert lab.run(plan).complete
    assert values(lab)["verdict"] == "pass"
    assert [each.result.bridge for each in lab.session().facts(Remeasured)] == ["open"]
    assert list(by_device(lab.truth())) == [1]


def test_spares_do_not_pass_a_lot_while_a_device_is_unsettled(make_simulated_bench):
    lab = make_simulated_bench(QUICK)
    plan = lab.plan("acceptance", ONE)
    assert lab.run(plan).complete
    inspect(lab, 1, "unknown")
    assert "cannot pass until" in lab.run(plan).message
    assert list(by_device(lab.truth())) == [1, 2]
    assert values(lab)["verdict"] == "incomplete"
    assert findings(lab.session(), exclude=[1]).values["verdict"] == "incomplete"
    inspect(lab, 1, "dud")
    assert values(lab)["verdict"] == "fail"


def weak_bench(make_simulated_bench):
    """Its amplifier gives 2.3 % less than its file says, and its lot fires at about 1 A."""
    lot = {"simulation.dc_firing_current": "0.99 A", "simulation.dc_firing_current_spread": "0.1 %"}
    lab = make_simulated_bench(QUICK | lot)
    text = edited(lab.bench_file.read_text(encoding="utf-8"), {"amplifier.gain": f"{2 / 0.977} A/V"})
    lab.bench_file.write_text(text, encoding="utf-8")
    return lab


def test_a_low_gain_is_trimmed_so_that_the_dwell_is_no_weaker_than_specified(make_simulated_bench):
    lab = weak_bench(make_simulated_bench)
    lab.run(lab.plan("acceptance", ONE | {"no_fire.current": "1 A"}))
    (dwell,) = by_device(lab.truth())[1]
    assert dwell["current_A"] == pytest.approx(1.01, abs=0.005)
    assert values(lab)["verdict"] == "fail"


def test_a_report_states_what_was_delivered(make_simulated_bench):
    lab = weak_bench(make_simulated_bench)
    lab.run(lab.plan("acceptance", ONE | {"no_fire.current": "0.5 A"}))
    dwell, pulse = by_device(lab.truth())[1]
    assert dwell["current_A"] > 0.5
    assert pulse["current_A"] < 3.5
    delivered = values(lab)["delivered"]
    assert delivered["no_fire"]["current_A"]["min"] == pytest.approx(dwell["current_A"], rel=0.003)
    assert delivered["all_fire"]["current_A"]["max"] == pytest.approx(pulse["current_A"], rel=0.003)
    assert "within 1 %" in findings(lab.session()).method


def test_a_correction_reopens_a_lot_that_failed_early(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["dud@2"])
    plan = lab.plan("acceptance", ONE | {"test.devices": 3})
    assert "has failed" in lab.run(plan).message
    inspect(lab, 2, "fire")
    assert values(lab)["verdict"] == "incomplete"
    assert lab.run(plan).complete
    assert (values(lab)["verdict"], values(lab)["n"]) == ("pass", 3)
    assert any("tester" in warning for warning in findings(lab.session()).warnings)


def test_a_dud_voids_the_all_fire_level_though_its_trace_is_clipped_or_it_is_left_out(make_simulated_bench):
    lab = make_simulated_bench(QUICK, faults=["dud@1", "scope-clipped@1"])
    staircase = {"design": {"name": "bruceton", "start": "3 A", "step": "100 mA"}, "test.devices": 1}
    plan = lab.plan("neyer", staircase)
    assert not lab.run(plan).complete
    assert lab.run(plan).complete
    assert by_device(lab.truth())[1][0]["dud"]
    for exclude in ([], [1]):
        assert findings(lab.session(), exclude=exclude).data.analysis.duds == 1
    inspect(lab, 1, "fire")
    assert findings(lab.session()).data.analysis.duds == 0


def test_a_result_with_no_sensor_says_that_a_dud_would_count_as_fired(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"scope.sensor": None}, faults=["dud@1"])
    lab.run(lab.plan("acceptance", ONE))
    assert any("so would a dud" in warning for warning in values(lab)["warnings"])
    inspect(lab, 1, "dud")
    assert values(lab)["verdict"] == "fail"
    assert not any("sensor" in warning for warning in values(lab)["warnings"])


def test_a_fast_part_passes_under_a_pulse_far_too_long_to_show_its_width(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"clock_speed": 1000})
    changes = {"test.devices": 2, "no_fire": None, "all_fire.width": "5 s", "limits.max_width": "5 s"}
    assert lab.run(lab.plan("acceptance", changes)).complete
    assert [shot.width_s for shot in lab.session().facts(Shot)] == [None, None]
    assert all(line["fired"] for lines in by_device(lab.truth()).values() for line in lines)
    assert values(lab)["verdict"] == "pass"
