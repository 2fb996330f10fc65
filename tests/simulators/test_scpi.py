"""SCPI's grammar, and each instrument's traps."""

import os
from dataclasses import replace

import pytest
import serial

from simulators.spec import InstrumentSpec, standard_bench
from tests.simulators.console import AMPLIFIER, DUMMY, METER, wait_for


@pytest.mark.parametrize(
    "message",
    [
        "BURS:NCYC 7",
        "source1:burst:ncycles 7",
        ":SOUR:BURSt:MODE TRIG;NCYC +7.0E0",
        "BURS:MODE TRIG;*WAI;NCYC 7.5\r",
    ],
)
def test_every_spelling_and_join_is_understood(lab, message):
    lab.generator.do(message)
    assert lab.generator.number("BURS:NCYC?") == 7


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("BURS:NCYCL 2", -113),
        ("BURS:NCYC 1;TRIG:SOUR BUS", -113),
        ("NOSUCH?", -113),
        ("SOUR2:FREQ 5", -113),
        ("\x00\xff;;", -113),
        ("x" * 70_000, -113),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ nan", -104),
        ("FREQ 1e999", -104),
        ("FUNC WIBBLE", -224),
        ("*TRG", -211),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_command_queues_its_error_and_gets_no_reply(lab, message, code):
    assert set(lab.generator.errors_of(message)) == {code}


def test_joined_queries_share_one_reply(lab):
    assert lab.generator.ask("OUTP?;:TRIG:SOUR?;:FUNC?") == "0;IMM;SIN"
    assert lab.generator.number("VOLT:HIGH? MAX") == 5


def test_the_error_queue_overflows_and_survives_a_reset(lab):
    assert lab.meter.errors_of(";:".join(["N"] * 30) + ";*RST") == [-113] * 19 + [-350]
    assert lab.meter.ask("*ESR?;*ESR?") == "+160;+0"


def test_a_generator_clips_but_a_meter_keeps_its_old_value(lab):
    assert lab.generator.errors_of("VOLT:HIGH 99") == [-222]
    assert lab.generator.number("VOLT:HIGH?") == 5
    assert lab.meter.errors_of("FRES:NPLC 999") == [-222]
    assert lab.meter.number("FRES:NPLC?") == 10


def test_a_shorter_period_cuts_the_width_and_high_pushes_low(lab):
    assert lab.generator.errors_of("FUNC PULS;:FUNC:PULS:PER 50 us") == [-221]
    assert lab.generator.number("FUNC:PULS:WIDT?") < 50e-6
    assert lab.generator.errors_of("VOLT:HIGH -1") == [-221]
    assert lab.generator.number("VOLT:LOW?") < -1


def test_edges_longer_than_the_period_still_give_a_waveform(lab):
    lab.switch_amplifier_on()
    lab.connect(DUMMY, AMPLIFIER)
    assert lab.generator.errors_of("FUNC:PULS:TRAN MAX;:APPL:PULS MAX") == [-221]
    assert 0 < lab.generator.number("FUNC:PULS:DCYC?") < 100


def test_the_load_setting_doubles_the_voltage_of_an_amplifier_input(lab):
    lab.set_pulse(1.0, 1e-3)
    lab.generator.do("OUTP:LOAD 50")
    assert lab.generator.number("VOLT:HIGH?") == 0.25
    lab.generator.do("VOLT:HIGH 0.5")
    assert lab.fire(DUMMY)["current_A"] == pytest.approx(2.0, rel=1e-3)


def test_the_limiter_holds_the_level_and_locks_the_load(lab):
    lab.generator.do("VOLT:LIM:HIGH 1;STAT ON")
    assert lab.generator.errors_of("VOLT:HIGH 2;:OUTP:LOAD INF") == [-222, -221]
    assert lab.generator.number("VOLT:HIGH?") == 1


