"""A test with duds claims no all-fire level, wherever its result is shown."""

import json
import re

import pytest
from playwright.async_api import expect
from scipy import stats

from daq.config.examples import example_plan
from daq.testing.lab import edited
from tests.commands import daq, daq_json
from tests.monitor.browser import chromium
from tests.rig import wait_for

# With the demo's seed, both of these reach their threshold.
DUDS = (2, 5)


async def test_the_terminal_the_page_mqtt_the_report_and_the_export_agree(
    processes, mosquitto, subscribe, tmp_path
):
    plan, out, client = tmp_path / "plan.toml", tmp_path / "out", subscribe(mosquitto.start().url)
    plan.write_text(edited(example_plan("neyer").read_text("utf-8"), {"test.devices": 13}), encoding="utf-8")
    faults = [word for position in DUDS for word in ("--fault", f"dud@{position}")]
    headline = "There is no all-fire level, as 2 of 15 devices were duds"
    async with chromium() as browser:
        page = await browser.new_page()
        demo = processes.start("demo", "--plan", plan, "--out", out, "--broker", mosquitto.url, *faults)
        demo.wait_to_say("Live page: ")
        await page.goto(re.search(r"Live page: (\S+)", demo.output)[1])
        demo.wait_to_say(headline)
        await expect(page.locator("#sentence")).to_contain_text(headline)
        await expect(page.locator("#figures")).to_contain_text("none, because of duds")
    demo.wait_to_say("Report: ")
    assert headline in next(out.glob("*.html")).read_text("utf-8")

    truth = [json.loads(line) for line in (out / "truth.jsonl").read_text("utf-8").splitlines()]
    fires = sum(each["fired"] for each in truth if each["position"])
    assert [each["position"] for each in truth if each["dud"]] == list(DUDS)
    wait_for(lambda: client.latest("estimate")["values"]["n"] == 13)
    export = tmp_path / "lot.csv"
    export.write_text(daq("export", out / "session.daq", "--format", "csv"), encoding="utf-8")
    analyses = [daq_json("analyze", path) for path in (out / "session.daq", export)]
    for found in (*analyses, client.latest("estimate")["values"]):
        assert (found["all_fire"]["bound"], found["duds"], headline in found["sentence"]) == (None, 2, True)
        assert found["count_reliability"] == pytest.approx(stats.beta.ppf(0.05, fires, 2 + 1))
        assert (found["simulated"], found["width_s"]) == (True, 0.002)
    assert analyses[0]["temperature_C"] == analyses[1]["temperature_C"] is not None
    assert "Simulated instruments" in analyses[1]["warnings"][0]
