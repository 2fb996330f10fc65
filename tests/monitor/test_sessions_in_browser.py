"""Demo sessions, followed and aborted in Chromium."""

import csv
import io
import json
import re

from playwright.async_api import expect

from daq.config.examples import example_plan
from daq.testing.lab import edited
from tests.monitor.browser import chromium
from tests.monitor.stand_in import journal_rows
from tests.rig import daq

LOT = "=1+1<script>document.title='run'</script>"


def page_of(demo):
    demo.wait_to_say("Live page: ")
    return re.search(r"Live page: (\S+)", demo.output)[1]


def exposures(folder):
    lines = (folder / "truth.jsonl").read_text(encoding="utf-8").splitlines()
    return [stimulus for stimulus in map(json.loads, lines) if stimulus["position"] != 0]


async def test_a_demo_is_followed_to_its_report_and_the_lots_name_stays_text(processes, tmp_path):
    plan, out = tmp_path / "plan.toml", tmp_path / "out"
    changes = {"lot.name": LOT, "test.devices": 16}
    plan.write_text(edited(example_plan("neyer").read_text(encoding="utf-8"), changes), encoding="utf-8")
    async with chromium() as browser:
        context = await browser.new_context()
        requested, errors = [], []
        context.on("request", lambda request: requested.append(request.url))
        context.on("weberror", lambda failure: errors.append(failure.error))
        page = await context.new_page()
        demo = processes.start("demo", "--plan", plan, "--out", out, "--fault", "open-bridge@3")
        await page.goto(url := page_of(demo))

        await expect(page.locator("#state")).to_have_text("Armed, keep clear")
        await expect(page.locator("#report")).to_be_visible()
        await expect(page.locator("#state")).to_have_text("Safe to open")
        await expect(page.locator("#done")).to_have_text("16 of 16 devices")
        await expect(page.locator("#sentence")).to_contain_text(re.compile("^With 95 %.*From 16 devices"))
        answer = await page.locator("#sentence").inner_text()
        figures = await page.locator("#figures .figure").all_inner_texts()
        assert [f" at {figure}" in answer for figure in figures[1:]] == [True, True], (figures, answer)
        await expect(page.locator("#lot")).to_have_text(LOT)
        shown = await page.locator("#fixture li").evaluate_all("cells => cells.map(c => c.dataset.outcome)")
        truth = {one["position"]: "fire" if one["fired"] else "no-fire" for one in exposures(out)}
        assert shown == [(truth | {3: "rejected"}).get(position, "untested") for position in range(1, 41)]
        drawn = {
            "#levels > svg .mark": 16,
            "#response > svg .curve": 1,
            "#trace .signal": 3,
            "body script": 0,
        }
        assert {selector: await page.locator(selector).count() for selector in drawn} == drawn

        async with page.expect_popup() as opening:
            await page.click("#report")
        report = await opening.value
        await expect(report.locator("body")).to_contain_text(LOT)
        await report.wait_for_load_state()
        assert await report.locator("script").count() == 0
        assert await report.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    assert errors == []
    assert [address for address in requested if not address.startswith((url, "data:"))] == []
    exported = csv.DictReader(io.StringIO(daq("export", out / "session.daq", "--format", "csv").stdout))
    assert {row["lot"] for row in exported} == {f"'{LOT}"}


async def test_a_demo_is_aborted_from_the_page(processes, tmp_path):
    # In real time the bench waits a minute after its first fire, and five before it is safe to open,
    # since this lot's first device survives.
    demo = processes.start("demo", "--seed", 1, "--speed", 1, "--out", tmp_path / "out")
    async with chromium() as browser:
        page = await browser.new_page()
        await page.goto(page_of(demo))
        await expect(page.locator("#fixture li[data-outcome=fire]")).to_have_count(1)
        exposed = exposures(tmp_path / "out")
        await page.click("#abort")
        await page.click("#go")
        await expect(page.locator("#phase")).to_have_text("Stopped")
        await expect(page.locator("#state")).to_contain_text("misfire wait")
        await expect(page.locator("#wait")).to_have_text(re.compile(r"[345]:\d\d"))
        await expect(page.locator("#warnings")).to_contain_text("Aborted by the web page")
        await expect(page.locator("#abort")).to_be_hidden()
    assert exposures(tmp_path / "out") == exposed
    assert {"command", "interrupted", "disarmed"} <= {
        row[1] for row in journal_rows(tmp_path / "out/session.daq")
    }
