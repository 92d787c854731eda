"""Many full beds on one core: loss, delay, CPU and memory."""

import asyncio
import gc
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.speed.plan import Plan
from benchmarks.speed.probes import arrivals, cpu_s, median_and_p99_ms, peak_mb
from benchmarks.speed.tapes import BLOCK_MS, RATES_HZ, Tape, playing, record
from benchmarks.table import Row
from streaming import Message, Raw, decode
from tests.support.brokers import free_address, mosquitto, until
from tests.support.ward import PROGRAM, gateway

BEDS = 64
PATIENTS = 4
"""Each is in several beds."""
WARM_UP_S = 30
MEASURE_S = 50
TAPE_S = 100


class Result(NamedTuple):
    percent: float
    """Of a core, for each bed."""
    median_ms: float
    p99_ms: float
    lost: int
    peak_mb: float


def lost(blocks: Sequence[Raw], reports: Sequence[Message], beds: int, until_s: float) -> int:
    """Blocks that never reached the subscriber, and samples or messages that were given up."""
    by_topic = defaultdict(list)
    for block in blocks:
        by_topic[block.topic].append(block)
    silent = beds * len(RATES_HZ) - sum(its[-1].end > until_s - 1 for its in by_topic.values())
    missing = sum(its[-1].seq + 1 - len(its) for its in by_topic.values())
    latest = {report.topic: report.counters for report in reports}.values()
    given_up = ("lost_samples", "dropped_live", "dropped_reliable")
    return silent + missing + sum(counts.get(name, 0) for counts in latest for name in given_up)


async def measure(
    program: Path, tapes: Sequence[Tape], core: int, warm_up_s: float, measure_s: float
) -> Result:
    """One gateway with a bed for each tape. Loss counts from its start."""
    table = '[[device]]\nid = "patch"\nbed = "bed-{0}"\ndriver = "native"\nport = "p{0}"\n'
    beds, address = len(tapes), free_address()
    devices = "".join(map(table.format, range(beds)))
    async with mosquitto(address):
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for number, tape in enumerate(tapes):
                stack.enter_context(playing(tape, folder / f"p{number}"))
            found, statuses, heartbeats = (
                stack.enter_context(arrivals(address, f"vitalgate/v1/{topic}"))
                for topic in ("beds/+/+/raw/+", "beds/+/+/status", "gateways/+")
            )
            async with gateway(folder, address, devices, False, BLOCK_MS, program) as process:
                os.sched_setaffinity(process.pid, [core])  # Before it starts any thread.
                await until(lambda: found)
                await asyncio.sleep(warm_up_s)
                start_s, before_s = time.time(), cpu_s(process.pid)
                await asyncio.sleep(measure_s)
                stop_s, used_s = time.time(), cpu_s(process.pid) - before_s
                memory_mb, measured, reports = peak_mb(process.pid), found[:], statuses + heartbeats
    blocks = [(arrived_s, decode(payload)) for arrived_s, payload in measured]
    delays_s = [t - (block.end - 1 / block.rate) for t, block in blocks if t > start_s]
    missing = lost([b for _, b in blocks], [decode(p) for _, p in reports], beds, stop_s)
    percent = 100 * used_s / (stop_s - start_s) / beds
    return Result(percent, *median_and_p99_ms(delays_s or [np.nan]), missing, memory_mb)


def run(programs: Sequence[Path], beds: int, measure_s: float, brief: bool) -> list[Result]:
    """The gateways run at once and share one core, so that a slow spell hits them alike."""
    spans_s = (2, 4) if brief else (WARM_UP_S, measure_s)
    tapes = [record(bed % PATIENTS, TAPE_S / 4 if brief else TAPE_S) for bed in range(beds)]
    core, *others = cores = sorted(os.sched_getaffinity(0))

    async def together() -> list[Result]:
        return await asyncio.gather(*(measure(p, tapes, core, *spans_s) for p in programs))

    os.sched_setaffinity(0, others or cores)  # The devices, the broker and the subscriber.
    gc.disable()  # A collection here would count as the gateway's delay.
    try:
        return asyncio.run(together())
    finally:
        gc.enable()
        os.sched_setaffinity(0, cores)


def rows(plan: Plan) -> Iterator[Row]:
    (result,) = run([PROGRAM], BEDS, MEASURE_S, plan.brief)
    name = f"{BEDS} full beds on one core"
    yield Row(name, f"{result.lost} lost, {BEDS * result.percent:.0f} % of the core")
    yield Row("Their delay, median / p99", f"{result.median_ms:.1f} / {result.p99_ms:.0f} ms")
    yield Row("Their memory", f"{result.peak_mb:.0f} MB")
