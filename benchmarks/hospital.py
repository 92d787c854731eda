"""What one full bed asks of the network, the disk, the shipped brokers and a subscriber.

A simulated bed's messages are recorded once, and then played as many beds, over TLS.
"""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from benchmarks.speed.probes import cpu_s
from benchmarks.table import Row, print_rows
from streaming import Message, Raw, Security, Subscriber
from streaming.journal.recorder import BATCH_S, KINDS
from streaming.journal.writer import Entry, FolderWriter
from streaming.mqtt.burst import header
from streaming.mqtt.publisher import Publisher
from streaming.wire import encode
from tests.support.brokers import until
from tests.support.deployed import SHIPPED, Keys
from tests.support.rig import Rig

RATES_HZ = {"ecg": 500, "ppg": 125, "abdominal": 1000, "accel": 100}
WARM_UP_S, MEASURE_S = 40, 20
BEDS = 16

Tape = list[tuple[float, Message]]


def record(block_ms: int) -> Tape:
    """With noise, since a clean signal would flatter the journal's compression."""
    noise = [{"at": 0, "kind": "white", "snr_db": 30}]
    signals = {kind: {"rates": [rate_hz], "noise": noise} for kind, rate_hz in RATES_HZ.items()}
    rig = Rig({"port": "port", **signals}, block_ms=block_ms)
    timed = ((rig.sent_s[m] - WARM_UP_S, m) for m in rig.run(WARM_UP_S + MEASURE_S + 1))
    return [(sent_s, message) for sent_s, message in timed if 0 <= sent_s < MEASURE_S]


def traffic(tape: Tape) -> str:
    sizes = [(m.topic, len(encode(m))) for _, m in tape]
    total = sum(len(header(topic, size)) + size for topic, size in sizes)
    return f"{len(tape) / MEASURE_S:.0f} messages/s, {total / MEASURE_S / 1e3:.1f} kB/s"


def journal_gb_a_day(tape: Tape) -> float:
    with tempfile.TemporaryDirectory() as folder:
        writer = FolderWriter(Path(folder), 1 << 40)
        for number, batch in groupby(tape, lambda item: int(item[0] / BATCH_S)):
            kept = [m for _, m in batch if m.kind in KINDS]
            writer.write(
                number, [Entry(m.topic, encode(m), m.seq, m.t, time.time_ns()) for m in kept]
            )
        writer.close()
    return writer.used_bytes / MEASURE_S * 86400 / 1e9


async def read(url: str, security: Security, count: int, ready: list) -> float:
    """This thread's CPU seconds for `count` messages."""
    async with Subscriber(url, security=security, max_age_s=None, max_queued=count) as subscriber:
        await subscriber.wait_connected()
        ready.append(start_s := time.thread_time())
        async with asyncio.timeout(4 * MEASURE_S):
            while count:
                count -= (await anext(subscriber)).kind != "gateway"
        return time.thread_time() - start_s


async def play(broker: str, tape: Tape, folder: Path, keys: Keys) -> tuple[float, float]:
    """Percent of a core for each bed: of all the broker's nodes, and of the subscriber."""
    # The shipped rights name few beds, so each copy is a device of the first. They are out of step.
    copies = [
        (sent_s + n / BEDS / 10, copy, copy.topic, encode(copy))
        for sent_s, message in tape
        for n in range(BEDS)
        for copy in [replace(message, bed="bed-1", device=f"patch-{n}")]
    ]
    copies.sort(key=lambda copy: copy[0])
    async with SHIPPED[broker](folder, keys) as (nodes, addresses):
        far, ready = str(addresses[len(nodes) - 1]), []
        reading = read(far, keys.login("viewer"), len(copies), ready)
        reader = asyncio.create_task(asyncio.to_thread(asyncio.run, reading))
        await until(lambda: ready)
        login = keys.login("gateway-1")
        async with Publisher(addresses[:1], "gateway-1", "run", security=login) as publisher:
            before_s, start_s = sum(cpu_s(node.pid) for node in nodes), time.monotonic()
            for sent_s, group in groupby(copies, lambda copy: copy[0]):
                await asyncio.sleep(start_s + sent_s - time.monotonic())
                for _, *message in group:
                    publisher.post(*message)
            reader_s = await reader
            broker_s = sum(cpu_s(node.pid) for node in nodes) - before_s
    return 100 * broker_s / MEASURE_S / BEDS, 100 * reader_s / MEASURE_S / BEDS


def rows() -> Iterator[Row]:
    for block_ms in (40, 100):
        tape = record(block_ms)
        live = [(sent_s, message) for sent_s, message in tape if not isinstance(message, Raw)]
        yield Row(f"Traffic, {block_ms} ms blocks", traffic(live), f"with raw: {traffic(tape)}")
        yield Row(f"Journal, {block_ms} ms blocks", f"{journal_gb_a_day(tape):.1f} GB a day")
    with tempfile.TemporaryDirectory() as keys_folder:
        keys = Keys(Path(keys_folder))
        for broker in SHIPPED:
            with tempfile.TemporaryDirectory() as folder:
                percent, reader = asyncio.run(play(broker, live, Path(folder), keys))
            beside = f"the subscriber: {reader:.2f} %"
            yield Row(f"CPU of {broker}, 100 ms blocks", f"{percent:.2f} % of a core", beside)


if __name__ == "__main__":
    print_rows(rows())
