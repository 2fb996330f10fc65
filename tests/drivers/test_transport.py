"""The ways in which a link, PyVISA or a thread can betray a driver."""

import asyncio
import os
import socket
import threading

import pytest
import pyvisa

from drivers import registry
from drivers.errors import LinkError, SettingError, WrongModelError
from drivers.link import load_library
from drivers.roles import AmplifierSetup, Connection, SerialFormat, Waveform
from simulators.spec import InstrumentSpec, standard_bench
from tests.drivers.contract import until

GENERATOR = ("generator", "agilent-33220a", "Agilent Technologies,33220A,MY44000001,2.07")
OFF = ":OUTP OFF;:OUTP?"
PULSE = Waveform("pulse", 0.5, 1e-3)
# Long enough for an honest reply on a busy computer.
TIMEOUT_S = 1.0


def held(gate, reply):
    async def answer(writer):
        await gate.wait()
        writer.write(reply)

    return answer


async def hang_up(writer):
    writer.close()


async def heard(server, message):
    async def has_heard():
        return message in server.heard

    await until(has_heard)


async def ready_generator(lab, **settings):
    generator = await lab.connected("generator", **settings)
    await generator.initialise(None, 5)
    await generator.configure(PULSE)
    return generator


@pytest.mark.parametrize("sent_in_time", [b"", b"1.23"])
async def test_a_late_reply_or_its_tail_never_answers_the_next_query(scripted, sent_in_time):
    gate = asyncio.Event()

    async def late(writer):
        writer.write(sent_in_time)
        await held(gate, b"45\n")(writer)

    driver, server = await scripted(*GENERATOR, ("A?", late), ("B?", "2"), timeout_s=TIMEOUT_S)
    with pytest.raises(LinkError, match=f"{server.address}: no reply in 1 s"):
        await driver.transport.ask("A?", str)
    gate.set()
    assert await driver.transport.ask("B?", str) == "2"


async def test_a_reply_that_nobody_asked_for_is_an_error_and_not_an_answer(scripted):
    async def twice(writer):
        writer.write(b"1\n")
        await asyncio.sleep(0.05)
        writer.write(b"stray\n")
        sent.set()

    sent = asyncio.Event()
    driver, _ = await scripted(*GENERATOR, ("A?", twice), ("B?", "2"))
    await driver.transport.ask("A?", str)
    await sent.wait()
    with pytest.raises(LinkError, match="not asked for"):
        await driver.transport.ask("B?", str)
    assert await driver.transport.ask("B?", str) == "2"


async def test_two_lines_in_one_packet_do_not_shift_the_replies(scripted):
    driver, _ = await scripted(*GENERATOR, ("A?", "1\nstray"))
    await driver.transport.ask("A?", str)
    with pytest.raises(LinkError, match="not asked for"):
        await driver.transport.ask("B?", str)


async def test_a_trickling_reply_is_ended_by_the_watchdog_and_the_driver_recovers(scripted):
    async def trickle(writer):
        while not writer.is_closing():
            writer.write(b"1")
            await asyncio.sleep(0.01)

    driver, _ = await scripted(*GENERATOR, ("A?", trickle), ("B?", "2"), timeout_s=TIMEOUT_S)
    with pytest.raises(LinkError, match="no reply"):
        await driver.transport.ask("A?", str)
    assert await driver.transport.ask("B?", str) == "2"


async def test_a_closed_peer_is_named_and_not_waited_for(scripted):
    driver, _ = await scripted(*GENERATOR, ("A?", hang_up), timeout_s=60)
    with pytest.raises(LinkError, match="closed the connection"):
        await driver.transport.ask("A?", str)


async def test_make_safe_takes_a_new_link_and_sends_its_command_first(scripted):
    driver, server = await scripted(*GENERATOR, (OFF, hang_up), (":OUTP OFF", None), (OFF, "0"))
    await driver.make_safe()
    assert server.heard == ["*IDN?", OFF, ":OUTP OFF", "*IDN?", "*ESE?", OFF]


async def test_a_refused_port_is_not_a_connection():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        driver = registry.create("meter", "keysight-34401a", Connection(address))
        with pytest.raises(LinkError, match=f"{address}: nothing listens there"):
            await driver.connect()
        await driver.close()


async def test_a_visa_library_that_is_not_installed_is_named():
    driver = registry.create("meter", "keysight-34401a", Connection("MyMeter", visa_library="@nosuch"))
    with pytest.raises(LinkError, match="MyMeter: the VISA library '@nosuch' did not load"):
        await driver.connect()
    await driver.close()


async def test_another_unit_at_the_address_is_not_used_after_a_reconnection(scripted):
    driver, server = await scripted(*GENERATOR, ("A?", hang_up))
    server.identity = server.identity.replace("0001", "0002")
    with pytest.raises(LinkError):
        await driver.transport.ask("A?", str)
    with pytest.raises(WrongModelError, match="MY44000002"):
        await driver.transport.ask("B?", str)


async def test_the_socket_does_not_delay_small_messages_nor_deliver_any_after_a_failure(scripted):
    driver, _ = await scripted(*GENERATOR)
    raw = driver.transport._link._socket
    assert raw.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    assert any(raw.getsockopt(socket.SOL_SOCKET, socket.SO_LINGER, 8))


@pytest.mark.parametrize("reply", [b"#0abc", b"1.5", b"#2x4abcd", b"#13abcd"])
async def test_a_bad_block_is_refused_and_leaves_nothing_behind(scripted, reply):
    driver, _ = await scripted(*GENERATOR, ("DATA?", reply), ("B?", "2"))
    with pytest.raises(LinkError, match="block"):
        await driver.transport.ask_block("DATA?")
    assert await driver.transport.ask("B?", str) == "2"


