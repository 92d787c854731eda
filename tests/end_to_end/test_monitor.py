"""The page in real Chromium, behind a real simulator, gateway, broker and monitor."""

import asyncio
import os
import re
import signal
from asyncio.subprocess import PIPE
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from urllib.parse import urlsplit

import aiohttp
import aiomqtt
import numpy as np

from streaming.children import start_child, stop_child
from streaming.wire import encode
from tests.support.brokers import PATIENCE_S, free_address, listening, mosquitto, until
from tests.support.browser import chromium, monitor
from tests.support.commands import BIN
from tests.support.ward import device, gateway, simulator

TOKEN = "a-token-for-this-test"
LABEL = "<img src=x onerror=alert(1)><b>Ann</b>"
SCENARIO = """
[[device]]
port = "patch"
battery_percent = 64
patient = { heart_rate = 84, spo2 = 96, variability = 0 }
ecg = { rates = [250, 500] }
ppg = {}
"""
DEVICES = device("patch", 'port = "patch"') + (
    f'[bed.bed-1]\nlabel = "{LABEL}"\nheart_rate = {{ high = 70, delay_s = 0 }}\n'
    'alarms_off = ["resp_rate_low"]\n'
)
# For each column of a canvas, the first row that has the wave's colour, or null.
TOPS = """canvas => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  return Array.from({ length: width }, (_, x) => {
    for (let y = 0, at = 4 * x; y < height; y++, at += 4 * width) {
      if (data[at + 3] > 60 && data[at] < 100 && data[at + 1] > 150) return y;
    }
    return null;
  });
}"""
COUNT_PULSES = """
  window.corners = 0;
  const ramp = AudioParam.prototype.linearRampToValueAtTime;
  AudioParam.prototype.linearRampToValueAtTime = function (...given) {
    window.corners++;
    return ramp.apply(this, given);
  };
"""


async def shows(page, selector, pattern):
    await page.locator(selector, has_text=re.compile(pattern)).first.wait_for()


async def canvas_tops(page, selector):
    await page.evaluate("() => new Promise(requestAnimationFrame)")
    return np.array(await page.locator(selector).evaluate(TOPS), dtype=float)


async def tops(page, lane):
    return await canvas_tops(page, f"[data-signal={lane}] canvas")


def r_waves_px(ecg):
    is_high = ecg < np.nanmin(ecg) + 0.3 * (np.nanmedian(ecg) - np.nanmin(ecg))
    return np.flatnonzero(np.diff(is_high.astype(int)) == 1)


