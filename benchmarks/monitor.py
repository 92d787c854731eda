"""What a ward costs the monitor's server and its page, and how soon each kind of break shows.

Run as `python -m benchmarks.monitor [--seconds S] [server] [page] [breaks]`. One simulated bed's
messages are prepared and then published as many beds, so that no gateway competes for the cores.
The breaks are made in real processes.
"""

import argparse
import asyncio
import itertools
import json
import os
import signal
import sys
import tempfile
import time
from asyncio.subprocess import PIPE, Process
from collections import Counter
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import aiohttp
import numpy as np
from playwright.async_api import Page

from benchmarks.table import Row, print_rows
from streaming import DeviceMessage
from streaming.children import start_child, stop_child
from streaming.mqtt.address import BrokerAddress
from streaming.mqtt.publisher import Publisher
from tests.support.brokers import free_address, mosquitto
from tests.support.browser import chromium, monitor
from tests.support.rig import Rig
from tests.support.ward import device, gateway, simulator

DRAWN_BEDS, SERVED_BEDS = 16, 32
TRIALS = 3
SETTLED_S, TAPE_S = 20, 20
WARM_S = 25
"""By then the server holds all the waves that it ever will."""
SLOT_S = 0.001
"""Each bed is this much behind the last, as gateways do not send in step."""
PEER_MESSAGES = 20_000
BARE_CLIENT = f"""
import sys, time, aiomqtt, uvloop
async def main():
    async with aiomqtt.Client("127.0.0.1", int(sys.argv[1])) as client:
        await client.subscribe("vitalgate/#")
        start_s = time.process_time()
        for _ in range({PEER_MESSAGES}):
            await anext(client.messages)
        print((time.process_time() - start_s) / {PEER_MESSAGES}, flush=True)
uvloop.run(main())
"""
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


def prepare(signals: Iterable[str]) -> Tape:
    """What a gateway sends for one bed once its analyses have settled, and when."""
    rig = Rig({"port": "patch"} | {name: {} for name in signals})
    log = rig.run(SETTLED_S + TAPE_S + 1)
    tape = [(rig.sent_s[message], message) for message in log]
    return [(sent_s, message) for sent_s, message in tape if 0 <= sent_s - SETTLED_S < TAPE_S]


def without_raw(tape: Tape) -> Tape:
    return [(sent_s, message) for sent_s, message in tape if message.kind != "raw"]


@asynccontextmanager
async def replaying(address: BrokerAddress, tape: Tape, beds: int) -> AsyncIterator[None]:
    """Publishes the tape in a loop, as each of the beds."""
    order = [
        (sent_s + number * SLOT_S, message.t, replace(message, bed=f"bed-{number + 1}"))
        for sent_s, message in tape
        for number in range(beds)
    ]
    order.sort(key=lambda item: item[0])

    async def replay(publisher: Publisher) -> None:
        start_s = time.time() - SETTLED_S
        for lap in itertools.count():
            shift_s = start_s + lap * TAPE_S
            for sent_s, t, message in order:
                if (wait_s := sent_s + shift_s - time.time()) > 0:
                    await asyncio.sleep(max(wait_s, 2 * SLOT_S))
                message.t, message.seq = t + shift_s, message.seq + len(tape)
                publisher.publish(message)

    first = next(message for _, message in tape if message.kind == "status")
    async with Publisher([address], first.gateway, first.run) as publisher:
        task = asyncio.create_task(replay(publisher))
        yield
        task.cancel()
        await asyncio.wait([task])


async def until_live(page: Page, beds: int) -> None:
    await page.locator("[data-vital=heart_rate]:not([data-none])").nth(beds - 1).wait_for()


def cpu_s(process: Process) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def waited_s(process: Process) -> float:
    """For a core. A server that falls behind while it waits much was starved, not slow."""
    return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[1]) / 1e9


async def view(url: str, bed: str | None, seen: Counter[str]) -> None:
    """Asks for frames as a browser does, and counts what they hold."""
    origin = url.rstrip("/")
    async with (
        aiohttp.ClientSession() as client,
        client.ws_connect(f"{url}live", origin=origin) as live,
    ):
        while True:
            await live.send_json({"action": "ask", "bed": bed})
            frame = await live.receive_bytes()
            head = json.loads(frame[4 : 4 + int.from_bytes(frame[:4], "little")])
            ecg = [block for block in head["blocks"] if block["key"].endswith("/ecg")]
            seen["ecg_ms"] += round(sum(1000 * block["rows"] / block["rate"] for block in ecg))
            if "ward" in head:
                rates = [each["vitals"].get("heart_rate", {}) for each in head["ward"]["beds"]]
                seen["live"] += sum(rate.get("value") is not None for rate in rates)
                seen["pictures"] += 1


