"""The web server: who may see and command, and what it tells a page."""

import asyncio
import http.client
import json
import signal
import time
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from daq.config.monitoring import WebConfig
from daq.errors import DaqError
from daq.monitor.board import Estimate
from daq.monitor.web import server, serving
from daq.monitor.web.snapshot import thin_out

TOKEN = "a-token-of-some-length"
JSON = {"Content-Type": "application/json"}
ABORT = '{"command": "abort"}'


def serve(bench, **settings):
    return serving(bench.board, WebConfig(**{"port": 0} | settings), bench.folder)


async def request(url, path, body=None, headers=None):
    def exchange():
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    return await asyncio.to_thread(exchange)


async def state(url, have=""):
    return json.loads((await request(url, f"/api/state?have={have}"))[1])


@pytest.fixture(autouse=True)
def _no_last_look(monkeypatch):
    monkeypatch.setattr("daq.monitor.web.feed._LAST_LOOK_S", 0)


@pytest.fixture
def off_loopback(monkeypatch):
    """The server takes its address for a public one, while all traffic stays on this computer."""
    monkeypatch.setattr(server, "is_loopback", lambda _: False)


async def test_it_listens_on_loopback_leaves_signals_alone_and_names_a_busy_port(bench):
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    async with serve(bench) as url:
        assert (await request(url, "/"))[0] == 200
        assert urlsplit(url).hostname == "127.0.0.1"
        assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == handlers
        with pytest.raises(DaqError, match=f"port {urlsplit(url).port}: .* free port"):
            async with serve(bench, port=urlsplit(url).port):
                pass


async def test_on_loopback_only_loopback_names_are_answered(bench):
    expected = {"localhost:9000": 200, "[::1]:80": 200, "localhost.example": 403, "[": 403}
    async with serve(bench) as url:
        for host, status in expected.items():
            assert (await request(url, "/api/state", headers={"Host": host}))[0] == status, host


async def test_only_the_page_itself_can_command_and_only_to_stop(bench):
    await bench.begin()
    refused = [
        (ABORT, JSON | {"Origin": "http://other.example"}, 403),
        (ABORT, JSON | {"Origin": "null"}, 403),
        (ABORT, JSON | {"Sec-Fetch-Site": "same-site"}, 403),
        (ABORT, JSON | {"Host": "other.example", "Origin": "http://other.example"}, 403),
        (ABORT, {"Content-Type": "text/plain"}, 415),
        (None, JSON, 405),
        ('{"command": "arm"}', JSON, 409),
        (ABORT + " " * 2000, JSON, 409),
    ]
    async with serve(bench) as url:
        for body, headers, status in refused:
            assert (await request(url, "/api/command", body, headers))[0] == status, headers
        assert bench.requests == []
        assert (await request(url, "/api/command", ABORT, JSON | {"Origin": url.rstrip("/")}))[0] == 200
    assert bench.requests == [("abort", "the web page from 127.0.0.1")]


@pytest.mark.usefixtures("off_loopback")
async def test_off_loopback_there_are_no_controls_without_a_token(bench):
    await bench.begin()
    async with serve(bench) as url:
        assert (await state(url))["controls"] == "off"
        assert (await request(url, "/api/command", ABORT, JSON))[0] == 403
    assert bench.requests == []


@pytest.mark.usefixtures("off_loopback")
async def test_off_loopback_the_controls_need_the_token(bench):
    (bench.folder / "token").write_text(f"{TOKEN}\n", encoding="utf-8")
    await bench.begin()
    async with serve(bench, token_file="token") as url:
        assert TOKEN not in str(await state(url))
        for offered in ("", "Bearer ", f"Bearer {TOKEN}x", "Bearer é"):
            assert (await request(url, "/api/command", ABORT, JSON | {"Authorization": offered}))[0] == 401
        assert bench.requests == []
        assert (await request(url, "/api/command", ABORT, JSON | {"Authorization": f"Bearer {TOKEN}"}))[
            0
        ] == 200
    assert len(bench.requests) == 1


async def test_a_session_is_sent_once_and_never_with_the_last_ones_estimate(bench):
    async with serve(bench) as url:
        await bench.begin("first")
        bench.board.estimate = Estimate("first", 1, "Of the first lot.", {}, [])
        bench.board.post()
        first = await state(url)
        assert first["session"]["estimate"]["sentence"] == "Of the first lot."
        assert "session" not in await state(url, first["revision"])
        await bench.begin("second")
        second = (await state(url, first["revision"]))["session"]
    assert (second["id"], second["estimate"]) == ("second", None)


async def test_the_server_answers_while_the_service_hangs_and_says_how_old_its_news_is(bench):
    async with serve(bench) as url:
        time.sleep(0.3)  # noqa: ASYNC251
        with build_opener(ProxyHandler({})).open(f"{url}api/state", timeout=30) as answer:
            assert json.load(answer)["age_s"] >= 0.3


async def test_a_report_stays_to_be_found_after_the_next_session_starts(bench):
    report = bench.folder / "first.html"
    report.write_text("<p>All is well", encoding="utf-8")
    async with serve(bench) as url:
        await bench.begin("first")
        bench.board.report = report
        bench.board.post()
        await bench.begin("second")
        assert [report["session"] for report in (await state(url))["reports"]] == ["first"]
        assert await request(url, "/reports/first") == (200, "<p>All is well")
        for absent in ("/reports/second", "/reports/first.html", "/page/..%2Froutes.py"):
            assert (await request(url, absent))[0] == 404
        bench.board.report = None
        await bench.begin("first")
        assert (await state(url))["reports"] == []


def test_a_thinned_trace_keeps_its_gaps_and_spikes_one_sample_wide():
    values = np.zeros(100_001)
    values[[12_345, 100_000]] = 3, -2
    values[50_000:51_000] = np.nan
    thinned = thin_out(np.arange(len(values)) * 1e-6, values)
    points = dict(zip(thinned["time_s"], thinned["values"], strict=True))
    assert len(points) <= 500
    assert (points[0.012345], points[0.1]) == (3, -2)
    assert np.isnan(points[0.05])
