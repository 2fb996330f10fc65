"""Every event reaches the broker in order, whatever the broker does meanwhile."""

import asyncio
import signal
import time
from datetime import datetime

import pytest
from structlog.testing import capture_logs

from daq.bench_state import BenchState
from daq.config.monitoring import MqttConfig
from daq.errors import DaqError
from daq.monitor import relay
from daq.monitor.board import Estimate
from daq.monitor.broker import embedded_broker
from daq.monitor.mqtt import publisher, publishing
from tests.monitor.stand_in import as_rows, journal_rows
from tests.monitor.tools import until


def publish(bench, url):
    return publishing(bench.board, MqttConfig(url=url), bench.folder)


def warnings_in(logs):
    return " ".join(entry["event"] for entry in logs if entry["log_level"] == "warning")


async def test_the_embedded_broker_passes_on_each_event_once_and_in_order(bench, subscribe):
    async with embedded_broker() as url:
        assert url.startswith("mqtt://127.0.0.1:")
        client = subscribe(url)
        record = await bench.begin()
        await bench.write(60)
        async with publish(bench, url):
            await bench.write(40)
        await until(lambda: client.latest("status").get("online") is False)
    assert as_rows(client.on("event")) == journal_rows(record)
    assert {(e["schema"], e["bench"], e["session"]) for e in client.on("event")} == {(1, "bay-1", "s1")}


async def test_the_embedded_broker_names_a_busy_port():
    async with embedded_broker() as url:
        port = int(url.rpartition(":")[2])
        with pytest.raises(DaqError, match=f"port {port}"):
            async with embedded_broker(port):
                pass


async def test_a_late_subscriber_finds_the_last_status_and_estimate(bench, mosquitto, subscribe):
    async with publish(bench, mosquitto.start().url):
        await bench.begin()
        bench.board.estimate = Estimate("s1", 1, "No overlap yet.", {"mu": float("nan")}, [])
        bench.board.post(state=BenchState.SAFE)
    client = subscribe(mosquitto.url)
    await until(lambda: len(client.heard) == 2)
    assert all(heard.retained for heard in client.heard)
    assert client.latest("estimate")["values"] == {"mu": None}
    assert (client.latest("status")["online"], client.latest("status")["state"]) == (False, "safe")


async def test_sessions_that_ended_while_the_broker_was_down_follow_in_order(bench, mosquitto, subscribe):
    records = []
    with capture_logs() as logs:
        async with publish(bench, mosquitto.url):
            await until(lambda: "out of reach" in warnings_in(logs))
            for session in ("first", "second", "third"):
                records.append(await bench.begin(session))
                await bench.write(20)
            client = subscribe(mosquitto.start().url)
            await until(lambda: len(client.distinct_events()) == 63)
    assert as_rows(client.distinct_events()) == [row for record in records for row in journal_rows(record)]
    assert "daq publish" not in warnings_in(logs)


async def test_what_a_crashed_broker_had_confirmed_is_sent_again(bench, mosquitto, subscribe):
    before = subscribe(mosquitto.start().url)
    async with publish(bench, mosquitto.url):
        record = await bench.begin()
        await bench.write(20)
        await until(lambda: len(before.on("event")) == 21)
        mosquitto.kill()
        await bench.write(20)
        after = subscribe(mosquitto.start().url)
        await until(lambda: after.latest("event").get("seq") == 41)
    assert as_rows(after.distinct_events()) == journal_rows(record)


async def test_a_resumed_session_is_published_from_its_first_event(bench, mosquitto, subscribe):
    client = subscribe(mosquitto.start().url)
    async with publish(bench, mosquitto.url):
        await bench.begin()
        await bench.write(2)
        await until(lambda: len(client.on("event")) == 3)
        await bench.begin()
        await bench.write(1)
    await until(lambda: client.latest("status").get("online") is False)
    assert [event["seq"] for event in client.on("event")] == [1, 2, 3, 1, 2, 3, 4]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="freezing the broker needs POSIX")
async def test_a_frozen_broker_holds_up_neither_the_journal_nor_the_exit(
    bench, mosquitto, subscribe, monkeypatch
):
    monkeypatch.setattr(publisher, "FLUSH_S", 0.2)
    client = subscribe(mosquitto.start().url)
    with capture_logs() as logs:
        async with publish(bench, mosquitto.url):
            await until(lambda: client.on("status"))
            mosquitto.process.send_signal(signal.SIGSTOP)
            record = await bench.begin()
            await bench.write(50)
    assert "has 0 of the session's 51 events" in warnings_in(logs)
    assert f"daq publish {record} --bench" in warnings_in(logs)


async def test_a_record_that_has_gone_does_not_block_the_next(bench, mosquitto, subscribe):
    with capture_logs() as logs:
        async with publish(bench, mosquitto.url):
            await until(lambda: warnings_in(logs))
            gone = await bench.begin("gone")
            await bench.begin("kept")
            gone.unlink()
            client = subscribe(mosquitto.start().url)
    await until(lambda: client.on("event"))
    assert [event["session"] for event in client.on("event")] == ["kept"]
    assert f"{gone} was moved" in warnings_in(logs)


async def test_the_heartbeat_counts_down_and_stops_when_the_service_hangs(
    bench, mosquitto, subscribe, monkeypatch
):
    monkeypatch.setattr(relay, "HEARTBEAT_S", 0.1)
    client = subscribe(mosquitto.start().url)
    bench.board.post(state=BenchState.MISFIRE_WAIT, misfire_wait_left_s=600)
    async with publish(bench, mosquitto.url):
        await until(lambda: client.latest("status").get("misfire_wait_left_s", 600) < 599.7)
        hung_from_s = time.time()
        time.sleep(0.6)  # noqa: ASYNC251
        hung_until_s = time.time()
        await asyncio.sleep(0)
    await until(lambda: client.latest("status")["online"] is False)
    beats_s = [datetime.fromisoformat(status["time"]).timestamp() for status in client.on("status")]
    assert not [beat_s for beat_s in beats_s if hung_from_s < beat_s < hung_until_s]
