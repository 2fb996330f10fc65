"""Sessions on the instruments that labs own, held against the truth file, and what is refused before one."""

import pytest

from daq.bench.bench import Bench
from daq.config.bench import read_bench
from daq.config.examples import FOLDER, example_plan
from daq.errors import InputError
from daq.procedures import read_plan
from daq.record.export import device_rows
from daq.service.admission import vet
from daq.testing.lab import edited
from drivers import registry
from tests.truth import BROKEN_WIRING, assert_is_off, assert_rows_match, by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "1 s", "web": None}
FOUR = {"test.devices": 4}
STANDARD, SOURCEMETER = FOLDER / "bench.toml", FOLDER / "bench-sourcemeter.toml"
SLOW_EDGES = {"limits.max_rise_time": "1.2 ms", "limits.min_width": "5 ms", "dummy_load.width": "50 ms"}
LONG = {"test.width": "100 ms", "limits.max_width": "100 ms", "design.low": "0.3 A", "design.high": "0.7 A"}
RELEASED_ROLES = """connect close make_safe least_peak_V initialise configure verify trigger switchable enable
test_currents_A read_ohm longest_record_s start awaits_trigger has_captured fetch switch closed_channels
read beat"""


def like(**models):
    return {f"simulation.stand_ins.{role}": {"like": model} for role, model in models.items()}


@pytest.mark.parametrize(
    ("example", "bench", "plan"),
    [
        (SOURCEMETER, {"scope.driver": "tektronix-mso"}, {}),
        (STANDARD, {"scope.driver": "rigol-dho"} | like(selector="keysight-daq970a"), {}),
        (
            STANDARD,
            {"scope.driver": "tektronix-mso"}
            | like(scope="tektronix-4000", amplifier="kepco-bop-1kw")
            | SLOW_EDGES,
            LONG | {"design.sigma_guess": "30 mA"},
        ),
    ],
    ids=["2461+mso5", "dho+daq970a", "mdo4000+bop1kw"],
)
def test_a_neyer_session_agrees_with_the_truth_file(make_simulated_bench, example, bench, plan):
    lab = make_simulated_bench(QUICK | bench, example=example)
    ending = lab.run(lab.plan("neyer", FOUR | plan))
    assert ending.complete, ending.message
    rows = device_rows(lab.session())
    assert {row["outcome"] for row in rows} == {"fire", "no-fire"}
    assert_rows_match(rows, lab.truth())
    assert not lab.witnessed(*BROKEN_WIRING, "line_lost")
    assert all(line["finite"] and not line["unread_settings"] for line in lab.truth())
    assert not lab.session().warnings


def test_a_record_that_the_scope_rounds_up_is_waited_for(make_simulated_bench):
    """The 60 s that are asked for become 100 s, which end long after the scope's timeout."""
    slow = {"scope.driver": "tektronix-mso", "scope.timeout": "1 s", "clock_speed": 30}
    lab = make_simulated_bench(QUICK | slow)
    weak = {"design.low": "0.1 A", "design.high": "0.2 A", "design.sigma_guess": "10 mA"}
    long = {"test.devices": 1, "test.width": "36 s", "limits.max_width": "36 s"}
    lab.run(lab.plan("neyer", weak | long))
    assert [row["outcome"] for row in device_rows(lab.session())] == ["no-fire"]


def test_drivers_with_only_the_released_methods_still_run(make_simulated_bench, monkeypatch):
    class Released:
        def __init__(self, driver):
            self._driver = driver

        def __getattr__(self, name):
            if name not in RELEASED_ROLES.split():
                raise AttributeError(name)
            return getattr(self._driver, name)

    create = registry.create
    monkeypatch.setattr(registry, "create", lambda *arguments: Released(create(*arguments)))
    lab = make_simulated_bench(QUICK)
    assert lab.run(lab.plan("neyer", {"test.devices": 2})).complete
    assert_rows_match(device_rows(lab.session()), lab.truth())


def test_a_slow_amplifier_fails_the_check_of_a_fast_bench(make_simulated_bench):
    lab = make_simulated_bench(QUICK | like(amplifier="kepco-bop-1kw"))
    assert "failed its check" in lab.run(lab.plan()).message
    assert not by_device(lab.truth())


