"""The limits and habits that the manuals give: the simulators hold them, and the drivers keep to them."""

import asyncio
import json
import os
from dataclasses import replace

import pytest

from drivers import registry
from drivers.errors import LinkError, SettingError
from drivers.lines import LineLimits
from drivers.link import Link
from drivers.roles import (
    AmplifierSetup,
    Capture,
    ChannelRange,
    Connection,
    SerialFormat,
    Waveform,
    as_recorded,
)
from drivers.worker import Worker
from simulators.spec import InstrumentSpec, standard_bench
from tests.drivers.contract import until

SETUP = AmplifierSetup("current", 10, 40)
KEPCOS = ["kepco-bop", "kepco-bop-early", "kepco-bop-1kw"]
CAPTURE = Capture({1: ChannelRange(-0.05, 0.3)}, 1, 0.02, before_s=1e-3, after_s=11e-3, points=80_000)
needs_terminal = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


def on_serial(folder, role, model):
    return {**standard_bench().instruments, role: InstrumentSpec(model, f"ASRL{folder}/{role}::INSTR")}


def lines_lost(lab):
    return [event for event in lab.events if event["kind"] == "line_lost"]


def test_a_message_is_split_between_commands_and_every_line_is_answered():
    lines = LineLimits(characters=24, queries=2).split(':AAAA 1;:B "x;y";:CCCCCCCC 3;:D?;:E?;:F?')
    assert [line.text for line in lines] == [':AAAA 1;:B "x;y";*ESE?', ":CCCCCCCC 3;:D?;:E?", ":F?"]
    assert [line.is_receipt for line in lines] == [True, False, False]


@pytest.mark.parametrize(
    ("role", "line"),
    [
        ("amplifier", ";".join([":OUTP?"] * 5)),
        ("amplifier", ":VOLT 1.00000000;" * 8 + ":OUTP?"),
        ("meter", ";".join([":SENS:FRES:RANG?"] * 6)),
    ],
)
async def test_a_line_that_overflows_is_lost_unless_the_transport_splits_it(simulate, role, line):
    lab = simulate()
    driver = await lab.connected(role)
    assert (await driver.transport.ask(line, str)).count(";") == line.count("?") - 1
    assert not lines_lost(lab)
    careless = await lab.connected(role, timeout_s=0.5)
    careless.transport._limits = LineLimits()
    with pytest.raises(LinkError, match="no reply"):
        await careless.transport.ask(line, str)
    lab.bench.snapshot()
    assert lines_lost(lab)


@needs_terminal
@pytest.mark.parametrize("model", KEPCOS)
@pytest.mark.parametrize("flow_control", [None, "none"])
async def test_a_kepco_obeys_over_rs232(simulate, tmp_path, model, flow_control):
    lab = simulate(instruments=on_serial(tmp_path, "amplifier", model))
    amplifier = await lab.connected("amplifier", serial=SerialFormat(flow_control=flow_control))
    await amplifier.initialise(SETUP)
    await amplifier.enable()
    await amplifier.verify()
    assert lab.bench.snapshot()["amplifier_output"]
    await amplifier.make_safe()
    assert not lab.bench.snapshot()["amplifier_output"]
    assert not lines_lost(lab)


@needs_terminal
async def test_a_kilowatt_kepco_that_comes_back_on_and_in_local_is_noticed_and_cut(simulate, tmp_path):
    lab = simulate("power-cycle:amplifier@1", instruments=on_serial(tmp_path, "amplifier", "kepco-bop-1kw"))
    amplifier = await lab.connected("amplifier")
    await amplifier.initialise(SETUP)
    await lab.close_relays(101, 304)
    assert lab.bench.snapshot()["amplifier_output"]
    with pytest.raises(SettingError, match="FUNC:MODE reads back 0"):
        await amplifier.verify()
    await amplifier.make_safe()
    assert not lab.bench.snapshot()["amplifier_output"]


async def test_a_kilowatt_kepco_may_reach_its_clamp(simulate):
    lab = simulate("open-bridge@1", models={"amplifier": "kepco-bop-1kw"})
    generator, amplifier = await lab.connected("generator"), await lab.connected("amplifier")
    await amplifier.initialise(SETUP)
    await generator.initialise(None, 5)
    await generator.configure(Waveform("pulse", 1, 0.01))
    await amplifier.enable()
    await lab.close_relays(101, 304)
    await generator.trigger()
    assert lab.bench._instruments["amplifier"].events == 8
    await amplifier.verify()


@pytest.mark.parametrize(("asked_s", "given_s"), [(1, 1), (2, 3), (5, 10), (30, 30), (31, 100)])
async def test_the_watchdog_outlasts_a_gpib_timeout_that_is_rounded_up(monkeypatch, asked_s, given_s):
    deadlines_s = []

    async def run(_, call, deadline_s):
        deadlines_s.append(deadline_s)

    monkeypatch.setattr(Worker, "run", run)
    monkeypatch.delattr(Link, "open")
    await registry.create("meter", "keithley-2000", Connection("GPIB0::22::INSTR", asked_s)).connect()
    assert deadlines_s[-1] == given_s + 1


