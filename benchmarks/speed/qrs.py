"""QRS detection over whole MIT-BIH records, beside sleepecg."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.annotated import BAND, Floats, Record, arrhythmia, condition
from benchmarks.beats import BLOCK_S, detect, f1_percent, with_sleepecg
from benchmarks.speed.plan import Plan
from benchmarks.speed.timing import best_cpu_s
from benchmarks.table import Row, data_folder
from dsp_ext.ecg import BeatDetector


def detect_alone(raw: Floats, rate_hz: float) -> Floats:
    """sleepecg's job: raw samples through the detector's own filter, and no labels."""
    detector = BeatDetector(rate_hz, raw.shape[1], labels=False)
    beats = detector.process(raw) + detector.process(np.full((3 * int(rate_hz), 1), np.nan))
    return np.array([beat.position_s for beat in beats])


def per_block_s(record: Record) -> float:
    wave, _ = condition(*record.signals())
    size = round(BLOCK_S * BAND.rate_hz)
    blocks = np.split(wave, range(size, len(wave), size))
    (cpu_s,) = best_cpu_s(
        lambda: list(map(BeatDetector(BAND.rate_hz, 2).process, blocks)), repeats=5
    )
    return float(cpu_s / len(blocks))


def rows(plan: Plan) -> Iterator[Row]:
    records = arrhythmia(data_folder())[: 1 if plan.brief else None]
    runs = detect_alone, detect, condition, with_sleepecg
    samples, cpu_s = 0, np.zeros(len(runs))
    for record in records:
        raw, rate_hz = record.signals(1)
        samples += len(raw)
        cpu_s += best_cpu_s(*(partial(run, raw, rate_hz) for run in runs), repeats=5)
    alone_ns, whole_ns, conditioning_ns, peer_ns = 1e9 * cpu_s / samples
    peer = f"sleepecg {peer_ns:.1f} ns"
    ours = f"{peer_ns / alone_ns:.1f} times, {alone_ns:.1f} ns a sample"
    ours += f" (F1 {f1_percent(records, detect_alone)} %)"
    yield Row("QRS over a record, with the detector's own filter", ours, peer)
    ours = f"{peer_ns / whole_ns:.1f} times, {whole_ns:.1f} ns a sample"
    ours += f" (conditioning {conditioning_ns:.1f} ns)"
    yield Row("The same with the gateway's conditioning and labels", ours, peer)
    ours = f"{1e6 * per_block_s(records[0]):.1f} us"
    yield Row("Beats and labels per 40 ms block, two leads", ours)
