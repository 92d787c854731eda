"""Full beds on one core: CPU, delay, loss and memory as their number grows."""

import asyncio
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.speed.probes import arrivals, cpu_s, median_and_p99_ms, peak_mb
from benchmarks.table import Row
from streaming import decode
from tests.support.brokers import free_address, mosquitto, until
from tests.support.ward import gateway, simulator

BEDS = (1, 16)
WARM_UP_S = 40
MEASURE_S = 60
SIGNALS = {"ecg": 500, "ppg": 125, "abdominal": 1000, "accel": 100}


class Result(NamedTuple):
    percent: float
    p99_ms: float
    lost: int
    peak_mb: float


def lost(blocks: list, counters: list[dict[str, int]]) -> int:
    """Blocks that never reached the subscriber, and samples or messages that were given up."""
    by_topic: dict[str, list[int]] = {}
    for block in blocks:
        by_topic.setdefault(block.topic, []).append(block.seq)
    missing = sum(int(np.sum(np.diff(numbers) - 1)) for numbers in by_topic.values())
    return missing + sum(c.get("lost_samples", 0) + c.get("dropped_live", 0) for c in counters)


async def measure(beds: int) -> Result:
    rates = "".join(f"{kind}.rates = [{rate_hz}]\n" for kind, rate_hz in SIGNALS.items())
    scenario = "".join(f'[[device]]\nport = "p{n}"\n{rates}' for n in range(beds))
    table = '[[device]]\nid = "patch"\nbed = "bed-{0}"\ndriver = "native"\nport = "p{0}"\n'
    devices = "".join(table.format(n) for n in range(beds))
    cores = sorted(os.sched_getaffinity(0))
    address = free_address()
    with tempfile.TemporaryDirectory() as name:
        # All but the gateway keep to the other cores.
        os.sched_setaffinity(0, cores[1:] or cores)
        async with mosquitto(address), simulator(Path(name), scenario):
            with (
                arrivals(address, "vitalgate/v1/beds/+/+/raw/+") as found,
                arrivals(address, "vitalgate/v1/beds/+/+/status") as statuses,
                arrivals(address, "vitalgate/v1/gateways/+") as heartbeats,
            ):
                async with gateway(Path(name), address, devices, block_ms=100) as process:
                    os.sched_setaffinity(process.pid, cores[:1])
                    await until(lambda: found)
                    await asyncio.sleep(WARM_UP_S)
                    start_s, before_s = time.time(), cpu_s(process.pid)
                    await asyncio.sleep(MEASURE_S)
                    percent = 100 * (cpu_s(process.pid) - before_s) / MEASURE_S
                    memory_mb, measured = peak_mb(process.pid), found[:]
        os.sched_setaffinity(0, cores)
    blocks = [(arrived_s, decode(payload)) for arrived_s, payload in measured]
    assert len({block.topic for _, block in blocks}) == beds * len(SIGNALS)
    delays_s = [t - block.times[-1] for t, block in blocks if t > start_s]
    latest = {m.topic: m.counters for _, p in statuses + heartbeats for m in [decode(p)]}
    missing = lost([block for _, block in blocks], list(latest.values()))
    return Result(percent, median_and_p99_ms(delays_s)[1], missing, memory_mb)


def rows() -> Iterator[Row]:
    results = {}
    for beds in BEDS:
        result = results[beds] = asyncio.run(measure(beds))
        yield Row(
            f"Full beds on one core: {beds}",
            f"{result.lost} lost, p99 {result.p99_ms:.0f} ms, {result.percent / beds:.2f} % a bed",
        )
    one_mb, most = results[1].peak_mb, max(BEDS)
    each_mb = (results[most].peak_mb - one_mb) / (most - 1)
    yield Row("Memory, one bed / each more", f"{one_mb:.0f} / {each_mb:.1f} MB")