@pytest.mark.parametrize(
    ("trap", "shape", "current_A"),
    [
        ("APPL:SIN 1 kHz, 1, 0", "sine", 1.0),
        ("*RST;:OUTP ON", "sine", 0.2),
        ("BURS:STAT OFF", "pulse", 1.0),
        ("TRIG:SOUR IMM", "pulse", 1.0),
        ("OUTP:POL INV", "dc", 1.0),
        ("FUNC RAMP;:FUNC:RAMP:SYMM 50", "dc", 0.5),
        ("FUNC DC", "dc", 0.5),
        ("VOLT:LOW 0.05", "dc", 0.1),
    ],
)
def test_an_output_that_no_trigger_started_is_in_the_truth_file(lab, trap, shape, current_A):
    lab.set_pulse(1.0, 1e-3)
    lab.switch_amplifier_on()
    lab.generator.do(trap)
    lab.connect(DUMMY, AMPLIFIER)
    wait_for(lambda: lab.bench.snapshot()["current_A"])
    lab.amplifier.do("OUTP OFF")
    (line,) = lab.truth()
    assert (line["shape"], line["finite"], line["cut_short"]) == (shape, False, True)
    assert abs(line["current_A"]) == pytest.approx(current_A, rel=0.02)


def test_a_continuous_waveform_fires_a_device(lab):
    lab.switch_amplifier_on()
    lab.connect(101, AMPLIFIER)
    lab.generator.do("APPL:SIN 10 kHz, 0.4, 0")
    wait_for(lab.truth)
    assert lab.truth()[0]["fired"]


def test_an_idle_output_is_no_stimulus(lab):
    lab.set_ramp(1.0, 1.0)
    lab.switch_amplifier_on()
    lab.connect(101, AMPLIFIER)
    lab.amplifier.do("OUTP OFF")
    assert lab.truth() == []


def test_a_trigger_is_ignored_during_a_burst_which_runs_on_behind_the_output_relay(lab):
    lab.start_dwell()
    assert lab.generator.errors_of("*TRG") == [-211]
    lab.generator.do("OUTP OFF;:OUTP ON")
    assert lab.bench.snapshot()["current_A"] > 0
    lab.generator.do("BURS:STAT OFF;STAT ON")
    assert lab.bench.snapshot()["current_A"] == 0


def test_the_33220a_has_no_channel_suffix_and_a_least_width_that_grows(start):
    generator = start(models={"generator": "agilent-33220a"}).generator
    assert generator.errors_of("FUNC:PULS:PER 1;:VOLT:LIM:STAT ON") == [-113, -113]
    assert generator.errors_of("FUNC PULS;:FUNC:PULS:WIDT 1e-6;:PULS:PER 1500") == [-221]
    assert generator.number("FUNC:PULS:WIDT?") == pytest.approx(20e-6)


def test_a_change_of_mode_turns_the_amplifiers_limit_into_its_setpoint(lab):
    lab.switch_amplifier_on(limit_V=2)
    lab.connect(DUMMY, AMPLIFIER)
    lab.amplifier.do("FUNC:MODE VOLT;:CURR 5")
    wait_for(lambda: lab.amplifier.number("MEAS:VOLT?") == pytest.approx(2, rel=1e-3))
    assert lab.amplifier.ask("FUNC:MODE?") == "0"


def test_the_amplifiers_self_test_fires_whatever_is_connected(lab):
    lab.connect(101, AMPLIFIER)
    lab.amplifier.ask("DIAG:TST?")
    assert lab.truth()[0]["fired"]


def test_autorange_takes_the_dmm6500_to_10_mA_without_a_reading(start):
    lab = start(models={"meter": "keithley-dmm6500"})
    lab.connect(101, METER)
    assert lab.seen("metered") == []
    lab.meter.do('SENS:FUNC "FRES"')
    assert [(each["current_A"], each["autorange"]) for each in lab.seen("metered")] == [(0.01, True)]
    assert lab.meter.errors_of("CONF:FRES 100") == [-113]


def test_configure_without_a_range_returns_to_autorange(lab):
    assert lab.meter.ask("CONF:FRES 100;:FRES:RANG:AUTO?;:CONF:FRES;:FRES:RANG:AUTO?") == "0;1"
    assert lab.meter.errors_of("TRIG:SOUR BUS;:READ?;:SYST:REM") == [-214, 514]


