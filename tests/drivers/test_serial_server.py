"""The interlock behind Debian's ser2net, and on ports whose inputs cannot be trusted."""

import asyncio
import os
import signal
import socket
import subprocess
from contextlib import AsyncExitStack

import pytest

from drivers import registry
from drivers.errors import LinkError, SettingError
from drivers.roles import Connection, InterlockState, lateness_s
from simulators.instruments.interlock import Wires
from tests.drivers.contract import READY, until
from tests.monitor.tools import free_port, program
from tests.rig import wait_for


@pytest.fixture
async def behind_ser2net(tmp_path):
    """Takes what ser2net connects to, and gives the connected driver and the server's process."""
    async with AsyncExitStack() as stack:

        async def connect(connector):
            port, config = free_port(), tmp_path / "ser2net.yaml"
            accepter = f"telnet(rfc2217),tcp,127.0.0.1,{port}"
            config.write_text(
                f"connection: &door\n  accepter: {accepter}\n  connector: {connector}\n", "utf-8"
            )
            server = stack.enter_context(start_ser2net(config))
            stack.callback(server.kill)
            wait_for(lambda: is_taken(port), "ser2net")
            driver = registry.create(
                "interlock", "serial-interlock", Connection(f"rfc2217://127.0.0.1:{port}")
            )
            stack.push_async_callback(driver.close)
            await driver.connect()
            return driver, server

        yield connect


def start_ser2net(config):
    return subprocess.Popen([program("ser2net"), "-n", "-u", "-c", config])


def is_taken(port):
    """Found without connecting, since ser2net serves one client and is slow to forget it."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return True
    return False


async def test_the_door_is_seen_through_ser2net_until_the_server_freezes(simulate, behind_ser2net):
    """A pseudo-terminal has no handshake lines, so it relays those of the simulator."""
    lab = simulate()
    port = lab.bench.addresses["interlock"].rpartition(":")[2]
    interlock, server = await behind_ser2net(f"telnet(rfc2217),tcp,127.0.0.1,{port}")
    assert lateness_s(interlock) == 1

    async def is_ready():
        return await interlock.read() == READY

    async def sees_the_open_door_and_beats():
        state = await interlock.read()
        return state == InterlockState(False, True) and any(
            each["kind"] == "heartbeat" for each in lab.events
        )

    await until(is_ready)
    await interlock.beat()
    lab.bench.operate("door open")
    await until(sees_the_open_door_and_beats)
    server.send_signal(signal.SIGSTOP)
    await asyncio.to_thread(os.waitpid, server.pid, os.WUNTRACED)
    # Its last answer, and what it said unasked of the door and the key, may still be on their way.
    with pytest.raises(LinkError, match="no reply"):
        [await interlock.read() for _ in range(5)]


async def test_a_port_that_vanishes_behind_ser2net_is_a_fault(behind_ser2net):
    plug, port = os.openpty()
    name = os.ttyname(port)
    os.close(port)
    interlock, _ = await behind_ser2net(f"serialdev,{name},9600n81,local")
    assert await interlock.read() == InterlockState(door_closed=False, key_on=False)
    os.close(plug)

    async def never():
        return await interlock.read() == READY

    with pytest.raises(LinkError, match="cannot be reached"):
        await until(never)


async def test_a_server_that_reads_its_inputs_when_asked_is_not_late(simulate):
    assert lateness_s(await simulate().connected("interlock")) == 0


async def test_a_door_input_that_is_always_high_is_refused(simulate):
    interlock = simulate(models={"interlock": "ttyacm"}).driver("interlock")
    with pytest.raises(SettingError, match=r"CTS, still reads high.*ttyACM"):
        await interlock.connect()
    with pytest.raises(LinkError, match="not connected"):
        await interlock.read()


@pytest.mark.parametrize("model", ["serial-interlock", "ser2net"])
async def test_an_input_that_sticks_later_is_found_at_the_next_connect(simulate, monkeypatch, model):
    interlock = await simulate(models={"interlock": model}).connected("interlock")
    monkeypatch.setattr(Wires, "dsr", True)
    with pytest.raises(SettingError, match="DSR, still reads high"):
        await interlock.connect()
