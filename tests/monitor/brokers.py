"""A real Mosquitto on loopback, and a plain paho client that shares no code with the product."""

import getpass
import json
import socket
import subprocess
import threading
import time
import uuid
from dataclasses import dataclass

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.monitor.tools import free_port, program
from tests.rig import PATIENCE_S, wait_for

NOT_COMMANDS = [
    *(
        json.dumps({"command": word})
        for word in ("arm", "fire", "resume", "submit", "ABORT", ["abort"], None)
    ),
    '{"command": "arm", "operator": "Ada", "yes": true}',
    '{"command": "fire", "position": 1, "current_A": 2.0}',
    '{"command": "abort", "then": "arm"}',
    '{"command": "abort", "time": "2020-01-01T00:00:00"}',
    '{"command": "abort", "time": NaN}',
    '{"command": "abort", "by": "\\u001b[2J"}',
    '{"command": "abort", "by": "\\ud800"}',
    '{"command": "abort"',
    '["abort"]',
    "abort",
    "null",
    "[" * 1000,
    b"\xff\xfe\x00",
    '{"command": "abort"}' + " " * 5_000_000,
]


class Mosquitto:
    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self._program = program("mosquitto")

    def start(self, *settings):
        """`settings` are lines of mosquitto.conf."""
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join([*lines, "allow_anonymous true", *settings, ""]), encoding="utf-8")
        with (self.folder / "mosquitto.log").open("ab") as log:
            self.process = subprocess.Popen([self._program, "-c", config], stdout=log, stderr=log)
        wait_for(self._is_listening)
        return self

    def login_settings(self, username, password):
        passwords = self.folder / "passwords"
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, username, password], check=True)
        return "allow_anonymous false", f"password_file {passwords}"

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def _is_listening(self):
        assert self.process.poll() is None, (self.folder / "mosquitto.log").read_text(encoding="utf-8")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@dataclass
class Heard:
    topic: str
    body: dict
    retained: bool
    time_s: float


class Subscriber:
    """Hears all that benches say, and comes back by itself after the broker restarts."""

    def __init__(self, url, *, login=None, tls=None, kept_session=False):
        self.heard = []
        self._subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, uuid.uuid4().hex, clean_session=not kept_session)
        if login:
            self._client.username_pw_set(*login)
        if tls:
            self._client.tls_set_context(tls)
        topics = [(f"daq/+/{name}", 1) for name in ("event", "status", "estimate", "ack")]
        self._client.on_connect = lambda client, *_: client.subscribe(topics)
        self._client.on_socket_open = lambda _client, _data, link: link.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        self._client.on_subscribe = lambda *_: self._subscribed.set()
        self._client.on_message = self._hear
        self._client.reconnect_delay_set(0.05, 0.05)
        self._client.connect("127.0.0.1", int(url.rpartition(":")[2]))
        self._client.loop_start()
        assert self._subscribed.wait(PATIENCE_S)

    def _hear(self, _client, _data, message):
        if message.payload:
            body = json.loads(message.payload, parse_constant=_not_json)
            self.heard.append(Heard(message.topic, body, message.retain, time.time()))

    def on(self, name):
        return [heard.body for heard in list(self.heard) if heard.topic.endswith(f"/{name}")]

    def latest(self, name):
        return (self.on(name) or [{}])[-1]

    def distinct_events(self):
        """As the manual tells a consumer to: drop any event that is not past the last of its session."""
        last_seq, events = {}, []
        for event in self.on("event"):
            if event["seq"] > last_seq.get(event["session"], 0):
                last_seq[event["session"]] = event["seq"]
                events.append(event)
        return events

    def send(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


def _not_json(constant):
    raise AssertionError(f"{constant} is not JSON")
