"""CPU and latency for two ECG channels of a Cyton, beside the baseline script."""

import asyncio
import os
import select
import sys
import tempfile
import threading
import time
import tty
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import msgpack
import numpy as np

from benchmarks.speed.plan import Plan
from benchmarks.speed.probes import arrivals, connected, cpu_s, median_and_p99_ms
from benchmarks.table import Row, data_folder
from streaming.children import start_child, stop_child
from streaming.mqtt.address import BrokerAddress
from tests.support.brokers import free_address, mosquitto, until
from tests.support.ward import device, gateway, simulator

WARM_UP_S = 20
MEASURE_S = 20
ROUNDS = 2
"""The two programs take turns, so that a slow spell of the machine falls on both."""
PACKET_BYTES = 33
MV_PER_COUNT = 4500 / 24 / (2**23 - 1)


@contextmanager
def tap(device_port: Path, host_port: Path) -> Iterator[list[tuple[float, bytes]]]:
    """Passes bytes between two ports, and lists the device's with when they were passed on."""
    passed, running = [], True
    far = os.open(device_port, os.O_RDWR | os.O_NOCTTY)
    near, other_end = os.openpty()
    tty.setraw(far)
    tty.setraw(other_end)
    host_port.symlink_to(os.ttyname(other_end))

    def relay() -> None:
        while running:
            for source in select.select([far, near], [], [], 0.2)[0]:
                data = os.read(source, 4096)
                if source == far:
                    passed.append((time.time(), data))
                os.write(near if source == far else far, data)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield passed
    finally:
        running = False
        thread.join()
        for descriptor in (far, near, other_end):
            os.close(descriptor)


def delays_s(passed: list[tuple[float, bytes]], blocks: list[tuple[float, bytes]]) -> list[float]:
    """From the last byte of each block's newest sample, which is known by its two values."""
    stream = b"".join(data for _, data in passed)
    times_s = np.repeat([t for t, _ in passed], [len(data) for _, data in passed])
    found, place = [], 0
    for arrived_s, payload in blocks:
        newest = np.frombuffer(msgpack.unpackb(payload)["data"], "<f4")[-2:]
        values = b"".join(round(float(v) / MV_PER_COUNT).to_bytes(3, signed=True) for v in newest)
        place = stream.index(values, place)
        found.append(arrived_s - times_s[place - 2 + PACKET_BYTES - 1])
    return found


def ours(folder: Path, address: BrokerAddress):
    return gateway(folder, address, device("chest", 'port = "tap"\nsignals.ecg = [1, 2]', "cyton"))


@asynccontextmanager
async def baseline(folder: Path, address: BrokerAddress) -> AsyncIterator:
    script = Path(__file__).with_name("baseline.py")
    process = await start_child(sys.executable, script, folder / "tap", str(address.port))
    try:
        yield process
    finally:
        await stop_child(process)


async def measure(program, warm_up_s: float, measure_s: float) -> tuple[float, list[float]]:
    """Percent of a core, and each block's delay."""
    record = data_folder().absolute() / "mitdb" / "101.hea"
    scenario = f'[[device]]\nmodel = "cyton"\nport = "board"\necg.source = "{record}"\n'
    address = free_address()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        async with mosquitto(address), simulator(folder, scenario):
            with (
                tap(folder / "board", folder / "tap") as passed,
                arrivals(address, "vitalgate/v1/beds/+/+/raw/ecg") as blocks,
            ):
                async with program(folder, address) as process:
                    await until(lambda: blocks)
                    await asyncio.sleep(warm_up_s)
                    first, before_s = len(blocks), cpu_s(process.pid)
                    await asyncio.sleep(measure_s)
                    percent = 100 * (cpu_s(process.pid) - before_s) / measure_s
                    measured = blocks[first:]
    return percent, delays_s(passed, measured)


def pooled(runs: list[tuple[float, list[float]]]) -> tuple[float, float, float]:
    """Percent of a core, and the median and 99th percentile of the delay in ms."""
    percents, delays = zip(*runs, strict=True)
    return np.mean(percents), *median_and_p99_ms(np.concatenate(delays))


async def bare_publish(count: int) -> np.ndarray:
    address, sent_s = free_address(), []
    async with mosquitto(address):
        with arrivals(address, "bare") as found, connected(address) as client:
            for _ in range(count):
                await asyncio.sleep(0.04)
                sent_s.append(time.time())
                client.publish("bare", bytes(250))
            await until(lambda: len(found) == len(sent_s))
    return median_and_p99_ms([t - start_s for (t, _), start_s in zip(found, sent_s, strict=True)])


def rows(plan: Plan) -> Iterator[Row]:
    rounds, *spans_s = (1, 3, 4) if plan.brief else (ROUNDS, WARM_UP_S, MEASURE_S)
    runs = [asyncio.run(measure(program, *spans_s)) for program in (ours, baseline) * rounds]
    us, them = pooled(runs[::2]), pooled(runs[1::2])
    bare_ms = asyncio.run(bare_publish(25 if plan.brief else 250))
    bare = [f"; bare publish {delay_ms:.2f} ms" for delay_ms in bare_ms]
    names = ("CPU, two channels of a Cyton", "Last byte to subscriber, median", "The same, p99")
    lines = zip(names, ("%", "ms", "ms"), us, them, ("", *bare), strict=True)
    for name, unit, ours_figure, theirs, more in lines:
        yield Row(
            name,
            f"{ours_figure:.2f} {unit}, {ours_figure / theirs:.2f} of it",
            f"baseline {theirs:.2f} {unit}{more}",
        )
