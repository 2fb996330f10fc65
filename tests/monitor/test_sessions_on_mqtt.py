"""Whole sessions on the simulated bench, seen by an independent client and judged by the truth file."""

import pytest

from tests.monitor.brokers import NOT_COMMANDS
from tests.monitor.stand_in import as_rows, journal_rows
from tests.rig import daq, run_arguments, wait_for

PASSWORD = "c0rrect-h0rse"
COMMANDS = "daq/demo/command"


def shots(client):
    return [event for event in client.distinct_events() if event["kind"] == "shot"]


def exposures(lab):
    return [stimulus for stimulus in lab.truth() if stimulus["position"] != 0]


def test_every_event_arrives_in_order_across_a_restart_and_the_password_is_kept_out(
    make_simulated_bench, processes, mosquitto, subscribe, monkeypatch, tmp_path
):
    monkeypatch.setenv("BENCH_PASSWORD", PASSWORD)
    login = mosquitto.login_settings("bench", PASSWORD)
    settings = (*login, "persistence true", f"persistence_location {tmp_path}/")
    client = subscribe(mosquitto.start(*settings).url, login=("bench", PASSWORD), kept_session=True)
    lab = make_simulated_bench(
        {"mqtt": {"url": mosquitto.url, "username": "bench", "password_env": "BENCH_PASSWORD"}}
    )
    session = processes.start(*run_arguments(lab, lab.plan("neyer", {"test.devices": 12})))

    wait_for(lambda: shots(client))
    mosquitto.stop()
    exposed = len(exposures(lab))
    wait_for(lambda: len(exposures(lab)) >= exposed + 2, "shots to go on without the broker")
    mosquitto.start(*settings)
    output = session.finish()

    wait_for(lambda: client.latest("status")["online"] is False)
    rows = journal_rows(lab.record)
    assert as_rows(client.distinct_events()) == rows
    assert [shot["outcome"] == "fire" for shot in shots(client)] == [one["fired"] for one in exposures(lab)]
    assert (client.latest("status")["state"], client.latest("estimate")["values"]["n"]) == ("safe", 12)
    assert PASSWORD not in f"{output}{client.heard}"
    assert not [file for file in lab.folder.iterdir() if PASSWORD.encode() in file.read_bytes()]

    client.heard.clear()
    daq("publish", lab.record, "--bench", lab.bench_file)
    wait_for(lambda: len(client.heard) >= len(rows))
    assert as_rows(client.on("event")) == rows


@pytest.fixture
def client(mosquitto, subscribe):
    return subscribe(mosquitto.start().url)


def wait_for_phase(client, phase):
    wait_for(lambda: client.latest("status").get("phase") == phase, phase)


def try_to_arm_and_fire(client):
    answered = len(client.on("ack"))
    for payload in NOT_COMMANDS:
        client.send(COMMANDS, payload)
    wait_for(lambda: len(client.on("ack")) == answered + len(NOT_COMMANDS))
    assert not any(ack["accepted"] for ack in client.on("ack")[answered:])


def test_the_network_can_stop_a_bench_but_never_start_it_and_a_kill_leaves_the_will(
    make_simulated_bench, processes, mosquitto, client
):
    lab = make_simulated_bench({"clock_speed": 100, "mqtt": {"url": mosquitto.url, "remote_commands": True}})
    client.send(COMMANDS, {"command": "abort"}, retain=True)
    daemon = processes.start("serve", lab.bench_file)
    daemon.wait_to_say("Live page")
    daq("submit", lab.plan(), "--bench", lab.bench_file, "--record", lab.record, "--operator", "Ada")
    wait_for_phase(client, "awaiting-arm")
    try_to_arm_and_fire(client)
    assert lab.truth() == []

    daq("arm", "--bench", lab.bench_file, "--operator", "Ada", "--yes")
    wait_for(lambda: shots(client))
    client.send(COMMANDS, {"command": "pause", "by": "Grace"})
    wait_for(lambda: any(event["kind"] == "disarmed" for event in client.on("event")))
    wait_for(lambda: client.latest("ack")["accepted"])
    stimuli = lab.truth()
    try_to_arm_and_fire(client)
    client.send(COMMANDS, {"command": "abort"})
    wait_for_phase(client, "stopped")
    assert lab.truth() == stimuli
    journalled = [event.fact for event in lab.session().events if event.fact.kind == "command"]
    assert [(fact.action, fact.origin) for fact in journalled] == [
        ("pause", "Grace (MQTT)"),
        ("abort", "MQTT"),
    ]

    daemon.kill()
    wait_for(lambda: client.latest("status")["online"] is False)
    assert (client.latest("status")["state"], client.latest("status")["time"]) == ("unknown", None)