async def serving(tape: Tape, duration_s: float) -> list[Row]:
    """With one browser on the ward and one on a bed."""
    address, seen = free_address(), Counter[str]()
    async with mosquitto(address), replaying(address, tape, SERVED_BEDS):
        async with monitor(address) as (server, url):
            viewers = asyncio.gather(view(url, None, seen), view(url, "bed-1", Counter()))
            await asyncio.sleep(WARM_S)
            seen.clear()
            before_s, start_s = (cpu_s(server), waited_s(server)), time.monotonic()
            await asyncio.sleep(duration_s)
            took_s = time.monotonic() - start_s
            ours, waited = np.subtract((cpu_s(server), waited_s(server)), before_s) / took_s
            viewers.cancel()
            await asyncio.gather(viewers, return_exceptions=True)
        bare = await start_child(sys.executable, "-c", BARE_CLIENT, str(address.port), stdout=PIPE)
        assert bare.stdout is not None
        flow = SERVED_BEDS * len(tape) / TAPE_S
        theirs = flow * float(await bare.stdout.readline())
        await stop_child(bare)
    beds = f"{SERVED_BEDS} full beds, {flow:,.0f} messages a second"
    peer = f"aiomqtt, only receiving them: {100 * theirs:.0f} %; ratio {ours / theirs:.2f}"
    live = seen["live"] / max(seen["pictures"], 1)
    ecg = seen["ecg_ms"] / (10 * SERVED_BEDS * took_s)
    starved = f"It waited for a core {100 * waited:.0f} % of the time"
    return [
        Row(f"The server's share of a core: {beds}", f"{100 * ours:.0f} %", peer),
        Row("Beds with a heart rate, and ECG passed on", f"{live:.1f}, and {ecg:.0f} %", starved),
    ]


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


async def drawing(tape: Tape, duration_s: float) -> list[Row]:
    address = free_address()
    async with (
        chromium(1920, 1080) as page,
        mosquitto(address),
        monitor(address) as (_, url),
        replaying(address, tape, DRAWN_BEDS),
    ):
        await page.goto(url)
        await until_live(page, DRAWN_BEDS)
        rate, cost = await frames(page, duration_s)
        live = await page.locator("[data-vital=heart_rate]:not([data-none])").count()
        await page.goto("about:blank")
        empty_rate, empty_cost = await frames(page, duration_s)
    return [
        Row(f"Frames, {DRAWN_BEDS} beds", rate, f"An empty page: {empty_rate}"),
        Row("The page's thread, per frame", cost, f"An empty page: {empty_cost}"),
        Row("Beds live at the end", str(live)),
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


async def breaks(folder: Path) -> list[Row]:
    address, rows = free_address(), []
    async with (
        chromium(1920, 1080) as page,
        mosquitto(address) as broker,
        simulator(folder, SCENARIO) as sensors,
        gateway(folder, address, device("patch", 'port = "patch"')) as bedside,
        monitor(address) as (server, url),
    ):
        await page.goto(url)
        parts = {"device": sensors, "gateway": bedside, "broker": broker, "server": server}
        for name, process in parts.items():
            worst_s = max([await time_to_stale_s(page, process) for _ in range(TRIALS)])
            rows.append(Row(f"Frozen {name} to no numbers", f"{worst_s:.1f} s"))
    return rows


def main() -> None:
    parts = ("server", "page", "breaks")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    chosen, rows = arguments.parts or parts, []
    if set(chosen) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    if "server" in chosen:
        with_raw = prepare(("ecg", "ppg", "abdominal", "accel"))
        for tape in (without_raw(with_raw), with_raw):
            rows += asyncio.run(serving(tape, arguments.seconds))
    if "page" in chosen:
        rows += asyncio.run(drawing(without_raw(prepare(("ecg", "ppg"))), arguments.seconds))
    if "breaks" in chosen:
        with tempfile.TemporaryDirectory() as name:
            rows += asyncio.run(breaks(Path(name)))
    print_rows(rows)
    print(f"\nLoad average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
