"""Over MQTT, a fresh pause or abort gets through, and nothing else does."""

import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from daq.config.monitoring import MqttConfig
from daq.monitor.broker import embedded_broker
from daq.monitor.mqtt import publishing
from daq.monitor.mqtt.endpoint import MAX_WAITING_MESSAGES, Endpoint
from tests.monitor.brokers import NOT_COMMANDS
from tests.monitor.tools import until

TOPIC = "daq/bay-1/command"


@pytest.fixture
def client(mosquitto, subscribe):
    return subscribe(mosquitto.start().url)


@pytest.fixture
def online(bench, mosquitto, client):
    @asynccontextmanager
    async def connect(**settings):
        async with publishing(bench.board, MqttConfig(url=mosquitto.url, **settings), bench.folder):
            await until(lambda: client.latest("status").get("online"))
            yield

    return connect


async def ask(client, payload):
    answered = len(client.on("ack"))
    client.send(TOPIC, payload)
    return (await until(lambda: client.on("ack")[answered:]))[0]


def seconds_from_now(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


async def test_pause_and_abort_are_obeyed_and_acknowledged(bench, client, online):
    await bench.begin()
    async with online(remote_commands=True):
        await ask(client, {"command": "pause"})
        full = {"command": "abort", "id": "7", "time": seconds_from_now(0), "session": "s1", "by": "Zoë"}
        ack = await ask(client, full)
    assert bench.requests == [("pause", "MQTT"), ("abort", "Zoë (MQTT)")]
    answer = {"accepted": True, "message": "Will abort.", "command": "abort", "id": "7"}
    assert ack == {"schema": 1, "bench": "bay-1"} | answer


async def test_commands_are_off_unless_turned_on(bench, client, online):
    await bench.begin()
    async with online():
        assert client.latest("status")["remote_commands"] is False
        client.send(TOPIC, {"command": "abort"})
        await bench.write(5)
        await until(lambda: len(client.on("event")) == 6)
    assert bench.requests == []


async def test_a_retained_command_is_ignored(bench, client, online):
    client.send(TOPIC, {"command": "abort"}, retain=True)
    await bench.begin()
    async with online(remote_commands=True):
        (ack,) = await until(lambda: client.on("ack"))
    assert not ack["accepted"]
    assert "retained" in ack["message"]
    assert bench.requests == []


async def test_the_demos_broker_too_carries_a_fresh_command_and_marks_a_retained_one(bench, subscribe):
    await bench.begin()
    async with embedded_broker() as url:
        client = subscribe(url)
        client.send(TOPIC, {"command": "abort"}, retain=True)
        async with publishing(bench.board, MqttConfig(url=url, remote_commands=True), bench.folder):
            await until(lambda: client.on("ack"))
            client.send(TOPIC, {"command": "pause"})
            await until(lambda: client.latest("ack")["accepted"])
    assert bench.requests == [("pause", "MQTT")]


async def test_a_command_sent_while_the_bench_was_away_never_arrives(bench, client, online):
    await bench.begin()
    async with online(remote_commands=True, client_id="bay-1"):
        pass
    await until(lambda: not client.latest("status")["online"])
    client.send(TOPIC, {"command": "abort"})
    async with online(remote_commands=True, client_id="bay-1"):
        await ask(client, {"command": "pause"})
    assert bench.requests == [("pause", "MQTT")]


@pytest.mark.parametrize("offset_s", [-3600, 3600])
async def test_an_abort_is_obeyed_whatever_the_senders_clock_says(bench, client, online, offset_s):
    async with online(remote_commands=True):
        await bench.begin()
        assert (await ask(client, {"command": "abort", "time": seconds_from_now(offset_s)}))["accepted"]
    assert bench.requests == [("abort", "MQTT")]


async def test_stale_repeated_and_misdirected_commands_are_refused_with_the_reason(bench, client, online):
    async with online(remote_commands=True):
        refusals = {"No session": await ask(client, {"command": "abort"})}
        await bench.begin()
        await ask(client, {"command": "pause", "id": 1})
        refusals |= {
            "answered before": await ask(client, {"command": "abort", "id": 1}),
            "stale": await ask(client, {"command": "pause", "time": seconds_from_now(-60)}),
            "both clocks": await ask(client, {"command": "pause", "time": seconds_from_now(3600)}),
            "another session": await ask(client, {"command": "abort", "session": "s0"}),
        }
    for reason, ack in refusals.items():
        assert not ack["accepted"]
        assert reason in ack["message"]
    assert bench.requests == [("pause", "MQTT")]


async def test_nothing_else_changes_anything(bench, client, online):
    await bench.begin()
    async with online(remote_commands=True):
        for payload in NOT_COMMANDS:
            ack = await ask(client, payload)
            assert not ack["accepted"], payload[:80]
            assert len(json.dumps(ack)) < 400
        client.send("daq/bay-2/command", {"command": "abort"})
        assert (await ask(client, {"command": "pause"}))["accepted"]
    assert bench.requests == [("pause", "MQTT")]


async def test_an_abort_gets_through_behind_a_heap_of_rubbish(bench, client, online):
    await bench.begin()
    async with online(remote_commands=True):
        for _ in range(300):
            client.send(TOPIC, "rubbish")
        client.send(TOPIC, {"command": "abort"})
        await until(lambda: client.latest("ack").get("accepted"))
    assert bench.requests == [("abort", "MQTT")]


async def test_a_flood_is_bounded_and_the_latest_message_is_kept(mosquitto, client, tmp_path):
    sent = MAX_WAITING_MESSAGES + 200
    async with Endpoint(MqttConfig(url=mosquitto.url), tmp_path).client("slow") as slow:
        await slow.subscribe(TOPIC, qos=1)
        for number in range(sent):
            await slow.publish(TOPIC, number, qos=1)
        assert len(slow.messages) == MAX_WAITING_MESSAGES
        async for message in slow.messages:
            if int(message.payload) == sent - 1:
                break
