"""The interlock's lines, and that no kind of dead link reads as a closed door."""

import asyncio
import io
import os
import threading
from dataclasses import replace

import pytest
import serial

from drivers import registry
from drivers.errors import LinkError, WrongModelError
from drivers.roles import Connection, InterlockState
from simulators.spec import standard_bench


async def test_the_door_and_the_key_are_read_afresh(simulate):
    lab = simulate()
    interlock = lab.driver("interlock")
    assert (await interlock.connect()).simulated
    for line, door_closed, key_on in [
        ("door open", False, True),
        ("key off", False, False),
        ("door close", True, False),
        ("key on", True, True),
    ]:
        lab.bench.operate(line)
        assert await interlock.read() == InterlockState(door_closed, key_on)


async def test_only_a_beat_moves_the_heartbeat_line(simulate):
    lab = simulate()
    interlock = await lab.connected("interlock")
    for _ in range(3):
        await interlock.beat()
    await interlock.read()
    assert [event["level"] for event in lab.events if event["kind"] == "heartbeat"] == [True, False, True]


async def test_wires_that_do_not_answer_are_not_simulated(simulate):
    instruments = dict(standard_bench().instruments)
    instruments["interlock"] = replace(instruments["interlock"], disguised=True)
    assert not (await simulate(instruments=instruments).driver("interlock").connect()).simulated


async def test_a_silent_link_raises_until_it_is_connected_again(simulate):
    lab = simulate()
    interlock = await lab.connected("interlock", timeout_s=1)
    lab.bench.operate("hang interlock")
    with pytest.raises(LinkError, match="no reply in 1 s"):
        await interlock.read()
    lab.bench.operate("repair")
    with pytest.raises(LinkError, match="not connected"):
        await interlock.read()
    await interlock.connect()
    assert (await interlock.read()).door_closed


async def test_a_dropped_link_raises(simulate):
    lab = simulate("power-cycle:interlock@1")
    interlock = await lab.connected("interlock")
    await lab.close_relays(101, 304)
    with pytest.raises(LinkError, match="cannot be reached"):
        await interlock.read()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
async def test_a_port_without_handshake_lines_is_refused():
    ends = os.openpty()
    interlock = registry.create("interlock", "serial-interlock", Connection(os.ttyname(ends[1])))
    with pytest.raises(LinkError, match="cannot be reached"):
        await interlock.connect()
    await interlock.close()
    for end in ends:
        os.close(end)


async def test_another_instrument_on_the_port_is_not_taken_for_the_wires(monkeypatch):
    class Meter(serial.SerialBase):
        cts = dsr = True
        read = io.BytesIO(b"KEITHLEY INSTRUMENTS INC.,MODEL 2000,1234567,A20\n").read
        write = staticmethod(len)

        def open(self):
            pass

    monkeypatch.setattr(serial, "Serial", Meter)
    with pytest.raises(WrongModelError, match="MODEL 2000 answers"):
        await registry.create("interlock", "serial-interlock", Connection("COM3")).connect()


async def test_on_a_local_port_a_stuck_heartbeat_delays_no_reading(monkeypatch):
    release, lines_at_opening = threading.Event(), []

    class SlowPort(serial.SerialBase):
        cts, dsr = property(lambda self: self.dtr), False

        def open(self):
            lines_at_opening.append((self.dtr, self.rts))
            self.is_open = True

        def write(self, data):
            return len(data)

        def read(self, size):
            return b""

        def _update_dtr_state(self):
            pass

        def _update_rts_state(self):
            release.wait()

    monkeypatch.setattr(serial, "Serial", SlowPort)
    interlock = registry.create("interlock", "serial-interlock", Connection("COM3", timeout_s=10))
    assert not (await interlock.connect()).simulated
    beating = asyncio.create_task(interlock.beat())
    await asyncio.sleep(0)
    assert await interlock.read() == InterlockState(door_closed=True, key_on=False)
    assert not beating.done()
    release.set()
    await beating
    await interlock.close()
    assert lines_at_opening == [(True, False)]
