"""The report as Chromium shows and prints it."""

from daq.findings.resistance import resistance_findings
from daq.report.html import write_report
from tests.monitor.browser import chromium
from tests.report.records import shot, write_record

LOT = "<script>document.title = 'ran'</script>=1+1"


async def test_it_stands_alone_fits_a_phone_and_keeps_a_lots_name_as_text(tmp_path):
    session = write_record(tmp_path / "a.daq", shot(1, "dud", serial=LOT, reason=LOT), lot=LOT)
    report = tmp_path / "report.html"
    write_report(report, resistance_findings([1, 2, 3], [1.3, 1.4, 1.6], window_ohm=(1, 2)), session=session)
    requests = []
    async with chromium() as browser:
        page = await browser.new_page(viewport={"width": 390, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(report.as_uri())
        assert await page.title() == await page.inner_text("h1") == f"{LOT}: go-no-go test"
        assert await page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
        assert await page.evaluate("document.documentElement.scrollWidth") <= 390
        # The text of an A4 page is 178 mm wide.
        await page.set_viewport_size({"width": 672, "height": 800})
        await page.emulate_media(media="print")
        assert await page.evaluate("document.documentElement.scrollWidth") <= 672
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
