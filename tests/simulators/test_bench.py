"""Starting and stopping, the operator's hands, and what the witness reports."""

import json
import os
import re
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from simulators import SimulatedBench, parse_fault
from simulators.spec import Fault, FixtureWiring, InstrumentSpec, LotSpec, Spread, standard_bench
from tests.simulators.console import AMPLIFIER, DUMMY, METER, Console, wait_for


def only_meter(address, model="keysight-34401a"):
    return {"instruments": {"meter": InstrumentSpec(model, address)}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (only_meter("TCPIP0::0.0.0.0::0::SOCKET"), "not on this computer's loopback"),
        (only_meter("TCPIP0::meter.example::5025::SOCKET"), "not on this computer's loopback"),
        (only_meter("GPIB0::22::INSTR"), "Write TCPIP0::127.0.0.1::0::SOCKET"),
        (only_meter("TCPIP0::127.0.0.1::70000::SOCKET"), "cannot be simulated"),
        (only_meter("ASRL/dev/ttyUSB0::INSTR"), "Write TCPIP0"),
        (only_meter("", model="fluke"), "Choose from: keysight-34401a"),
        ({"instruments": {"oven": InstrumentSpec("x", "")}}, "no role 'oven'"),
        ({"clock_speed": 1001}, "at most 1000"),
        ({"clock_speed": float("nan")}, "above 0"),
        ({"lot": LotSpec(resistance_ohm=Spread(-1, 0))}, "resistance_ohm must be a number above 0"),
        ({"fixture": FixtureWiring((1,), 301, 302, 303, 304)}, "no channel 1"),
        ({"fixture": FixtureWiring((301,), 301, 302, 303, 304)}, "wired twice"),
        ({"instruments": {}, "faults": (Fault("scope-miss", 1),)}, "needs a simulated scope"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_is_served(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        SimulatedBench(replace(standard_bench(), **changes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dud", "KIND@NUMBER"),
        ("dud@-1", "KIND@NUMBER"),
        ("dud@0", "count from 1"),
        ("dad@1", "Choose from: door-open"),
        ("dud:meter@1", "Write dud@1"),
        ("late-reply:oven@1", "Choose from: generator"),
    ],
)
def test_a_bad_fault_is_refused_with_the_fix(text, message):
    with pytest.raises(ValueError, match=message):
        parse_fault(text)


@pytest.mark.parametrize("line", ["", "door", "load 0", "load x", "load dummy", "hang oven"])
def test_a_bad_operation_is_refused_with_the_fix(lab, line):
    with pytest.raises(ValueError, match=r"Choose from|Type: load N"):
        lab.bench.operate(line)


def test_a_busy_port_is_named_and_leaves_no_thread(lab):
    address = lab.bench.addresses["meter"]
    with (
        pytest.raises(OSError, match=address),
        SimulatedBench(replace(standard_bench(), **only_meter(address))),
    ):
        pass
    wait_for(lambda: sum(each.name == "simulated bench" for each in threading.enumerate()) == 1)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_serial_link_replaces_only_a_dead_link_and_is_removed(tmp_path):
    link = tmp_path / "meter"
    spec = replace(standard_bench(), **only_meter(f"ASRL{link}::INSTR"))
    link.write_text("notes", encoding="utf-8")
    with pytest.raises(OSError, match="meter cannot be served"), SimulatedBench(spec):
        pass
    assert link.read_text(encoding="utf-8") == "notes"
    link.unlink()
    link.symlink_to(tmp_path / "gone")
    with SimulatedBench(spec):
        assert link.is_char_device()
    assert not link.is_symlink()


def test_importing_it_loads_no_heavy_library():
    code = "import sys, simulators; print({'numpy', 'pyvisa', 'daq', 'drivers'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_stimulus_still_flowing_at_shutdown_is_written(tmp_path):
    with SimulatedBench(standard_bench(), tmp_path / "truth") as bench:
        lab = Console(bench, tmp_path / "truth", [])
        lab.start_dwell()
        assert lab.truth() == []
    assert [line["cut_short"] for line in lab.truth_on_disk()] == [True]
    for line in lab.lines:
        line.close()


def test_a_stimulus_is_written_when_it_ends_with_no_command_to_prompt_it(lab):
    lab.set_pulse(0.1, 20)
    lab.switch_amplifier_on()
    lab.connect(101, AMPLIFIER)
    lab.generator.write("*TRG")
    wait_for(lab.truth_on_disk)


def test_an_error_in_the_listener_is_raised_at_the_end():
    bench = SimulatedBench(standard_bench(), on_witness=lambda event: 1 / 0)
    with pytest.raises(ZeroDivisionError), bench:
        bench.operate("door open")


@pytest.mark.parametrize(
    ("role", "command"),
    [("generator", "OUTP OFF"), ("amplifier", "OUTP OFF"), ("selector", "ROUT:OPEN (@304)")],
)
def test_each_of_three_paths_cuts_a_dwell_and_the_door_does_not(lab, role, command):
    lab.start_dwell()
    lab.bench.operate("door open")
    wait_for(lambda: lab.bench.snapshot()["current_A"] == pytest.approx(0.1, rel=0.01))
    getattr(lab, role).do(command)
    wait_for(lab.truth)
    (line,), (cut,) = lab.truth(), lab.seen("current_off")
    assert (cut["by"], cut["devices"], line["cut_short"]) == (role, [1], True)
    assert line["end_monotonic_s"] == pytest.approx(cut["monotonic_s"], abs=1e-6)
    assert lab.bench.snapshot()["current_A"] == 0
    assert len(lab.seen("relay_moved_under_current")) == (role == "selector")


def test_a_cut_saves_a_device_that_would_have_fired(lab):
    lab.set_ramp(0.6, 4e5)
    lab.switch_amplifier_on()
    lab.connect(101, AMPLIFIER)
    lab.generator.do("*TRG;:OUTP OFF")
    assert not lab.truth()[0]["fired"]
    assert lab.read_ohm(101) < 2


def test_the_witness_hears_of_a_trigger_before_any_current_flows(tmp_path):
    snapshots = []

    def listen(event):
        if event["kind"] == "trigger":
            snapshots.append((event["devices"], bench.snapshot()["current_A"]))

    with SimulatedBench(standard_bench(), on_witness=listen) as bench:
        lab = Console(bench, None, [])
        lab.start_dwell()
        for line in lab.lines:
            line.close()
    assert snapshots == [([1], 0)]


def test_commands_reach_the_listener_but_not_the_file(lab, tmp_path):
    lab.meter.ask("FRES:RANG 100;NPLC?")
    lab.bench.operate("key off")
    assert [(each["role"], each["text"]) for each in lab.seen("command")] == [
        ("meter", "FRES:RANG 100"),
        ("meter", "FRES:NPLC?"),
    ]
    assert json.loads((tmp_path / "witness.jsonl").read_text(encoding="utf-8")) == lab.seen("key")[0]


def test_the_truth_line_shows_an_open_door_a_key_off_and_settings_not_read_back(lab):
    lab.set_pulse(1.0, 1e-3)
    lab.generator.ask("FUNC?;:OUTP?;:VOLT:LOW?")
    lab.bench.operate("door open")
    lab.bench.operate("key off")
    line = lab.fire(101)
    assert (line["door_closed"], line["key_on"]) == (False, False)
    assert {"high", "width"} <= set(line["unread_settings"])
    assert not {"function", "output", "low"} & set(line["unread_settings"])


def test_only_a_changed_setting_with_a_device_on_that_instrument_is_a_reconfiguration(lab):
    lab.set_pulse(1.0, 1e-3)
    lab.connect(DUMMY, AMPLIFIER)
    lab.generator.do("VOLT:HIGH 0.3")
    lab.connect(101, AMPLIFIER)
    lab.generator.do("VOLT:HIGH 0.3;:OUTP OFF")
    lab.meter.do("CONF:FRES 100")
    assert lab.seen("reconfigured_while_connected") == []
    lab.generator.do("VOLT:HIGH 0.4")
    lab.amplifier.do("VOLT 3")
    lab.connect(101, METER)
    lab.meter.do("FRES:RANG 1000")
    assert [(each["role"], each["command"]) for each in lab.seen("reconfigured_while_connected")] == [
        ("generator", "VOLT:HIGH 0.4"),
        ("amplifier", "VOLT 3"),
        ("meter", "FRES:RANG 1000"),
    ]


def test_two_devices_share_the_current_and_are_reported(lab):
    lab.set_pulse(1.0, 1e-3)
    lab.fire("101,102")
    first, second = lab.truth()
    assert first["current_A"] + second["current_A"] == pytest.approx(1.0, rel=1e-3)
    assert first["current_A"] * first["resistance_ohm"] == pytest.approx(
        second["current_A"] * second["resistance_ohm"]
    )
    assert first["connected"] == lab.seen("multiple_connected")[0]["devices"] == [1, 2]
    lab.connect(METER, AMPLIFIER)
    assert lab.seen("multiple_connected")[-1]["routes"] == ["meter", "amplifier"]


def test_a_second_load_numbers_on_and_the_first_stays_fired(lab):
    lab.set_pulse(6.0, 2e-3)
    lab.fire(103)
    lab.bench.operate("load 2")
    line = lab.fire(103)
    assert (line["position"], line["device"], line["fired"]) == (3, 43, True)
    lab.bench.operate("load 1")
    assert lab.read_ohm(103) == 9.9e37


def test_a_single_chamber_follows_the_amplifiers_switch(start):
    lab = start(fixture=None)
    assert lab.meter.number("MEAS:FRES? 100") == pytest.approx(1.18, abs=5e-3)
    lab.bench.operate("load 7")
    assert lab.meter.number("READ?") == pytest.approx(lab.bench.device(7).resistance_ohm + 0.18, abs=5e-3)
    lab.set_pulse(1.0, 1e-3)
    lab.switch_amplifier_on()
    assert (lab.meter.number("READ?"), lab.bench.snapshot()["route"]) == (9.9e37, "amplifier")
    lab.generator.ask("*TRG;*OPC?")
    assert [(line["position"], line["device"]) for line in lab.truth()] == [(1, 7)]


def test_an_analogue_amplifier_is_always_on(start):
    lab = start(models={"amplifier": "analogue"})
    assert (lab.bench.addresses["amplifier"], lab.bench.snapshot()["amplifier_output"]) == ("", True)
    lab.set_pulse(1.0, 1e-3)
    lab.connect(101, AMPLIFIER)
    lab.generator.ask("*TRG;*OPC?")
    assert lab.truth()[0]["current_A"] == pytest.approx(1.0, rel=1e-3)