async def test_queries_made_at_once_each_get_their_own_answer(scripted):
    driver, _ = await scripted(*GENERATOR, *[(f"Q{number}?", str(number)) for number in range(100)])
    answers = await asyncio.gather(*(driver.transport.ask(f"Q{number}?", int) for number in range(100)))
    assert answers == list(range(100))


async def test_cancelling_drops_a_queued_command_but_not_a_safe_one_and_keeps_the_order(scripted):
    gate = asyncio.Event()
    driver, server = await scripted(*GENERATOR, ("SLOW?", held(gate, b"1\n")), (OFF, "0"))
    calls = (driver.transport.ask("SLOW?", str), driver.transport.ask("OUTP ON", str), driver.make_safe())
    tasks = [asyncio.create_task(call) for call in calls]
    await heard(server, "SLOW?")
    for task in tasks:
        task.cancel()
    await driver.close()
    gate.set()
    await heard(server, OFF)
    assert server.heard == ["*IDN?", "SLOW?", OFF]


async def test_an_output_is_not_switched_on_behind_a_make_safe(simulate):
    lab = simulate()
    generator, amplifier = await ready_generator(lab), await lab.connected("amplifier")
    await amplifier.initialise(AmplifierSetup("current", 10, 40))
    for source, switching_on in ((generator, generator.configure(PULSE)), (amplifier, amplifier.enable())):
        outcome, _ = await asyncio.gather(switching_on, source.make_safe(), return_exceptions=True)
        assert "made safe meanwhile" in str(outcome)
    snapshot = lab.bench.snapshot()
    assert not snapshot["generator_output"]
    assert not snapshot["amplifier_output"]


async def test_a_trigger_is_never_sent_again_after_the_link_drops(simulate):
    lab = simulate("link-drop@1")
    generator = await ready_generator(lab)
    await lab.close_relays(101, 304)
    for _ in range(2):
        with pytest.raises(LinkError):
            await generator.trigger()
    await generator.make_safe()
    assert lab.commands("generator").count("*TRG") == 1
    assert not lab.bench.snapshot()["generator_output"]


async def test_a_power_cycle_is_reported_until_the_next_initialise(simulate):
    lab = simulate("power-cycle@1")
    generator = await ready_generator(lab)
    await lab.close_relays(101, 304)
    await generator.connect()
    for _ in range(2):
        with pytest.raises(SettingError, match="switched off and on"):
            await generator.configure(PULSE)
    await generator.initialise(None, 5)
    await generator.configure(PULSE)


async def test_a_hung_instrument_is_not_called_safe_and_obeys_when_it_wakes(simulate):
    lab = simulate()
    generator = await ready_generator(lab, timeout_s=TIMEOUT_S)
    lab.bench.operate("hang generator")
    with pytest.raises(LinkError, match="no reply"):
        await generator.make_safe()
    assert lab.bench.snapshot()["generator_output"]
    lab.bench.operate("repair")

    async def is_off():
        return not lab.bench.snapshot()["generator_output"]

    await until(is_off)


async def test_reconnecting_leaves_no_session_or_thread_behind(simulate):
    meter = await simulate().connected("meter")
    sessions = load_library("@py").visalib.sessions
    before = (len(sessions), threading.active_count())
    for _ in range(20):
        await meter.close()
        await meter.connect()
    assert len(sessions) <= before[0] + 1
    assert threading.active_count() <= before[1] + 1


async def test_closing_one_driver_leaves_the_others_open(simulate):
    lab = simulate()
    generator, meter = await ready_generator(lab), await lab.connected("meter")
    await meter.close()
    await generator.trigger()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("model", ["keysight-34401a", "keithley-2000"])
@pytest.mark.parametrize("fault", ["late-reply@1", "garbled-reply@1"])
async def test_a_serial_meter_gets_back_in_step(simulate, tmp_path, model, fault):
    on_serial = {"meter": InstrumentSpec(model, f"ASRL{tmp_path}/meter::INSTR")}
    lab = simulate(fault, instruments={**standard_bench().instruments, **on_serial}, fault_duration_s=60)
    meter = await lab.connected("meter", timeout_s=TIMEOUT_S, serial=SerialFormat(data_bits=8, parity="none"))
    await meter.initialise(100, 1)
    await lab.close_relays(101, 303)
    with pytest.raises(LinkError):
        await meter.read_ohm()
    lab.bench.operate("repair")
    await lab.close_relays(301, 303)
    assert await meter.read_ohm() == pytest.approx(1.18, abs=0.01)


async def test_a_link_that_has_no_device_clear_is_still_made_safe_after_a_timeout(simulate, monkeypatch):
    """As USB is under PyVISA-py."""

    def unsupported(_):
        raise pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_nonsupported_operation)

    lab = simulate()
    generator = await lab.connected("generator", timeout_s=TIMEOUT_S)
    await generator.initialise(None, 5)
    await generator.configure(PULSE)
    monkeypatch.setattr(pyvisa.resources.Resource, "clear", unsupported)
    monkeypatch.setattr(generator.transport._link, "is_socket", False)
    with pytest.raises(LinkError, match="no reply"):
        await generator.transport.ask("*WAI", str)
    await generator.make_safe()
    assert lab.commands("generator")[-2:] == ["OUTP OFF", "OUTP?"]


async def test_a_missing_serial_port_is_named(tmp_path):
    meter = registry.create("meter", "keithley-2000", Connection(f"ASRL{tmp_path}/none::INSTR"))
    with pytest.raises(LinkError, match="unplugged, or in use"):
        await meter.connect()
    await meter.close()