async def tops_when(page, lane, condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition(found := await tops(page, lane)):  # noqa: ASYNC110
            await asyncio.sleep(0.3)
    return found


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


async def is_live(page):
    await shows(page, "[data-vital=heart_rate] .value", "^84$")


async def is_stale(page, reason):
    await shows(page, ".fault", f"No data: .*({reason})")
    assert set(await page.locator(".numeric .value").all_inner_texts()) == {"---"}


async def sign_in(page, url):
    await page.goto(url)
    await page.fill("#token", "not-the-token")
    await page.keyboard.press("Enter")
    await page.locator("#refused").wait_for()
    await page.fill("#token", TOKEN)
    await page.keyboard.press("Enter")


async def check_the_ward_and_open_the_bed(page):
    await is_live(page)
    assert await page.inner_text(".tile h2") == LABEL
    await shows(page, "[data-vital=spo2]", "9[5-7]uncalibrated")
    first = await tops_when(page, "ecg", lambda found: np.isfinite(found).sum() > 100)
    await tops_when(page, "ecg", lambda found: np.nansum(abs(found - first) > 20) > 5)

    await page.focus(".tile")
    await page.keyboard.press("Enter")
    await page.locator(".bed").wait_for()
    assert await page.inner_text("h1") == LABEL
    assert not await page.locator("img, b").count()


async def check_the_bed(page):
    await is_live(page)
    await shows(page, "[data-vital=pulse_rate] .value", "^84$")
    await shows(page, "[data-vital=heart_rate] .limits", "^50\N{EN DASH}70$")
    await shows(page, "[data-vital=spo2] .limits", "^≥90$")
    await shows(page, "[data-vital=resp_rate] .limits", "^≤30$")
    await shows(page, ".device", r"streaming64 %ECG250 HzSNR \d+ dB.*kB saved")

    # Measured on the screen against its own scales, the R waves are 60/84 s apart.
    ecg = await tops_when(page, "ecg", lambda found: np.isfinite(found).mean() > 0.8)
    apart_px = np.median(np.diff(r_waves_px(ecg)))
    second_px = (await page.locator(".second").bounding_box())["width"]
    assert abs(apart_px / second_px - 60 / 84) < 0.02
    # The light falls with the pulse, but a pleth is drawn with its steep edge rising.
    assert np.nansum(np.diff(await tops(page, "ppg")) ** 3) < 0


async def check_looking_back(page, log):
    await shows(page, ".average .caption", r"^ECG II · \d+ beats$")
    assert np.isfinite(await canvas_tops(page, ".average canvas")).any()

    await page.keyboard.press("f")
    await shows(page, ".past .head", "FrozenNot live")
    still = await canvas_tops(page, ".strip[data-hue=ecg] canvas >> nth=-1")
    beats = len(log.of("beat"))
    await until(lambda: len(log.of("beat")) > beats + 4)
    again = await canvas_tops(page, ".strip[data-hue=ecg] canvas >> nth=-1")
    assert np.array_equal(still, again, equal_nan=True)
    await page.keyboard.press("Escape")
    assert await page.is_hidden(".past")

    await page.click("[data-episode=heart_rate_high]")
    await shows(page, ".past .head", r"^\*\* HR highNot live · at .* · above 70 bpm")
    await page.locator(".strip[data-hue=pleth]").first.wait_for()
    # The second row is 10 s long, and at 84 a minute that is 14 beats.
    ecg = await canvas_tops(page, ".strip[data-hue=ecg] canvas >> nth=1")
    assert abs(np.median(np.diff(r_waves_px(ecg))) / len(ecg) - 1 / 14) < 0.002
    await page.get_by_text("Back to live").click()

    # In the field, the keys are letters and answer no alarm.
    await add_note(page, LABEL)
    await until(lambda: log.of("event", name="note"))
    await shows(page, ".recent .note", f"{re.escape(LABEL)}$")
    assert not log.of("event", name="command")
    assert await page.is_hidden("#notice")


async def add_note(page, text):
    await page.keyboard.press("n")
    await page.keyboard.type(text)
    await page.keyboard.press("Enter")


async def check_the_pressure(page, log, address):
    (note,) = log.of("event", name="note")
    details = {"systolic": 131, "diastolic": 84, "mean": None, "timed": True, "stored": True}
    reading = replace(note, t=note.t - 2 * 3600, name="blood_pressure", details=details)
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.publish(reading.topic, encode(reading), qos=1)
    await shows(page, ".pressure[data-old]", r"131/842 h \d min agofrom the cuff's memory")


async def check_answers(page, log, address):
    row = page.locator("[data-alarm=heart_rate_high]")
    await shows(page, "#physiological[data-flash][data-priority=medium]", r"^\*\* HR high$")
    await shows(page, "#sound", "Pause sound")
    corners = await page.evaluate("window.corners")
    assert corners in range(3 * 4, 1000, 3 * 4)

    await row.get_by_text("Silence", exact=True).click()
    await shows(page, ".alarm", r"silenced for [12]:\d\d")
    await page.keyboard.press("a")
    await shows(page, "#physiological:not([data-flash])", "acknowledged")
    await until(lambda: len(log.of("event", name="command")) == 2)
    commands = [event.details for event in log.of("event", name="command")]
    assert [command["action"] for command in commands] == ["silence", "acknowledge"]
    assert commands[1]["by"] == "monitor at 127.0.0.1"
    assert await page.is_hidden("#notice")

    # The gateway does not know this alarm, so it is as silent as when a broker drops the command.
    known = log.of("alarm", name="heart_rate_high")[-1]
    unknown = replace(known, name="new_kind", state="active", priority="high", cause=LABEL)
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.publish(unknown.topic, encode(unknown), qos=1)
    await page.locator("[data-alarm=new_kind]").get_by_text("Acknowledge").click()
    await shows(page, "#notice", "Not acknowledged: the gateway did not confirm")
    await shows(page, "#physiological[data-flash]", r"^\*\*\* New kind \+1$")
    assert await page.evaluate("window.corners") >= corners + 10 * 4
    assert not await page.locator("img, b").count()

    async with aiomqtt.Client(address.host, address.port) as client:
        for name in ("extreme_tachycardia", "asystole", "ventricular_tachycardia"):
            grave = replace(unknown, name=name)
            await client.publish(grave.topic, encode(grave), qos=1)
        await client.publish(replace(known, name="fall").topic, b"\xc1", qos=1)
    await shows(page, "#technical", "Unreadable alarm")
    await shows(page, "#physiological", r"^\*\*\* Asystole \+4$")
    titles = await page.locator(".alarm .banner").all_inner_texts()
    assert titles[:3] == ["*** Asystole", "*** Ventricular tachycardia", "*** Extreme tachycardia"]


def test_an_operator_watches_a_bed_answers_its_alarm_and_is_told_of_every_break(tmp_path):
    environment = os.environ | {"VITALGATE_MONITOR_TOKEN": TOKEN}

    async def main():
        address = free_address()
        async with (
            mosquitto(address) as broker,
            simulator(tmp_path, SCENARIO) as sensors,
            chromium() as page,
            AsyncExitStack() as stack,
        ):
            await page.add_init_script(COUNT_PULSES)
            # The browser's clock is years out.
            await page.add_init_script("const now = Date.now; Date.now = () => now() - 1e11")
            async with monitor(address, env=environment) as (server, url):
                await sign_in(page, url)
                # After the monitor, which keeps the waves of the first alarm only if it hears them.
                bedside = await stack.enter_async_context(gateway(tmp_path, address, DEVICES))
                await check_the_ward_and_open_the_bed(page)
                await check_the_bed(page)
                async with listening(address) as log:
                    await check_looking_back(page, log)
                    await check_the_pressure(page, log, address)
                    await check_answers(page, log, address)

                with frozen(server):
                    await is_stale(page, "monitor's server")
                await is_live(page)
                with frozen(broker):
                    await is_stale(page, "nothing|broker")
                await is_live(page)
                with frozen(sensors):
                    await is_stale(page, "sends nothing|link is down")
                await is_live(page)
            await is_stale(page, "monitor's server")

            async with monitor(address, port=urlsplit(url).port, env=environment):
                await is_live(page)
                with frozen(bedside):
                    await is_stale(page, "nothing is heard from gateway ward")
                await is_live(page)
                bedside.kill()
                await is_stale(page, "gateway ward is offline")
                await shows(page, "[data-alarm=heart_rate_high]", "last known")
                await add_note(page, "stood up")
                await shows(page, "#notice", "Note NOT recorded.*stood up")
                await shows(page, ".recent .note", "stood up Not recorded")
                # What is missing is not drawn.
                await tops_when(page, "ecg", lambda found: 0 < np.isfinite(found).mean() < 0.6)
                await page.keyboard.press("Escape")
                await shows(page, ".tile:focus", "No data: gateway ward is offline")

    asyncio.run(main())


def test_the_demo_prints_the_addresses_of_a_monitor_that_shows_its_patient_and_of_a_review():
    mqtt_port, http_port = free_address().port, free_address().port
    origin = f"http://127.0.0.1:{http_port}"

    async def main():
        arguments = f"demo --mqtt-port {mqtt_port} --http-port {http_port}".split()
        demo = await start_child(BIN / "vitalgate", *arguments, stdout=PIPE)
        try:
            assert await demo.stdout.readline() == f"The monitor is at {origin}/\n".encode()
            review = (await demo.stdout.readline()).removeprefix(b"The review is at ").strip()
            async with (
                asyncio.timeout(PATIENCE_S),
                aiohttp.ClientSession() as client,
                client.ws_connect(f"{origin}/live", origin=origin) as live,
            ):
                async with client.get(review.decode()) as response:
                    assert response.status == 200
                await live.send_json({"action": "ask", "bed": None})
                frame = await live.receive_bytes()
                assert review in frame
                while b'"bed-1/patch/ecg"' not in frame:
                    await live.send_json({"action": "ask", "bed": None})
                    frame = await live.receive_bytes()
        finally:
            await stop_child(demo)
            await demo.communicate()
        assert demo.returncode == 0

    asyncio.run(main())
