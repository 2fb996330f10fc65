"""The page in Chromium, in states that a stand-in bench can be put into at will."""

import asyncio

import pytest
from playwright.async_api import expect

from daq.bench_state import BenchState
from daq.config.monitoring import WebConfig
from daq.monitor.board import Phase
from daq.monitor.web import serving
from daq.record.events import DeviceFinished, DeviceMeasured, Loaded, Outcome, Warned
from tests.monitor.browser import chromium
from tests.monitor.tools import free_port

MARKUP = '<script>alert(1)</script><img src=x onerror="alert(2)">'
TOKEN = "a-token-of-some-length"


@pytest.fixture
async def page():
    async with chromium() as browser:
        page = await browser.new_page(viewport={"width": 360, "height": 740})
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert errors == []


def serve(bench, port=0, **settings):
    return serving(bench.board, WebConfig(port=port, **settings), bench.folder)


async def test_on_a_phone_states_and_outcomes_differ_by_word_and_shape_and_text_stays_text(bench, page):
    await bench.begin(lot=MARKUP)
    await bench.recorder.record(Loaded(load=1))
    await bench.recorder.record(Warned(message=MARKUP))
    for number, outcome in enumerate(Outcome, 1):
        place = {"device": number, "position": number}
        await bench.recorder.record(DeviceMeasured(**place, load=1, serial=MARKUP, resistance_ohm=2))
        await bench.recorder.record(DeviceFinished(**place, outcome=outcome, reason=MARKUP))
    async with serve(bench) as url:
        await page.goto(url)
        signs = set()
        for state in BenchState:
            bench.board.post(state=state, message=MARKUP, misfire_wait_left_s=600)
            await expect(page.locator("#state")).to_have_text(state.words)
            assert await page.locator("#countdown").is_visible() == (state is BenchState.MISFIRE_WAIT)
            signs.add(await page.locator("#sign path:visible").get_attribute("d"))
        await expect(page.locator("#abort")).to_be_in_viewport()
    shapes = await page.locator("#fixture path").evaluate_all("paths => paths.map(p => p.getAttribute('d'))")
    assert (len(signs), len(shapes), len(set(shapes[:5]))) == (4, 40, 5)
    for place in ("#lot", "#message", "#warnings", "#set-aside"):
        await expect(page.locator(place)).to_contain_text(MARKUP)
    assert await page.locator("body script, body img").count() == 0
    assert await page.evaluate("document.documentElement.scrollWidth") <= 360


async def test_stale_data_never_say_safe_and_the_page_catches_up(bench, page):
    port = free_port()
    await page.clock.install()
    await bench.begin()
    bench.board.post(state=BenchState.SAFE, phase=Phase.PAUSED)
    async with serve(bench, port) as url:
        await page.goto(url)
        await expect(page.locator("#state")).to_have_text("Safe to open")
        await page.context.set_offline(True)
        await page.clock.fast_forward(60_000)
        await expect(page.locator("#state")).to_contain_text("No contact: state unknown")
        await expect(page.locator("#link")).to_contain_text("Stale")
    await bench.recorder.record(Warned(message="This happened meanwhile."))
    bench.board.post(state=BenchState.ARMED)
    async with serve(bench, port):
        await page.context.set_offline(False)
        await expect(page.locator("#state")).to_have_text("Armed, keep clear")
        await expect(page.locator("#warnings")).to_have_text("This happened meanwhile.")

        await page.route("**/api/state*", answer_as_if_the_service_hung)
        await expect(page.locator("#state")).to_contain_text("No contact: state unknown")
        await page.unroute_all(behavior="ignoreErrors")


async def answer_as_if_the_service_hung(route):
    await route.fulfill(json=await (await route.fetch()).json() | {"age_s": 60})


async def test_the_controls_ask_for_the_token_and_abort_asks_first(bench, page, monkeypatch):
    monkeypatch.setenv("PAGE_TOKEN", TOKEN)
    await bench.begin()
    async with serve(bench, token_env="PAGE_TOKEN") as url:
        await page.goto(url)
        await page.click("#abort")
        await page.click("#cancel")
        for token, answer in (("wröng", "The token is missing or wrong"), (TOKEN, "Will pause.")):
            await page.click("#pause")
            await page.fill("#token", token)
            await page.click("#go")
            await expect(page.locator("#answer")).to_contain_text(answer)
    assert [action for action, _ in bench.requests] == ["pause"]


async def test_another_sites_page_can_neither_abort_nor_frame_it(bench, page):
    async def other_site(reader, writer):
        await reader.readline()
        writer.write(b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n<body></body>")
        writer.close()

    await bench.begin()
    async with serve(bench) as url, await asyncio.start_server(other_site, "127.0.0.1", 0) as site:
        await page.goto(f"http://127.0.0.1:{site.sockets[0].getsockname()[1]}/")
        await page.evaluate(
            """async (url) => {
                const post = (options) =>
                    fetch(`${url}api/command`, { method: "POST", body: '{"command": "abort"}', ...options });
                const frame = Object.assign(document.createElement("iframe"), { src: url });
                document.body.append(frame);
                await Promise.allSettled([
                    post({ mode: "no-cors" }),
                    post({ headers: { "Content-Type": "application/json" } }),
                    new Promise((loaded) => frame.addEventListener("load", loaded)),
                ]);
            }""",
            url,
        )
        assert await page.frames[1].locator("#abort").count() == 0
    assert bench.requests == []