@pytest.mark.parametrize("fault", ["door-open@2", "link-drop@2", "power-cycle@2", "setting-clipped@2"])
def test_a_fault_leaves_a_sourcemeter_off_and_no_device_exposed_twice(make_simulated_bench, fault):
    lab = make_simulated_bench(QUICK, example=SOURCEMETER, faults=[fault])
    assert not lab.run(lab.plan("neyer", FOUR)).complete
    assert_is_off(lab)
    exposed = {device: len(stimuli) for device, stimuli in by_device(lab.truth()).items()}
    assert exposed == ({1: 1, 2: 1} if fault == "link-drop@2" else {1: 1})


def test_a_session_through_ser2net_keeps_its_lease_and_records_the_warning(make_simulated_bench):
    lab = make_simulated_bench(QUICK | like(interlock="ser2net") | {"arming_lease": None})
    assert lab.run(lab.plan("neyer", FOUR)).complete
    (warning,) = lab.session().warnings
    assert "only every 1 s" in warning


def test_a_silent_ser2net_lets_the_lease_lapse_long_before_its_timeout(make_simulated_bench):
    def hang_at_the_first_device(event):
        if event["kind"] == "trigger" and event["devices"] == [1]:
            lab.simulators.operate("hang interlock")

    changes = QUICK | like(interlock="ser2net") | {"interlock.timeout": "4 s", "clock_speed": 1}
    lab = make_simulated_bench(
        changes | {"misfire_wait": "0.1 s", "arming_lease": None}, on_witness=hang_at_the_first_device
    )
    assert "went unread for over 1 s" in lab.run(lab.plan("dwell")).message
    assert_is_off(lab)


def vetted(folder, example, bench, plan="neyer", changes=None):
    for name, source, edits in (("bench", example, bench), ("plan", example_plan(plan), changes)):
        (folder / name).write_text(edited(source.read_text("utf-8"), edits), "utf-8")
    vet(Bench(read_bench(folder / "bench")), read_plan(folder / "plan"))


@pytest.mark.parametrize(
    ("bench", "plan", "changes", "words"),
    [
        ({}, "ramp", {}, "gives only pulses"),
        ({"generator.max_voltage": "40 V"}, "neyer", {}, "design.high.*at most 1.05 A for longer than 1 ms"),
        ({"generator.max_voltage": "21 V"}, "neyer", {}, "limits.max_current: the design may go.*4.2 A"),
        ({"limits.min_width": "140 us"}, "neyer", {"test.width": "145 us"}, "times pulses from 150 µs"),
        ({}, "neyer", {"design.high": "4.99 A"}, "generator.max_voltage"),
        ({"limits.max_current": "12 A"}, "neyer", {}, "gives 10 A and 105 V at most"),
        ({"selector": None, "cable_resistance": "0.2 ohm"}, "neyer", {}, "selector: missing. A source"),
        ({"generator.max_voltage": None}, "neyer", {}, "amplifier: missing"),
        ({"generator.driver": "keysight-33500b"}, "neyer", {}, "amplifier: missing. The generator"),
        ({"generator.max_output": "2 V"}, "neyer", {}, "are for an amplifier's input"),
        ({"scope.current.scale": "1 mV/A"}, "neyer", {}, "dummy_load: .*lost in its noise"),
        ({"scope.voltage.scale": "2 V/V"}, "neyer", {}, "design.high.*probe that divides"),
    ],
)
def test_what_cannot_be_delivered_or_recorded_is_refused_from_the_files(
    tmp_path, bench, plan, changes, words
):
    with pytest.raises(InputError, match=words):
        vetted(tmp_path, SOURCEMETER, bench, plan, changes)


def test_a_sourcemeter_is_not_put_before_an_amplifier(tmp_path):
    with pytest.raises(InputError, match="drives the load itself"):
        vetted(tmp_path, STANDARD, {"generator.driver": "keithley-2461"})


def test_a_design_goes_no_lower_than_the_scope_can_trigger(make_simulated_bench):
    lab = make_simulated_bench(QUICK | {"simulation.dc_firing_current": "40 mA"})
    guesses = {"design.low": "80 mA", "design.high": "120 mA", "design.sigma_guess": "30 mA"}
    assert lab.run(lab.plan("dwell", FOUR | guesses | {"test.width": "1 s"})).complete
    # 5 mV is 0.7 of 71.4 mA at 0.1 V/A, and the bench's min_current is 50 mA.
    assert 0.0714 < min(line["current_A"] for line in lab.truth() if line["position"]) < 0.076
