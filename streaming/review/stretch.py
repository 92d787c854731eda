"""Samples without a gap, and how they are made fit to look at."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streaming.recordings.journal.source import Fields
from streaming.recordings.journal.track import JITTER_S

BANDS_HZ = {"ecg": (0.5, 40.0), "ppg": (0.3, 10.0), "abdominal": (1.0, 100.0)}
"""The gateway's usual bands. Other signals are shown as they are."""
SETTLE_S = 3.0
"""The filter needs so much on either side of what is shown."""

_MAINS_HZ = (50.0, 60.0)
_NOTCH_HZ = 1.0

Samples = NDArray[np.float32]
"""Channels by samples."""


class Stretch:
    """Joins raw blocks, as they are on the wire."""

    __slots__ = ("_counts", "_data", "_signal", "_times_s", "_width", "rate_hz", "stop_s")

    def __init__(self, block: Fields) -> None:
        self._signal: str = block["signal"]
        self.rate_hz: float = block["rate"]
        self._width = 4 * len(block["channels"])
        self._data = bytearray()
        self._times_s: list[float] = []
        self._counts: list[int] = []
        self.stop_s: float = block["t"]
        self.extend(block)

    @property
    def start_s(self) -> float:
        return self._times_s[0]

    def extend(self, block: Fields) -> bool:
        """False if the block follows a gap or has another rate."""
        time_s, rate_hz, data = block["t"], block["rate"], block["data"]
        rows, rest = divmod(len(data), self._width)
        if rest or not rows or not 1e-3 < rate_hz < 1e6:
            raise ValueError("a block of samples is malformed")
        if is_apart(time_s, self.stop_s, rate_hz) or abs(rate_hz / self.rate_hz - 1) > 0.02:
            return False
        self._times_s.append(time_s)
        self._counts.append(len(self._data) // self._width)
        self._data += data
        self.stop_s = time_s + rows / rate_hz
        return True

    def samples(self, filtered: bool) -> Samples:
        samples = np.frombuffer(self._data, "<f4").reshape(-1, self._width // 4).T.copy()
        samples[np.isinf(samples)] = np.nan
        if filtered and self._signal in BANDS_HZ:
            for channel in samples:
                _filter(channel, self._signal, self.rate_hz)
        return samples

    def rows_at(self, times_s: NDArray[np.floating]) -> NDArray[np.float64]:
        """By each block's own time, since a device's clock wanders."""
        counts = [*self._counts, len(self._data) // self._width]
        return np.asarray(np.interp(times_s, [*self._times_s, self.stop_s], counts), np.float64)

    def envelope(self, width_s: float, filtered: bool) -> tuple[int, NDArray[np.float32]]:
        """The first cell's number from time 0, and each cell's least and greatest values."""
        samples = self.samples(filtered)
        first = math.floor(self.start_s / width_s)
        starts_s = np.arange(first, max(math.ceil(self.stop_s / width_s), first + 1)) * width_s
        rows = np.minimum(self.rows_at(starts_s).astype(np.int64), samples.shape[1] - 1)
        ends = [merge.reduceat(samples, rows, axis=1) for merge in (np.fmin, np.fmax)]
        return first, np.transpose(ends, (2, 0, 1))

    def envelope_of(
        self, from_s: float, to_s: float, width_s: float, filtered: bool
    ) -> tuple[float, NDArray[np.float32]]:
        """The cells of a span, and the first one's start."""
        first, cells = self.envelope(width_s, filtered)
        start = min(max(math.floor(from_s / width_s) - first, 0), len(cells) - 1)
        return (first + start) * width_s, cells[start : math.floor(to_s / width_s) - first + 1]

    def parts(
        self, from_s: float, to_s: float, filtered: bool
    ) -> list[tuple[float, float, Samples]]:
        """The start, rate and samples of each second or so of a span."""
        samples = self.samples(filtered)
        times_s, counts = [*self._times_s, self.stop_s], [*self._counts, samples.shape[1]]
        first, stop = self.rows_at(np.array([from_s, to_s]))
        first, stop = max(math.floor(first) - 1, 0), min(math.ceil(stop) + 1, samples.shape[1])
        rows = [*range(first, stop, math.ceil(self.rate_hz)), stop]
        edges_s = np.interp(rows, counts, times_s).tolist()
        return [
            (start_s, (end - start) / (end_s - start_s), samples[:, start:end])
            for start, end, start_s, end_s in zip(
                rows, rows[1:], edges_s, edges_s[1:], strict=False
            )
            if end_s > start_s
        ]


def is_apart(time_s: float, due_s: float, rate_hz: float) -> bool:
    late_s = abs(time_s - due_s)
    return late_s > JITTER_S and late_s * rate_hz > 0.5


def _filter(values: NDArray[np.float32], signal: str, rate_hz: float) -> None:
    """In place, and with no shift of phase, so every wave keeps its time and an ST its level."""
    unknown = np.isnan(values)
    if unknown.all():
        return
    if has_holes := unknown.any():
        values[unknown] = np.interp(
            np.flatnonzero(unknown), np.flatnonzero(~unknown), values[~unknown]
        )
    count, second = len(values), math.ceil(rate_hz)
    values -= np.linspace(values[:second].mean(), values[-second:].mean(), count, dtype=np.float32)
    margin = min(round(SETTLE_S * rate_hz), 4 * count)
    size = _fast_size(count + 2 * margin)
    spectrum = np.fft.rfft(np.pad(values, (margin, size - count - margin), "symmetric"))
    spectrum *= _response(signal, round(rate_hz, 1) or rate_hz, size)
    values[:] = np.fft.irfft(spectrum, size)[margin : margin + count]
    if has_holes:
        values[unknown] = np.nan


def _fast_size(least: int) -> int:
    power = 1 << max(least.bit_length() - 3, 0)
    return next(size for n in (4, 5, 6, 8) if (size := n * power) >= least)


@lru_cache(16)
def _response(signal: str, rate_hz: float, size: int) -> NDArray[np.float32]:
    """Butterworth's gains, of order 2 below and 4 above, with notches at both kinds of mains."""
    low_hz, high_hz = BANDS_HZ[signal]
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    gain = hz**2 / np.hypot(hz**2, low_hz**2) / np.hypot(1, (hz / high_hz) ** 4)
    for mains_hz in _MAINS_HZ:
        gain *= 1 - np.exp(-(((hz - mains_hz) / _NOTCH_HZ) ** 4))
    return np.asarray(gain, np.float32)
