"""Each driver's messages, written out to be read beside its manual, and replies as real units word them."""

import math

import numpy as np
import pytest

from drivers.errors import LinkError, SettingError
from drivers.roles import AmplifierSetup, Capture, ChannelRange, Waveform
from tests.drivers.scripted import ANYTHING, FINE, STATUS

GENERATOR = ("generator", "agilent-33220a", "Agilent Technologies,33220A,MY44000001,2.07-2.06-22-2")
METER = ("meter", "keysight-3446xa", "Keysight Technologies,34461A,MY53000001,A.02.17")
SCOPE = ("scope", "keysight-infiniivision", "AGILENT TECHNOLOGIES,MSO-X 3014A,MY50000001,02.41")
SELECTOR = ("selector", "keysight-34970a", "HEWLETT-PACKARD,34970A,0,13-2-2")

PULSE = Waveform("pulse", 1.23456, 20e-6)
GENERATOR_QUERIES = (
    ":FUNC?;:PULS:PER?;:FUNC:PULS:HOLD?;:FUNC:PULS:WIDT?;:VOLT:HIGH?;:VOLT:LOW?;:OUTP:LOAD?;:OUTP:POL?;"
    ":BURS:STAT?;:BURS:MODE?;:BURS:NCYC?;:UNIT:ANGL?;:BURS:PHAS?;:TRIG:SOUR?;:OUTP?" + STATUS
)
GENERATOR_ANSWERS = (
    "PULS;+2.12E-05;WIDT;+2.0E-05;+1.235E+00;+0.0E+00;+9.9E+37;NORM;1;TRIG;+1.0E+00;DEG;+0.0E+00;BUS"
)
GENERATOR_START = [
    (":OUTP OFF;*RST;*CLS;*OPC?", "1"),
    (ANYTHING, f"PULS;1.02E-4;WIDT;1E-4;0.022;0;9.9E37;NORM;1;TRIG;1;DEG;0;BUS;0;{FINE}"),
]
GENERATOR_SETTINGS = (
    ":BURS:STAT OFF;:FUNC PULS;:FUNC:PULS:DCYC 50;:FUNC:PULS:HOLD DCYC;:PULS:PER 2.120000000E-05;"
    ":FUNC:PULS:HOLD WIDT;:FUNC:PULS:WIDT 2.000000000E-05;:BURS:PHAS 0;:VOLT:HIGH 1.234560E+00;:VOLT:LOW 0;"
    ":BURS:STAT ON;"
)
METER_QUERIES = ":SENS:FRES:RANG:AUTO?;:SENS:FRES:RANG?;:SENS:FRES:NPLC?" + STATUS
METER_ANSWERS = f"0;+1.00000000E+02;+1.00000000E+00;{FINE}"
METER_START = [
    ("*RST;*CLS;*OPC?", "1"),
    (f":SENS:FRES:RANG 100;:SENS:FRES:NPLC 1;{METER_QUERIES}", METER_ANSWERS),
    (f':SENS:FUNC "FRES";:SENS:FUNC?;{METER_QUERIES}', f'"FRES";{METER_ANSWERS}'),
]
READ = f":READ?;:SENS:FUNC?;{METER_QUERIES}"


async def test_a_generator_reads_back_before_its_output_goes_on(scripted):
    generator, _ = await scripted(
        *GENERATOR,
        *GENERATOR_START,
        (":OUTP OFF;:OUTP?" + STATUS, f"0;{FINE}"),
        (GENERATOR_SETTINGS + GENERATOR_QUERIES, f"{GENERATOR_ANSWERS};0;{FINE}"),
        (":OUTP ON;:OUTP?" + STATUS, f"1;{FINE}"),
        (GENERATOR_QUERIES, f"{GENERATOR_ANSWERS};1;{FINE}"),
        ("*TRG" + STATUS, FINE),
        (":OUTP OFF;:OUTP?", "0"),
    )
    await generator.initialise(None, 5)
    await generator.configure(PULSE)
    await generator.verify(PULSE)
    await generator.trigger()
    await generator.make_safe()


@pytest.mark.parametrize("field", range(15))
async def test_any_one_wrong_setting_keeps_the_output_off(scripted, field):
    answers = f"{GENERATOR_ANSWERS};0".split(";")
    wrong = "SIN 2.13E-5 DCYC 2.01E-5 1.238 0.002 50 INV 0 GAT 2 RAD 1 IMM 1"
    answers[field] = wrong.split()[field]
    generator, _ = await scripted(
        *GENERATOR, *GENERATOR_START, (ANYTHING, f"0;{FINE}"), (ANYTHING, f"{';'.join(answers)};{FINE}")
    )
    await generator.initialise(None, 5)
    with pytest.raises(SettingError, match=f"reads back {answers[field]}, not"):
        await generator.configure(PULSE)


async def test_an_output_that_stays_on_is_tried_twice_and_reported(scripted):
    generator, _ = await scripted(*GENERATOR, *[(":OUTP OFF;:OUTP?", "1")] * 2)
    with pytest.raises(SettingError, match="not in its safe state: OUTP reads back 1"):
        await generator.make_safe()


