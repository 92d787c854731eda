"""How smoothly the monitor draws 16 beds, and how soon it shows each kind of break.

Run as `python -m benchmarks.monitor [SECONDS]`. The breaks are made in real processes. One
bed's messages are then published again as 16 beds, so that no gateway competes with the browser.
"""

import asyncio
import itertools
import os
import signal
import sys
import tempfile
import time
from asyncio.subprocess import Process
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.async_api import Page

from benchmarks.table import Row, print_rows
from streaming import Beat, DeviceMessage, Status, Subscriber, Vital, Wave
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.publisher import Publisher
from tests.support.brokers import free_address, mosquitto
from tests.support.browser import chromium, monitor
from tests.support.ward import device, gateway, simulator

BEDS = 16
TRIALS = 3
TAPE_S = 20
SCENARIO = '[[device]]\nport = "patch"\necg = {}\nppg = {}\n'
FRAME_GAPS_MS = """seconds => new Promise(done => {
  const times = [];
  requestAnimationFrame(function note(now) {
    times.push(now);
    if (now - times[0] < 1000 * seconds) requestAnimationFrame(note);
    else done(times.slice(1).map((time, index) => time - times[index]));
  });
})"""

Tape = list[tuple[float, DeviceMessage]]


async def replay(address: BrokerAddress, tape: Tape) -> None:
    """Publish a tape of arrival times and messages for ever, as each of the beds."""
    first_s, lap_s = tape[0][0], tape[-1][0] - tape[0][0]
    async with Publisher([address], "ward", tape[0][1].run) as publisher:
        start_s = time.time()
        for lap in itertools.count():
            shift_s = start_s + lap * lap_s - first_s
            for arrival_s, message in tape:
                await asyncio.sleep(arrival_s + shift_s - time.time())
                copy = replace(message, t=message.t + shift_s)
                for number in range(1, BEDS + 1):
                    copy.bed = f"bed-{number}"
                    publisher.publish(copy)


async def record(address: BrokerAddress) -> Tape:
    tape: Tape = []
    async with Subscriber(str(address)) as subscriber:
        async for message in subscriber:
            if isinstance(message, Wave | Beat | Vital | Status):
                tape.append((time.time(), message))
                if tape[-1][0] - tape[0][0] > TAPE_S:
                    break
    return tape


async def until_live(page: Page, beds: int) -> None:
    await page.locator("[data-vital=heart_rate]:not([data-none])").nth(beds - 1).wait_for()


def cpu_s(process: Process) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def frames(page: Page, duration_s: float) -> tuple[str, str]:
    """The frame rate, and the processor time of the page's own thread."""
    session = await page.context.new_cdp_session(page)
    await session.send("Performance.enable", {"timeDomain": "threadTicks"})

    async def busy_s() -> float:
        metrics = (await session.send("Performance.getMetrics"))["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    before_s = await busy_s()
    gaps_ms = np.array(await page.evaluate(FRAME_GAPS_MS, duration_s))
    cost_ms = 1000 * (await busy_s() - before_s) / len(gaps_ms)
    rate = f"{1000 / gaps_ms.mean():.0f} a second; 99 % within {np.percentile(gaps_ms, 99):.0f} ms"
    return rate, f"{cost_ms:.1f} ms"


async def drawing(page: Page, tape: Tape, duration_s: float) -> list[Row]:
    address = free_address()
    async with mosquitto(address), monitor(address) as (server, url):
        replaying = asyncio.create_task(replay(address, tape))
        await page.goto(url)
        await until_live(page, BEDS)
        server_s, start_s = cpu_s(server), time.monotonic()
        rate, cost = await frames(page, duration_s)
        share = (cpu_s(server) - server_s) / (time.monotonic() - start_s)
        live = await page.locator("[data-vital=heart_rate]:not([data-none])").count()
        await page.goto("about:blank")
        empty_rate, empty_cost = await frames(page, duration_s)
        replaying.cancel()
        await asyncio.wait([replaying])
    flow = BEDS * len(tape) / TAPE_S
    return [
        Row(f"Frames, {BEDS} beds", rate, f"An empty page: {empty_rate}"),
        Row("The page's thread, per frame", cost, f"An empty page: {empty_cost}"),
        Row("Beds live at the end", str(live)),
        Row(
            "The server's share of a core",
            f"{100 * share:.0f} %",
            f"{flow:.0f} messages a second",
        ),
    ]


async def time_to_stale_s(page: Page, process: Process) -> float:
    await until_live(page, 1)
    await asyncio.sleep(1.3)
    start_s = time.monotonic()
    process.send_signal(signal.SIGSTOP)
    try:
        await page.wait_for_function(
            "() => document.querySelector('.fault').textContent"
            " && !document.querySelector('.numeric:not([data-none])')"
        )
        return time.monotonic() - start_s
    finally:
        process.send_signal(signal.SIGCONT)


async def breaks(page: Page, parts: dict[str, Process]) -> list[Row]:
    rows = []
    for name, process in parts.items():
        worst_s = max([await time_to_stale_s(page, process) for _ in range(TRIALS)])
        rows.append(Row(f"Frozen {name} to no numbers", f"{worst_s:.1f} s"))
    return rows


async def main(folder: Path, duration_s: float) -> None:
    address = free_address()
    async with chromium(1920, 1080) as page:
        async with (
            mosquitto(address) as broker,
            simulator(folder, SCENARIO) as sensors,
            gateway(folder, address, device("patch", 'port = "patch"')) as bedside,
            monitor(address) as (server, url),
        ):
            await page.goto(url)
            await until_live(page, 1)
            tape = await record(address)
            parts = {"device": sensors, "gateway": bedside, "broker": broker, "server": server}
            rows = await breaks(page, parts)
        rows += await drawing(page, tape, duration_s)
    print_rows(rows)
    print(f"\nLoad average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name), float(sys.argv[1]) if sys.argv[1:] else 20))
