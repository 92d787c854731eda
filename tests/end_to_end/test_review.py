"""Review's page, in real Chromium."""

import asyncio
from urllib.parse import parse_qs

import numpy as np
import pytest
from playwright.async_api import expect

from streaming.messages import Alarm, Beat, Event, Status, Vital
from streaming.recordings import open_recording
from streaming.recordings.journal import parse_time
from tests.support.brokers import PATIENCE_S
from tests.support.browser import chromium
from tests.support.recorded import T0, blocks, merged, record
from tests.support.reviewing import review, settled

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "0123456789abcdef"
PX_PER_MM = 96 / 25.4
GREEN_PIXELS = """canvas => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const found = [];
  for (let y = 20; y < height; y++) for (let x = 0; x < width; x++) {
    const at = 4 * (y * width + x);
    if (data[at + 1] > 150 && data[at] < 90 && data[at + 3] > 100) found.push([x, y]);
  }
  return found;
}"""


def minutes(start_s, duration_s, **fields):
    """Pulses of 1 mV at 60 a minute, with their beats and rates."""
    seconds = range(start_s, start_s + duration_s)
    pulses = np.exp(-(((np.arange(250 * duration_s) / 250 % 1 - 0.5) / 0.02) ** 2))
    rate = {"name": "heart_rate", "unit": "bpm", "quality": 1, **fields}
    return merged(
        blocks(start_s, pulses + 200, **fields),
        [Beat(t=T0 + t + 0.5, source="ecg", label="normal", **fields) for t in seconds],
        [Vital(t=T0 + t, value=60.0 + t // 100, **rate) for t in seconds],
    )


@pytest.fixture
def journal(tmp_path):
    fields = {"name": "asystole", "priority": "high", "category": "physiological"}
    more = [
        Status(t=T0, gateway="ward", link="streaming", label=MARKUP),
        Alarm(t=T0 + 120, state="active", cause=MARKUP, **fields),
        Alarm(t=T0 + 130, state="clear", **fields),
        Event(t=T0 + 200, name="note", details={"text": MARKUP}),
    ]
    return record(tmp_path / "data", merged(minutes(0, 240), minutes(5, 10, bed="bed-2"), more))


async def shown(page):
    """The moment from T0 and the span, once the address names what the page shows."""
    await settled(page)
    moment = (await page.input_value("#moment")).replace(" ", "T")[:19]
    await page.wait_for_function("text => location.hash.includes(text)", arg=moment[-5:])
    fields = parse_qs(await page.evaluate("location.hash.slice(1)"))
    return parse_time(fields["t"][0]) - T0, float(fields.get("span", [0])[0])


def test_a_night_is_found_measured_and_exported(journal, tmp_path):
    expect.set_options(timeout=1000 * PATIENCE_S)

    async def main():
        async with review(journal, tmp_path / "index") as (process, url), chromium() as page:
            await page.goto(f"{url}#bed=bed-1&t={T0 + 50}")
            assert await shown(page) == (50, 0)
            await expect(page.locator("[data-vital=heart_rate] strong")).to_have_text("60")

            lane = page.locator("[data-signal=ecg] canvas")
            box = await lane.bounding_box()
            x, y = np.array(await lane.evaluate(GREEN_PIXELS)).T
            assert np.ptp(y) == pytest.approx(10 * PX_PER_MM, abs=3)
            peaks_mm = (x[y <= y.min() + 1] - box["width"] / 2) / PX_PER_MM
            assert peaks_mm % 25 == pytest.approx(12.5, abs=0.5)

            async def drag(from_mm, to_mm):
                middle, height = box["x"] + box["width"] / 2, box["y"] + 60
                await page.mouse.move(middle + from_mm * PX_PER_MM, height)
                await page.mouse.down()
                await page.mouse.move(middle + to_mm * PX_PER_MM, height, steps=2)
                await page.mouse.up()

            await drag(50, 0)
            assert await shown(page) == pytest.approx((52, 0), abs=0.02)
            await page.mouse.wheel(0, 300)
            await page.wait_for_url("**span=*")
            await page.keyboard.press("a")
            assert await shown(page) == pytest.approx((120, 240), abs=0.1)
            assert len(await lane.evaluate(GREEN_PIXELS)) > 5000

            await page.click("#events [data-kind=note]")
            assert await shown(page) == (200, 0)
            await page.keyboard.press("p")
            await expect(page.locator("#events [aria-current]")).to_contain_text(f"10 s · {MARKUP}")
            assert await shown(page) == (120, 0)
            await expect(page.locator("[data-vital=heart_rate] strong")).to_have_text("61")
            await page.go_back()
            await page.wait_for_url("**33:20*")
            assert await shown(page) == (200, 0)
            await expect(page.locator("h1")).to_contain_text(MARKUP)
            assert not await page.locator("img").count()

            await page.evaluate("""() => {
              const { fillText } = CanvasRenderingContext2D.prototype;
              CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
                if (String(text).includes("/min")) document.body.dataset.reading = text;
                fillText.call(this, text, ...place);
              };
            }""")
            await page.keyboard.press("c")
            await drag(-12.5, 12.5)
            await page.wait_for_selector("[data-reading*='60/min']")

            await page.click("#select")
            await drag(-50, 50)
            async with page.expect_download() as download:
                await page.click("text=Export 4 s")
            await (await download.value).save_as(tmp_path / "part.edf")
            [channel] = open_recording(tmp_path / "part.edf").channels
            assert channel.length == pytest.approx(1000, abs=5)

            await page.fill("#moment", "2026-03-09 03:00")
            await page.keyboard.press("Enter")
            await expect(page.locator("#problem")).to_contain_text("Type a time from")
            await page.goto(f"{url}#bed=bed-1&t=night")
            await expect(page.locator("#problem")).to_contain_text("“night”, which is no time")
            await page.goto(f"{url}#bed=bed-9")
            await expect(page.locator("#problem")).to_contain_text("no bed “bed-9”")
            await expect(page.locator("main")).to_be_hidden()
            await page.select_option("#bed", "bed-2")
            await expect(page.locator("#events li")).to_have_count(0)
            await expect(page.locator("#whole")).to_contain_text("10 s")

            await page.set_viewport_size({"width": 360, "height": 700})
            await page.keyboard.press("a")
            record(journal, minutes(15, 10, bed="bed-2"))
            await expect(page.locator("#whole")).to_contain_text("20 s")
            assert await shown(page) == pytest.approx((15, 20), abs=0.1)
            assert await page.evaluate("document.documentElement.scrollWidth") == 360
            process.terminate()
            await expect(page.locator("#problem")).to_contain_text("does not answer")
            assert await process.wait() == 0

    asyncio.run(main())


def test_local_times_outlast_signing_in_and_the_night_that_the_clocks_change(tmp_path):
    change_s = round(parse_time("2026-03-29T01:00Z") - T0)
    journal = record(tmp_path / "data", minutes(change_s - 1800, 4), minutes(change_s + 1800, 4))
    (tmp_path / "token").write_text(TOKEN)
    access = "--token-file", tmp_path / "token"

    async def main():
        async with review(journal, tmp_path / "index", *access) as (_, url), chromium() as page:
            session = await page.context.new_cdp_session(page)
            await session.send("Emulation.setTimezoneOverride", {"timezoneId": "Europe/Berlin"})
            await page.goto(f"{url}#t=03:20")
            for typed in ("a wrong token", TOKEN):
                await page.fill("#token", typed)
                async with page.expect_navigation():
                    await page.keyboard.press("Enter")
            await settled(page)
            assert await page.input_value("#moment") == "2026-03-29 03:20:00.0"
            assert "Sun 2026-03-29 01:30 to 03:30" in await page.inner_text("#whole")
            for typed, utc in (("3:10", "01:10:00"), ("2026-03-29 01:45:30", "00:45:30")):
                await page.fill("#moment", typed)
                await page.keyboard.press("Enter")
                await page.wait_for_url(f"**t=2026-03-29T{utc}.000Z")

    asyncio.run(main())
