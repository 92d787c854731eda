"""Recordings that are held in memory: arrays, and formats that can only be read whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streaming.errors import InputError
from streaming.recordings.csv.timing import round_rate
from streaming.recordings.recording import Channel, Recording, label

MAX_SAMPLES = 1 << 28


@dataclass(frozen=True)
class Trace:
    name: str
    unit: str
    rate_hz: float
    values: NDArray[np.number]
    heading: str = ""
    """Its name in the file, where that is another."""


class MemoryRecording(Recording):
    def __init__(self, path: Path, title: str, traces: Sequence[Trace]) -> None:
        self.title = title
        self._traces = traces
        # Channels of one rate are read together, so each is as long as the longest.
        lengths = {t.rate_hz: len(t.values) for t in sorted(traces, key=lambda t: len(t.values))}
        super().__init__(
            path,
            [
                Channel(
                    n, label(t.name), label(t.unit), t.rate_hz, lengths[t.rate_hz], label(t.heading)
                )
                for n, t in enumerate(traces, start=1)
            ],
        )

    def _fill(self, samples: NDArray[np.float64], channels: Sequence[Channel], start: int) -> None:
        for column, channel in enumerate(channels):
            part = self._traces[channel.number - 1].values[start : start + len(samples)]
            samples[: len(part), column] = part


def lay_out(
    path: Path,
    starts_s: ArrayLike,
    counts: ArrayLike,
    values: ArrayLike,
    slack_s: ArrayLike,
    rate_hz: float | None = None,
) -> tuple[float, NDArray[np.float64]]:
    """Packets of `counts` samples end to end from time 0, as their rate and the samples.

    A packet that is more than `slack_s` out of step follows a gap. The times give the rate,
    unless `rate_hz` does.
    """
    starts_s, counts = np.asarray(starts_s, np.float64), np.asarray(counts, np.int64)
    steps_s, before = np.diff(starts_s), counts[:-1]
    period_s = 1 / rate_hz if rate_hz else float(np.median(steps_s / before)) if len(before) else 0
    is_gap = np.abs(steps_s - before * period_s) > np.asarray(slack_s)
    if not rate_hz:
        span_s = steps_s[~is_gap].sum()
        if not span_s > 0:
            raise InputError(f"{path}: its times tell no rate; it is too short, or damaged")
        jitter_s = np.std((steps_s - before * period_s)[~is_gap])
        rate_hz = round_rate(float(before[~is_gap].sum() / span_s), 2 * jitter_s / span_s)
    lost = np.where(is_gap, np.maximum(steps_s * rate_hz - before, 1), 0)
    shifts = np.append(max(starts_s[0], 0) * rate_hz, lost).round().cumsum()
    if not shifts[-1] + counts.sum() < MAX_SAMPLES:
        raise InputError(f"{path}: its times span over {MAX_SAMPLES} samples; split it")
    rows = np.arange(counts.sum()) + np.repeat(shifts.astype(np.int64), counts)
    samples = np.full((rows[-1] + 1, *np.shape(values)[1:]), np.nan)
    samples[rows] = values
    return rate_hz, samples