@pytest.mark.parametrize("name", ["keysight-infiniivision", "tektronix-mso", "rigol-dho"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"trigger_level_V": 0.004}, "lost in its noise"),
        ({"channels": {1: ChannelRange(0, 200)}}, "probe that divides"),
        ({"after_s": 2000}, "cannot record"),
    ],
)
def test_what_a_scope_cannot_record_is_known_with_no_link(name, change, words):
    scope = registry.create("scope", name, Connection("TCPIP0::127.0.0.1::1::SOCKET"))
    with pytest.raises(SettingError, match=words):
        as_recorded(scope, replace(CAPTURE, **change))


@pytest.mark.parametrize(
    ("name", "identity"),
    [
        ("keysight-infiniivision", "KEYSIGHT TECHNOLOGIES,DSOX1202G,CN1,02.12"),
        ("tektronix-mso", "TEKTRONIX,MDO4102-6,C1,FV:v1.30"),
        ("rigol-dho", "RIGOL TECHNOLOGIES,DHO812,D1,00.01.04"),
    ],
)
async def test_a_channel_that_the_model_lacks_is_named(scripted, name, identity):
    scope, _ = await scripted("scope", name, identity)
    with pytest.raises(SettingError, match="no channel 3, only 2"):
        await scope.start(replace(CAPTURE, channels={**CAPTURE.channels, 3: ChannelRange(0, 5)}))


async def test_a_rigol_that_stopped_with_no_stimulus_gives_no_trace(simulate):
    scope = await simulate(models={"scope": "rigol-dho"}).connected("scope")
    await scope.initialise()
    await scope.start(CAPTURE)
    await until(scope.awaits_trigger)
    await scope.exchange(["TFOR"])
    await until(scope.has_captured)
    with pytest.raises(SettingError, match="holds no trigger"):
        await scope.fetch(1)


async def sourcemeter_on_the_dummy_load(lab, pulse):
    source = await lab.connected("generator")
    source.limit_output(10, 10)
    await source.initialise(None, 10)
    await source.configure(pulse)
    await lab.close_relays(301, 304)
    return source


@pytest.fixture
def sourcemeter_lab(simulate):
    return lambda **changes: simulate(models={"generator": "keithley-2461"}, **changes)


@pytest.mark.parametrize(
    ("train", "words"),
    [
        ("0,1,0.002,0", "would repeat"),
        ("0,1,0.002,2", "would repeat"),
        ("0,1,0.003,1", "times a pulse of 0.003 s"),
        ("0,0.9,0.002,1", "pulse.level = 1"),
        ("0.1,1,0.002,1", "level = 0"),
    ],
)
async def test_a_sourcemeter_whose_model_is_not_the_one_pulse_fails_its_read_back(
    sourcemeter_lab, train, words
):
    pulse = Waveform("pulse", 1, 2e-3)
    source = await sourcemeter_on_the_dummy_load(sourcemeter_lab(), pulse)
    await source.verify(pulse)
    await source.exchange([f'SOUR:PULS:TR:CURR {train},OFF,"defbuffer1",0,0.025,1,10,OFF'])
    with pytest.raises(SettingError, match=words):
        await source.verify(pulse)


async def test_one_set_up_of_a_sourcemeter_allows_one_trigger(sourcemeter_lab):
    lab = sourcemeter_lab()
    source = await sourcemeter_on_the_dummy_load(lab, Waveform("pulse", 1, 2e-3))
    await source.trigger()
    with pytest.raises(SettingError, match="nothing was sent"):
        await source.trigger()
    assert [event["accepted"] for event in lab.events if event["kind"] == "trigger"] == [True]


async def test_an_abort_never_lengthens_a_short_pulse_of_a_sourcemeter(sourcemeter_lab, tmp_path):
    lab = sourcemeter_lab(clock_speed=0.2, truth=(truth := tmp_path / "truth.jsonl"))
    source = await sourcemeter_on_the_dummy_load(lab, Waveform("pulse", 1, 4e-3))
    triggering = asyncio.create_task(source.trigger())
    while not (lab.bench.snapshot()["current_A"] or truth.read_text()):  # noqa: ASYNC110
        await asyncio.sleep(0.001)
    triggering.cancel()
    await source.make_safe()
    widths_s = [json.loads(line)["width_s"] for line in truth.read_text().splitlines()]
    assert widths_s == [pytest.approx(4e-3, rel=0.02)]


async def test_neither_the_door_nor_output_off_stops_a_sourcemeter_but_make_safe_does(sourcemeter_lab):
    lab = sourcemeter_lab(clock_speed=1)
    source = await sourcemeter_on_the_dummy_load(lab, Waveform("pulse", 1, 600))
    await source.trigger()
    lab.bench.operate("door open")
    with pytest.raises(SettingError, match="-221"):
        await source.exchange(["OUTP OFF"])
    assert lab.bench.snapshot()["current_A"] == pytest.approx(1, rel=0.01)
    await source.make_safe()
    assert lab.bench.snapshot()["current_A"] == 0
    # With its model gone, not even the panel's Trigger key would fire it.
    await source.transport.ask(":INIT;*OPC?", str)
    await asyncio.sleep(0.01)
    assert not lab.bench.snapshot()["generator_output"]