def test_the_keithley_2000_powers_up_measuring_continuously(start):
    meter = start(models={"meter": "keithley-2000"}).meter
    assert meter.errors_of("READ?;:CONF:FRES 100") == [-213, -108]
    assert meter.ask("*RST;:CONF:FRES;:READ?") == "+9.9E37"


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_over_rs232_the_34401a_must_be_told_to_go_remote(start, tmp_path):
    on_serial = {"meter": InstrumentSpec("keysight-34401a", f"ASRL{tmp_path}/meter::INSTR")}
    start(instruments={**standard_bench().instruments, **on_serial})
    with serial.Serial(str(tmp_path / "meter"), timeout=10) as port:
        port.write(b"READ?\nSYST:ERR?\nSYST:REM\nMEAS:FRES? 100\n")
        assert port.readline().startswith(b"+550,")
        assert port.readline() == b"+9.90000000E+37\r\n"


def test_relays_and_readings_take_their_time_on_the_benchs_clock(start):
    lab = start(clock_speed=0.03)
    assert lab.selector.ask("ROUT:CLOS (@101:103);DONE?;*OPC?;DONE?;CLOS? (@103,104)") == "0;1;1;1,0"
    before_s = lab.bench.snapshot()["time_s"]
    assert before_s > 0.018
    lab.meter.ask("VOLT:NPLC 0.2;:READ?")
    assert lab.bench.snapshot()["time_s"] - before_s > 0.008
    assert lab.selector.errors_of("ROUT:CLOS (@121);OPEN 101") == [112, -102]


def test_the_scope_reports_each_event_once_and_has_no_data_before_a_trigger(lab):
    lab.set_pulse(2.0, 1e-3)
    lab.arm_scope(2e-3)
    assert lab.scope.ask("AER?;:TER?;:OPER:COND?") == "+0;+0;+8"
    assert lab.scope.errors_of("WAV:DATA?") == [-230]
    lab.fire(DUMMY)
    assert lab.scope.ask("*OPC?;:TER?;:TER?;:OPER:COND?") == "1;+1;+0;+0"


def test_the_scope_misses_a_pulse_while_its_pretrigger_record_fills(lab):
    lab.set_pulse(2.0, 1e-3)
    lab.scope.do("CHAN1:RANG 1;:TRIG:SWE NORM;LEV 0.1;:TIM:RANG 500;POS -500;:SING")
    shot = lab.fire(DUMMY)
    triggered, condition = lab.scope.ask("TER?;:OPER:COND?").split(";")
    # On a very slow machine the 750 s may have passed, and then the scope rightly triggers.
    assert (triggered, condition) == ("+0", "+8") or shot["start_s"] > 750


def test_the_scope_serves_words_and_its_deepest_record(lab):
    lab.set_pulse(2.0, 1e-3)
    lab.arm_scope(2e-3)
    lab.fire(DUMMY)
    assert lab.scope.ask("*OPC?;:ACQ:POIN?") == "1;+50000"
    assert [lab.scope.errors_of(f"WAV:POIN {points}") for points in (50_001, 99)] == [[-222], [-222]]
    for asked, given in ((50_000, 50_000), (4000, 2000)):
        lab.scope.do(f"WAV:POIN {asked}")
        assert len(lab.trace(1)[2]) == given
    words = lab.scope.block("WAV:POIN 500;FORM WORD;DATA?")
    assert (len(words), set(words[1::2])) == (1000, {0})


def test_a_disguised_instrument_does_not_say_that_it_is_simulated(start):
    instruments = dict(standard_bench().instruments)
    instruments["meter"] = replace(instruments["meter"], disguised=True)
    lab = start(instruments=instruments)
    assert lab.scope.ask("*IDN?").split(",")[2].startswith("SIMULATED")
    assert "SIM" not in lab.meter.ask("*IDN?")
