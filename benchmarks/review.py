"""How soon review opens a day of one full bed, how quickly it moves, and its memory.

Run as `python -m benchmarks.review [FOLDER]`. The journals take 2 GB. In a FOLDER they are kept,
with their indexes, and a later run makes only what is missing.
"""

import asyncio
import os
import random
import re
import struct
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import aiohttp
import numpy as np
import zstandard
from mcap.writer import Writer
from numpy.typing import NDArray

from benchmarks.speed.tapes import RATES_HZ
from benchmarks.table import Row, print_rows
from streaming.journal.files import PROFILE, VERSION, file_name
from streaming.journal.recorder import BATCH_S, KINDS
from streaming.wire import encode
from tests.support.browser import chromium
from tests.support.reviewing import review, settled
from tests.support.rig import Rig

START_S = 1_772_395_200  # 2026-03-01T20:00Z
WARM_S, LAP_S = 30, 120
LAPS_PER_FILE = 6
PATIENTS = [
    {"heart_rate": 64},
    {"heart_rate": 84, "rhythm": "ventricular_ectopics", "fetal_rate": 150, "spo2": 95},
    {"changes": [{"at": 60, "rhythm": "ventricular_tachycardia"}, {"at": 85, "rhythm": "sinus"}]},
]
SPANS_S = {"25 mm/s": "", "40 s": 40, "a minute": 60, "an hour": 3600, "the whole": 86400}
MOVES = 10
MOVE_MS = """hash => new Promise(done => {
  const began = performance.now();
  new MutationObserver((_, observer) => {
    if (document.body.ariaBusy !== "false") return;
    observer.disconnect();
    requestAnimationFrame(() => done(performance.now() - began));
  }).observe(document.body, { attributeFilter: ["aria-busy"] });
  location.hash = hash;
})"""


class Lap:
    """Two minutes from the real pipeline, as MCAP records whose times can be set again."""

    def __init__(self, patient: dict[str, object]) -> None:
        signals = {kind: {"rates": [rate_hz]} for kind, rate_hz in RATES_HZ.items()}
        rig = Rig({"port": "port", "patient": patient, **signals})
        log = [m for m in rig.run(WARM_S + LAP_S + 5) if m.kind in KINDS]
        log = [m for m in log if 0 <= m.t - WARM_S + 1e-3 < LAP_S]
        self.topics = sorted({message.topic for message in log})
        records, places, edges = bytearray(), [], [0]
        for message in log:
            while len(edges) * BATCH_S < min(rig.sent_s[message] - WARM_S, LAP_S):
                edges.append(len(records))
            payload = encode(message)
            head = (self.topics.index(message.topic), message.seq, 0, 0)
            records += struct.pack("<BQHIQQ", 5, 22 + len(payload), *head)
            places.append(len(records) + payload.index(b"\xa1t\xcb") + 3)
            records += payload
        self._records, self._edges = np.frombuffer(records, np.uint8), [*edges, len(records)]
        self._places = np.add.outer(places, np.arange(8))
        self._times_s = np.array([message.t - WARM_S for message in log])

    def chunks(self, start_s: float) -> Iterator[bytes]:
        times = (start_s + self._times_s).astype(">f8")
        self._records[self._places] = times.view(np.uint8).reshape(-1, 8)
        packer = zstandard.ZstdCompressor(level=1)
        for number, records in enumerate(np.split(self._records, self._edges[1:-1])):
            sent_ns = (round(1e9 * (start_s + n * BATCH_S)) for n in (number, number + 1))
            data = packer.compress(records)
            head = (*sent_ns, len(records), zlib.crc32(records), 4, b"zstd", len(data))
            yield struct.pack("<BQQQQII4sQ", 6, 44 + len(data), *head) + data