@pytest.mark.parametrize(
    ("mode", "settings", "queries", "answers"),
    [
        ("current", "CURR;:VOLT 3.000000E+01", ":CURR?;:VOLT?", "1;0.0E0;2.9989E1"),
        ("voltage", "VOLT;:CURR 8.000000E+00", ":VOLT?;:CURR?", "0;0.0E0;8.0E0"),
    ],
)
async def test_the_amplifier_zeroes_the_commanded_quantity_and_limits_the_other(
    scripted, mode, settings, queries, answers
):
    amplifier, _ = await scripted(
        "amplifier",
        "kepco-bop",
        "KEPCO,BIT 4886 36-12  08-04-2023,E123456,4.04-1.82",
        (":OUTP OFF;*RST;*CLS;*OPC?", "1"),
        (f":VOLT 0;:CURR 0;:FUNC:MODE {settings}{STATUS}", FINE),
        (f":FUNC:MODE?;{queries};:OUTP?", f"{answers};0"),
        ("*ESR?;:SYST:ERR?", FINE),
        (f":FUNC:MODE?;{queries};*ESR?", f"{answers};+0"),
        (":SYST:ERR?", '0,"No error"'),
        (":OUTP ON;:OUTP?" + STATUS, f"1;{FINE}"),
    )
    await amplifier.initialise(AmplifierSetup(mode, max_current_A=8, max_voltage_V=30))
    await amplifier.enable()


@pytest.mark.parametrize(
    ("reply", "serial"),
    [
        ("KEPCO, BIT 4886 100-2 123456 1.8-1.8", "123456"),
        ("KEPCO,BIT 4886 100-2,123456 1.8-1.8", "123456"),
        ("KEPCO,BOP1KW 50-20 ,E123456, 2.01", "E123456"),
        ("KEPCO,BOP 50-20,10/12/2009,E123456,3.05", "E123456"),
        ("KEPCO,BIT 4886,100-2,08-04-2023,E123456,4.04-1.82", "E123456"),
    ],
)
async def test_a_kepco_is_known_with_two_to_six_fields(scripted, reply, serial):
    amplifier, _ = await scripted("amplifier", "kepco-bop", reply)
    assert (await amplifier.connect()).serial == serial


@pytest.mark.parametrize(
    ("reply", "ohm"),
    [
        ("+1.60123456E+00", 1.60123456),
        ("1.601235E+00", 1.601235),
        ("+9.9E37", math.inf),
        ("-9.90000000E+37", math.inf),
    ],
)
async def test_a_meter_fixes_its_range_before_it_selects_ohms(scripted, reply, ohm):
    meter, _ = await scripted(*METER, *METER_START, (READ, f'{reply};"FRES";{METER_ANSWERS}\r'))
    await meter.initialise(100, 1)
    assert await meter.read_ohm() == ohm


@pytest.mark.parametrize(
    ("reply", "error", "message"),
    [
        (f'45;"FRES";{METER_ANSWERS}', LinkError, "expected a reading"),
        (f'+1.6\xb00123E+00;"FRES";{METER_ANSWERS}', LinkError, "expected a reading"),
        (f'+9.91000000E+37;"FRES";{METER_ANSWERS}', LinkError, "has no reading"),
        (f'+1.6E+00;"FRES";0;nan;1;{FINE}', LinkError, "expected a number"),
        (f'+1.6E+00;"FRES";{METER_ANSWERS};1', LinkError, "error queue"),
        ('"FRES";0;100;1;+32;-113,"Undefined header"', LinkError, "7 answers; it reports -113"),
        (f'+1.6E+00;"VOLT";{METER_ANSWERS}', SettingError, "FUNC reads back"),
        (f'+1.6E+00;"FRES";1;100;1;{FINE}', SettingError, "RANG:AUTO reads back 1"),
        ('+1.6E+00;"FRES";0;100;1;+0;-222,"Out of range;1;2020"', SettingError, "reports -222"),
        ('+1.6E+00;"FRES";0;100;1;+16;+0,"No error"', SettingError, "event register"),
        ('+1.6E+00;"FRES";0;100;1;+128;+0,"No error"', SettingError, "switched off and on"),
    ],
)
async def test_no_doubtful_reply_passes_for_a_reading(scripted, reply, error, message):
    meter, server = await scripted(*METER, *METER_START, (READ, reply))
    await meter.initialise(100, 1)
    with pytest.raises(error, match=f"{server.address}: .*{message}"):
        await meter.read_ohm()


async def test_a_dmm6500_in_another_command_set_is_refused(scripted):
    with pytest.raises(SettingError, match="command set is TSP"):
        await scripted(
            "meter", "keithley-dmm6500", "KEITHLEY INSTRUMENTS,MODEL DMM6500,04,1.7", ("*LANG?", "TSP")
        )


