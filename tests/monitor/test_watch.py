"""`daq watch` and `daq publish`, run as a user runs them."""

import asyncio
import io
import json
from contextlib import aclosing
from datetime import UTC, datetime, timedelta

from rich.console import Console

from daq.config.monitoring import MqttConfig
from daq.monitor.broker import embedded_broker
from daq.monitor.fleet import Fleet
from daq.monitor.mqtt import publishing
from daq.monitor.mqtt.endpoint import Endpoint
from daq.monitor.mqtt.watcher import Watcher
from daq.terminal.fleet import fleet_table
from tests.monitor.stand_in import StandIn, as_rows, journal_rows
from tests.rig import daq, daq_json, wait_for


def status(age_s=0, **changes):
    time = (datetime.now(UTC) - timedelta(seconds=age_s)).isoformat()
    usual = {"schema": 1, "online": True, "time": time, "heartbeat_s": 2, "state": "safe", "phase": "idle"}
    return json.dumps(usual | {"message": "Ready."} | changes).encode()


def test_a_bench_that_misses_three_heartbeats_is_no_longer_called_safe():
    fleet = Fleet()
    # Its clock is an hour slow, which must not matter.
    fleet.hear("daq/a/status", status(age_s=3600), retained=False, now_s=100)
    assert [(row.link, row.state) for row in fleet.rows(105.9)] == [("live", "safe")]
    assert [(row.link, row.state) for row in fleet.rows(106.1)] == [("silent", "unknown")]
    fleet.hear("daq/a/status", b"", retained=False, now_s=107)
    assert fleet.rows(107) == []


def test_an_estimate_is_shown_only_with_its_own_session():
    fleet = Fleet()
    fleet.hear("daq/a/estimate", b'{"session": "s1", "sentence": "About 1 A."}', retained=True, now_s=0)
    for session, shown in (("s1", "About 1 A."), ("s2", None)):
        fleet.hear("daq/a/status", status(session=session), retained=False, now_s=0)
        assert fleet.rows(0)[0].estimate == shown


def test_an_estimate_is_shown_in_plain_words_where_the_bench_sends_them():
    fleet = Fleet()
    estimate = b'{"session": "s1", "sentence": "Probit fit.", "answer": "About 1 A."}'
    fleet.hear("daq/a/estimate", estimate, retained=True, now_s=0)
    fleet.hear("daq/a/status", status(session="s1"), retained=False, now_s=0)
    assert fleet.rows(0)[0].estimate == "About 1 A."


def test_among_more_benches_than_fit_the_silent_one_is_on_top_and_text_stays_text():
    fleet = Fleet()
    for number in range(99):
        fleet.hear(f"daq/bay-{number}/status", status(), retained=False, now_s=60)
    fleet.hear("daq/zulu/status", status(lot="[/red]\x1b[2J"), retained=False, now_s=0)
    screen = io.StringIO()
    Console(file=screen, width=120).print(fleet_table(fleet.rows(60), "mqtt://plant", None, 10))
    summary, _, _, first, *_, last = screen.getvalue().splitlines()
    assert summary == "100 benches on mqtt://plant: 1 unknown, 99 safe"
    assert first.split()[:5] == ["zulu", "UNKNOWN", "SILENT", "60", "s"]
    assert "[/red] [2J" in first
    assert "90 more" in last


def test_watch_tells_live_silent_offline_and_lost_benches_apart(mosquitto, subscribe):
    client = subscribe(mosquitto.start().url)
    benches = {
        "live": status(state="armed", heartbeat_s=600),
        "silent": status(age_s=60),
        "offline": status(online=False),
        "lost": status(online=False, time=None, state="unknown"),
        "newer": status(schema=2),
    }
    for name, payload in benches.items():
        client.send(f"daq/{name}/status", payload, retain=True)
    rows = daq_json("watch", "--broker", mosquitto.url, "--once", "--json")
    assert {row["bench"]: (row["link"], row["state"]) for row in rows} == {
        "live": ("live", "armed"),
        "silent": ("silent", "unknown"),
        "offline": ("offline", "safe"),
        "lost": ("lost", "unknown"),
        "newer": ("lost", "unknown"),
    }


async def test_watching_carries_on_after_the_broker_restarts(mosquitto, subscribe, tmp_path):
    watcher = Watcher(Endpoint(MqttConfig(url=mosquitto.start().url), tmp_path))
    async with asyncio.timeout(60), aclosing(watcher.looks()) as looks:
        assert await anext(looks) == []
        mosquitto.kill()
        while not watcher.trouble:
            await anext(looks)
        subscribe(mosquitto.start().url).send("daq/a/status", status(), retain=True)
        while not await anext(looks):
            pass
    assert watcher.trouble is None


def test_a_broker_that_is_absent_or_badly_named_is_an_error_with_its_fix(mosquitto):
    absent = daq("watch", "--broker", mosquitto.url, status=1)
    assert absent.stderr.startswith(f"Error: The broker at {mosquitto.url} is out of reach")
    with_password = daq("watch", "--broker", mosquitto.url.replace("//", "//ada:hunter2@"), status=2)
    assert "--password-env" in with_password.stderr
    assert "hunter2" not in with_password.stderr


async def test_publish_sends_a_records_events_and_leaves_the_status_alone(bench, mosquitto, subscribe):
    client = subscribe(mosquitto.start().url)
    record = await bench.begin()
    await bench.write(40)
    await bench.end()
    result = daq("publish", record, "--broker", mosquitto.url, "--after", 3)
    assert result.stdout == f"Sent 38 events to daq/bay-1/event on {mosquitto.url}.\n"
    wait_for(lambda: len(client.heard) >= 38)
    assert as_rows(heard.body for heard in client.heard) == journal_rows(record)[3:]


async def test_a_name_with_a_space_and_an_umlaut_passes_through_either_broker(mosquitto, tmp_path):
    bench = StandIn(tmp_path, "Prüfstand 2")
    async with embedded_broker() as embedded, asyncio.timeout(60):
        for url in (embedded, mosquitto.start().url):
            config = MqttConfig(url=url)
            watcher = Watcher(Endpoint(config, tmp_path))
            async with publishing(bench.board, config, tmp_path), aclosing(watcher.looks()) as looks:
                while not (rows := await anext(looks)):
                    pass
            assert [(row.bench, row.link) for row in rows] == [("Prüfstand 2", "live")]
