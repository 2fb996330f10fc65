"""Each fault strikes once, at its device and at no other."""

import select
import time

import pytest

from tests.simulators.console import AMPLIFIER, METER, wait_for


def is_silent(line):
    return not select.select([line.socket], [], [], 0.1)[0]


def is_dropped(line, message="*IDN?"):
    try:
        return line.ask(message) == ""
    except ConnectionError:
        return True


def test_door_open(start):
    lab = start("door-open@2", fault_duration_s=0.05)
    lab.read_ohm(101)
    assert lab.seen("fault") == []
    lab.read_ohm(102)
    wait_for(lambda: len(lab.seen("door")) == 2)
    lab.read_ohm(102)
    assert [each["closed"] for each in lab.seen("door")] == [False, True]
    assert [(each["fault"], each["device"]) for each in lab.seen("fault")] == [("door-open", 2)]


def test_link_drop_comes_after_the_trigger_has_acted_and_leaves_the_output_on(start):
    lab = start("link-drop@1")
    lab.set_pulse(1.0, 1e-3)
    lab.switch_amplifier_on()
    lab.connect(101, AMPLIFIER)
    assert is_dropped(lab.generator, "*TRG;*ESR?")
    lab.generator = lab.open("generator")
    assert (len(lab.truth()), lab.generator.ask("OUTP?")) == (1, "1")


def test_late_reply_is_delivered_in_the_end(start):
    lab = start("late-reply@1", fault_duration_s=0.3)
    lab.connect(101, METER)
    asked_at = time.monotonic()
    assert "34401A" in lab.meter.ask("*IDN?")
    assert time.monotonic() - asked_at > 0.29


def test_garbled_reply(start):
    lab = start("garbled-reply:scope@1")
    lab.connect(101, METER)
    assert [lab.scope.ask("*IDN?").isascii() for _ in range(2)] == [False, True]


def test_a_hung_instrument_hears_nothing_on_any_link_until_it_is_repaired(start):
    lab = start("hung-instrument@1", fault_duration_s=60)
    lab.connect(101, METER)
    fresh = lab.open("generator")
    fresh.write("OUTP ON;:OUTP?")
    assert is_silent(fresh)
    assert not lab.bench.snapshot()["generator_output"]
    lab.bench.operate("repair")
    assert fresh.file.readline() == b"1\n"


def test_power_cycle(start):
    lab = start("power-cycle@1")
    lab.set_pulse(1.0, 1e-3, ";*CLS")
    lab.read_ohm(101)
    assert lab.generator.ask("*ESR?;:OUTP?") == "+0;1"
    lab.connect(101, AMPLIFIER)
    assert is_dropped(lab.generator)
    assert lab.open("generator").ask("*ESR?;:OUTP?;:FUNC?") == "+128;0;SIN"


@pytest.mark.parametrize(("recall", "connected"), [("ON", [1]), ("OFF", [])])
def test_after_a_power_cycle_the_selector_recalls_its_relays_unless_told_not_to(start, recall, connected):
    lab = start("power-cycle:selector@1")
    lab.selector.do(f"MEM:STAT:REC:AUTO {recall}")
    assert is_dropped(lab.selector, "ROUT:CLOS (@101,304);*OPC?")
    lab.open("selector").ask("*OPC?")
    assert lab.bench.snapshot()["connected"] == connected


def test_setting_clipped(start):
    lab = start("setting-clipped@1")
    lab.read_ohm(101)
    assert lab.generator.errors_of("VOLT:HIGH 1") == [-222]
    assert lab.generator.number("VOLT:HIGH?") == 0.8
    lab.generator.do("VOLT:HIGH 1")


def test_scope_miss(start):
    lab = start("scope-miss@1")
    lab.set_pulse(1.0, 1e-3)
    lab.arm_scope(2e-3)
    lab.fire(101)
    assert lab.scope.number("TER?") == 0
    lab.fire(101)
    assert lab.scope.number("TER?") == 1


def test_scope_clipped(start):
    lab = start("scope-clipped@1")
    lab.set_pulse(1.0, 1e-3)
    clipped = []
    for _ in range(2):
        lab.arm_scope(2e-3)
        lab.fire(101)
        clipped.append(lab.trace(1)[2].count(255) > 900)
    assert clipped == [True, False]


def test_amp_saturate(start):
    lab = start("amp-saturate@2")
    lab.set_pulse(1.0, 1e-3)
    assert [lab.fire(channel)["current_A"] for channel in (101, 102, 102)] == pytest.approx(
        [1, 0.7, 1], rel=1e-3
    )


def test_relay_welded(start):
    lab = start("relay-welded@1")
    alone_ohm = lab.read_ohm(101)
    assert lab.read_ohm(320) == pytest.approx(alone_ohm, abs=0.01)
    assert lab.selector.ask("ROUT:CLOS? (@101)") == "0"
    lab.bench.operate("repair")
    assert lab.read_ohm(320) == 9.9e37


@pytest.mark.parametrize(
    ("kind", "before_ohm", "fired", "dud", "after_ohm"),
    [
        ("open-bridge", 9.9e37, False, False, 9.9e37),
        ("short", 0.18, False, False, 0.18),
        ("dud", 1.53, False, True, 9.9e37),
        ("fired-short", 1.53, True, False, 0.20),
    ],
)
def test_a_flawed_device(start, kind, before_ohm, fired, dud, after_ohm):
    lab = start(f"{kind}@1")
    assert lab.read_ohm(101) == pytest.approx(before_ohm, abs=0.01)
    lab.set_pulse(6.0, 2e-3)
    lab.arm_scope(4e-3)
    line = lab.fire(101)
    assert (line["fired"], line["dud"]) == (fired, dud)
    if kind != "open-bridge":
        assert (max(lab.trace(3)[1]) > 2) is fired
    assert lab.read_ohm(101) == pytest.approx(after_ohm, abs=0.01)
    assert [each["fault"] for each in lab.seen("fault")] == [kind]


def test_in_a_single_chamber_a_fault_waits_for_the_first_reading(start):
    lab = start("door-open@3", fixture=None)
    lab.bench.operate("load 3")
    assert lab.bench.snapshot()["door_closed"]
    lab.meter.ask("MEAS:FRES? 100")
    assert not lab.bench.snapshot()["door_closed"]


def test_the_operator_can_give_the_amplifier_a_gain_error(simulated_bench):
    simulated_bench.simulators.operate("gain 0.98")
    simulated_bench.run(simulated_bench.plan("neyer", {"test.devices": 1}))
    check_pulse = simulated_bench.truth()[0]
    assert check_pulse["current_A"] == pytest.approx(0.98, rel=0.002)