async def test_the_selector_waits_for_its_relays_and_opens_the_closed_one_first(scripted):
    all_open, empty = ",".join("0" * 20), "HEWLETT-PACKARD,0,0,0"
    selector, _ = await scripted(
        *SELECTOR,
        (":SYST:CTYP? 100", empty),
        (":SYST:CTYP? 200", '"HEWLETT-PACKARD,34903A,0,1.0"'),
        (":SYST:CTYP? 300", "HEWLETT-PACKARD,34907A,0,1.0"),
        (":ROUT:CLOS (@207);*OPC?;:ROUT:CLOS? (@207)" + STATUS, f"1;1;{FINE}"),
        (":ROUT:DONE?", "0"),
        (":ROUT:DONE?", "1"),
        (":ROUT:OPEN (@207);:ROUT:OPEN (@201:220);*OPC?;:ROUT:CLOS? (@201:220)", f"1;{all_open}"),
    )
    await selector.switch(207, closed=True)
    await selector.make_safe()
    with pytest.raises(SettingError, match=r"no channel \(@101\); it has \(@201:220\)"):
        await selector.switch(101, closed=True)


SCOPE_POLL = ":AER?;:OPER:COND?;:TER?" + STATUS
SCOPE_START = [
    (
        ANYTHING,
        f"1;+1;+1;1;+1.0;DC;0;1;+2.0E+00;+5.0E-01;NORM;MAIN;CENT;+4.0E-03;+1.0E-03;EDGE;NORM;CHAN2;POS;+2.5E-01;BYTE;{FINE}",
    ),
    (":SING" + STATUS, FINE),
]
CAPTURE = Capture({2: ChannelRange(-0.5, 1.5)}, 2, 0.25, before_s=1e-3, after_s=3e-3, points=1000)


async def test_the_scope_remembers_its_events_and_decodes_holes_clipping_and_newlines(scripted):
    scope, _ = await scripted(
        *SCOPE,
        *SCOPE_START,
        (SCOPE_POLL, f"+1;+40;+0;{FINE}"),
        (SCOPE_POLL, f"+0;+40;+0;{FINE}"),
        (SCOPE_POLL, f"+0;+8;+1;{FINE}"),
        (SCOPE_POLL, f"+0;+4096;+0;{FINE}"),
        (":WAV:SOUR CHAN2;:WAV:POIN:MODE RAW;:ACQ:POIN?" + STATUS, f"+640;{FINE}"),
        (
            ":WAV:POIN 640;:WAV:PRE?;:WAV:SOUR?;:WAV:FORM?;:WAV:UNS?" + STATUS,
            f"+0,+0,+5,+1,+1.0E-06,-1.0E-03,+0,+1.0E-02,+5.0E-01,+128;CHAN2;BYTE;1;{FINE}",
        ),
        (":WAV:DATA?", b"#800000005\x00\x01\x0a\x80\xff"),
    )
    await scope.start(CAPTURE)
    assert [await scope.awaits_trigger(), await scope.awaits_trigger()] == [True, True]
    assert [await scope.has_captured(), await scope.has_captured()] == [False, True]
    trace = await scope.fetch(2)
    assert (trace.start_s, trace.interval_s) == (-1e-3, 1e-6)
    np.testing.assert_allclose(trace.volts, [np.nan, -0.77, -0.68, 0.5, 1.77])
    assert trace.clipped.tolist() == [False, True, False, False, True]


async def test_a_scope_that_stopped_without_a_trigger_has_captured_nothing(scripted):
    scope, _ = await scripted(*SCOPE, *SCOPE_START, *[(SCOPE_POLL, f"+1;+0;+0;{FINE}")] * 2)
    await scope.start(CAPTURE)
    assert not await scope.has_captured()
    with pytest.raises(SettingError, match="was stopped"):
        await scope.awaits_trigger()


async def test_a_tektronix_record_is_decoded_by_the_formulas_of_its_manual(scripted):
    settings = "1;1;DC;0.2;0;0.5;SAM;0;MAN;1000;4E-4;25;EDG;NORM;CH2;RIS;0.25;SEQ;RIB;2"
    fine = '0;0,"No events to report - queue empty"'
    codes = np.zeros(1000, ">i2")
    codes[250:253] = 6400, 2570, 32512
    scope, server = await scripted(
        "scope",
        "tektronix-mso",
        "TEKTRONIX,MSO56,C012345,CF:91.1CT FV:1.44",
        (ANYTHING, f"{settings};{fine}"),
        (":ACQ:STATE RUN;*ESR?;:ALLEV?", fine),
        *[(ANYTHING, f"{state};{fine}") for state in ("ARM;1;0", "REA;1;0", "SAV;0;1")],
        (ANYTHING, f"3.125E-5;0;0.5;4E-6;1E-6;250;1000;CH2;RIB;2;{fine}"),
        (":CURV?", b"#42000" + codes.tobytes()),
    )
    await scope.start(CAPTURE)
    assert [await scope.awaits_trigger(), await scope.awaits_trigger()] == [False, True]
    assert await scope.has_captured()
    trace = await scope.fetch(2)
    assert ":DAT:STAR 1;:DAT:STOP 1000;" in server.heard[-2]
    assert (trace.start_s, trace.interval_s) == pytest.approx((-0.999e-3, 4e-6))
    np.testing.assert_allclose(trace.volts[249:252], [0.5, 0.7, 0.5803125])
    assert np.flatnonzero(trace.clipped).tolist() == [252]
