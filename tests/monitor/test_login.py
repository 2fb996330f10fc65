"""Passwords, TLS and client certificates against Mosquitto, and the settings that name them."""

import ssl

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from structlog.testing import capture_logs

from daq.config.loading import validate
from daq.config.monitoring import MqttConfig, WebConfig
from daq.errors import InputError
from daq.monitor.mqtt import check_mqtt, endpoint, publishing
from daq.monitor.web import check_web
from tests.monitor.stand_in import as_rows, journal_rows
from tests.monitor.tools import free_port, until

SECRET = "c0rrect-h0rse"


@pytest.fixture
def authority(tmp_path):
    """Leaves ca.pem, and a .pem and a .key for the broker and the bench."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for name, identity in (("broker", "127.0.0.1"), ("bench", "bay-1")):
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}.pem")
        issued.private_key_pem.write_to_path(tmp_path / f"{name}.key")
    return authority


def start_with_tls(mosquitto, *settings):
    folder = mosquitto.folder
    mosquitto.start(
        f"cafile {folder}/ca.pem", f"certfile {folder}/broker.pem", f"keyfile {folder}/broker.key", *settings
    )
    return mosquitto.url.replace("mqtt:", "mqtts:")


async def check_delivery(bench, client, **settings):
    with capture_logs() as logs:
        async with publishing(bench.board, MqttConfig(**settings), bench.folder):
            record = await bench.begin()
            await bench.write(5)
    await until(lambda: client.latest("status").get("online") is False)
    assert as_rows(client.on("event")) == journal_rows(record)
    assert SECRET not in f"{logs}{client.heard}"


async def first_complaint(bench, **settings):
    with capture_logs() as logs:
        async with publishing(bench.board, MqttConfig(**settings), bench.folder):
            await until(lambda: logs)
    assert SECRET not in str(logs)
    return logs[0]["event"]


@pytest.mark.parametrize("place", [{"password_env": "BAY_PASSWORD"}, {"password_file": "password.txt"}])
async def test_a_password_logs_in(bench, mosquitto, subscribe, monkeypatch, place):
    monkeypatch.setenv("BAY_PASSWORD", SECRET)
    (bench.folder / "password.txt").write_bytes(f"{SECRET}\r\n".encode())
    mosquitto.start(*mosquitto.login_settings("bay", SECRET))
    client = subscribe(mosquitto.url, login=("bay", SECRET))
    await check_delivery(bench, client, url=mosquitto.url, username="bay", **place)


async def test_a_wrong_password_is_named(bench, mosquitto, monkeypatch):
    monkeypatch.setenv("BAY_PASSWORD", SECRET)
    mosquitto.start(*mosquitto.login_settings("bay", "another"))
    complaint = await first_complaint(bench, url=mosquitto.url, username="bay", password_env="BAY_PASSWORD")
    assert "refused the login" in complaint


async def test_tls_with_a_client_certificate(bench, mosquitto, subscribe, authority):
    url = start_with_tls(mosquitto, "require_certificate true")
    tls = ssl.create_default_context()
    authority.configure_trust(tls)
    authority.issue_cert("desk").configure_cert(tls)
    files = {"ca_file": "ca.pem", "cert_file": "bench.pem", "key_file": "bench.key"}
    await check_delivery(bench, subscribe(url, tls=tls), url=url, **files)


@pytest.mark.usefixtures("authority")
async def test_a_broker_is_not_trusted_without_its_ca_or_under_another_name(bench, mosquitto):
    url = start_with_tls(mosquitto)
    assert "not trusted" in await first_complaint(bench, url=url)
    renamed = url.replace("127.0.0.1", "localhost")
    assert "not trusted" in await first_complaint(bench, url=renamed, ca_file="ca.pem")


@pytest.mark.usefixtures("authority")
async def test_a_missing_client_certificate_is_named(bench, mosquitto, monkeypatch):
    monkeypatch.setattr(endpoint, "_CONNECT_PATIENCE_S", 0.2)
    url = start_with_tls(mosquitto, "require_certificate true")
    assert "certificate" in await first_complaint(bench, url=url, ca_file="ca.pem")


@pytest.mark.parametrize(
    ("model", "table", "fix"),
    [
        (MqttConfig, {"url": f"mqtt://bay:{SECRET}@localhost"}, "password_env"),
        (MqttConfig, {"url": f"mqtt://localhost/?password={SECRET}"}, "mqtt://HOST:PORT"),
        (MqttConfig, {"url": f"mqtt://bay:{SECRET}"}, "mqtt://HOST:PORT"),
        (MqttConfig, {"url": "localhost:1883"}, "mqtt://HOST:PORT"),
        (MqttConfig, {"url": "mqtt://localhost", "password": SECRET}, "password_env"),
        (MqttConfig, {"url": "mqtt://localhost", "Passwd": SECRET}, "password_file"),
        (MqttConfig, {"url": "mqtt://localhost", "username": "b", "password_env": SECRET}, "variable"),
        (MqttConfig, {"url": "mqtt://localhost", "password_env": "P"}, "Add username"),
        (MqttConfig, {"url": "mqtt://localhost", "password_env": "P", "password_file": "p"}, "Keep one"),
        (MqttConfig, {"url": "mqtt://localhost", "ca_file": "ca.pem"}, "mqtts://"),
        (MqttConfig, {"url": "mqtts://localhost", "key_file": "a.key"}, "Add cert_file"),
        (WebConfig, {"token": SECRET}, "token_env"),
        (WebConfig, {"port": 70000}, "65535"),
    ],
)
def test_a_bad_table_is_refused_with_the_fix_and_without_the_secret(model, table, fix):
    with pytest.raises(InputError, match=fix) as refusal:
        validate(model, table, "bench.toml")
    assert SECRET not in str(refusal.value)


@pytest.mark.usefixtures("authority")
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"username": "bay", "password_env": "DAQ_NEVER_SET"}, "DAQ_NEVER_SET is not set"),
        ({"username": "bay", "password_file": "absent"}, "absent does not exist"),
        ({"username": "bay", "password_file": "ca.pem"}, "on one line"),
        ({"ca_file": "absent.pem"}, "absent.pem does not exist"),
        ({"ca_file": "bench.key"}, "CA's certificate"),
        ({"cert_file": "bench.pem", "key_file": "broker.key"}, "its own key"),
        ({"cert_file": "bench.pem", "key_file": "locked.key"}, "passphrase"),
    ],
)
async def test_an_unusable_file_is_refused_before_any_connection(bench, settings, cause):
    key = serialization.load_pem_private_key((bench.folder / "bench.key").read_bytes(), None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (bench.folder / "locked.key").write_bytes(
        key.private_bytes(*form, serialization.BestAvailableEncryption(SECRET.encode()))
    )
    config = MqttConfig(url=f"mqtts://127.0.0.1:{free_port()}", **settings)
    with pytest.raises(InputError, match=cause):
        check_mqtt(config, bench.folder)
    with pytest.raises(InputError, match=cause):
        async with publishing(bench.board, config, bench.folder):
            pass


def test_a_token_that_could_be_guessed_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", "1234")
    with pytest.raises(InputError, match="at least 16"):
        check_web(WebConfig(token_env="PAGE_TOKEN"), tmp_path)