def write_journal(folder: Path, laps: list[Lap], duration_s: int) -> None:
    """Mostly calm, with hours of ectopic beats and an emergency now and then."""
    draft = folder.with_suffix(".part") / "ward"
    draft.mkdir(parents=True, exist_ok=True)
    for first in range(0, duration_s // LAP_S, LAPS_PER_FILE):
        name = file_name(round(first * LAP_S / BATCH_S), START_S + first * LAP_S)
        with (draft / name).open("wb") as file:
            writer = Writer(file, use_chunking=False)
            writer.start(profile=PROFILE)
            writer.add_metadata(PROFILE, {"version": str(VERSION)})
            for lap in range(first, first + LAPS_PER_FILE):
                chosen = laps[2 if lap % 97 == 20 else lap // 50 % 2]
                file.writelines(chosen.chunks(START_S + lap * LAP_S))
    draft.parent.rename(folder)


def peak_mb(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def cpu_s(pid: int) -> float:
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


async def index(journal: Path, index_dir: Path) -> str:
    if await asyncio.to_thread(index_dir.exists):
        return f"delete {index_dir} to measure it"
    async with review(journal, index_dir) as (process, url), aiohttp.ClientSession() as session:
        while b'"progress":null' not in await (await session.get(f"{url}data/state")).read():  # noqa: ASYNC110
            await asyncio.sleep(1)
        return f"{cpu_s(process.pid):.0f} s of CPU, {peak_mb(process.pid):.0f} MB"


async def measure(journal: Path, duration_s: int) -> dict[str, str]:
    index_dir = journal.with_suffix(".index")
    figures = {"Indexing": await index(journal, index_dir)}
    folders = (journal, index_dir)
    sizes = (sum(path.stat().st_size for path in one.rglob("*.*")) / 1e6 for one in folders)
    figures["The journal, and its index"] = "{:.0f} MB, {:.0f} MB".format(*sizes)
    async with chromium(1600, 900) as page:
        began_s = time.monotonic()
        async with review(journal, index_dir) as (process, url):
            await page.goto(url)
            await settled(page)
            figures["From the command to the drawn page, once indexed"] = (
                f"{time.monotonic() - began_s:.2f} s; the server's CPU {cpu_s(process.pid):.2f} s"
            )
            session = await page.context.new_cdp_session(page)
            await session.send("Performance.enable")

            async def cpus_s() -> NDArray[np.float64]:
                metrics = (await session.send("Performance.getMetrics"))["metrics"]
                own_s = next(one["value"] for one in metrics if one["name"] == "ProcessTime")
                return np.array([cpu_s(process.pid), own_s])

            chance = random.Random(0)
            for title, span_s in SPANS_S.items():
                moves_ms, used_s = [], np.zeros(2)
                for _ in range(MOVES):
                    moment_s = START_S + chance.uniform(0, duration_s)
                    if span_s and span_s >= duration_s:  # It cannot move, so it is zoomed out to.
                        await page.evaluate(MOVE_MS, f"t={moment_s}&span={duration_s / 2}")
                    used_s -= await cpus_s()
                    moves_ms.append(await page.evaluate(MOVE_MS, f"t={moment_s}&span={span_s}"))
                    used_s += await cpus_s()
                server_ms, page_ms = 1000 * used_s / MOVES
                figures[f"A jump, showing {title}: median and worst"] = (
                    f"{np.median(moves_ms):.0f} ms, {max(moves_ms):.0f} ms;"
                    f" CPU {server_ms:.0f} ms in the server, {page_ms:.0f} ms in the page"
                )
            figures["The server's peak memory"] = f"{peak_mb(process.pid):.0f} MB"
    return figures


def main(folder: Path) -> None:
    laps: list[Lap] = []
    results = []
    for name, duration_s in (("day", 86400), ("hour", 3600)):
        if not (folder / name).exists():
            laps = laps or [Lap(patient) for patient in PATIENTS]
            write_journal(folder / name, laps, duration_s)
        results.append(asyncio.run(measure(folder / name, duration_s)))
    day, hour = results
    print_rows((Row(key, day[key], hour[key]) for key in day), ("Measure", "A day", "An hour"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
