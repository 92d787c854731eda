"""Numbers the samples of frames that carry a timestamp and no counter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import Samples
from acquisition.pipeline.clock import JUMP_S

MEMORY_S = 60.0
"""The converter's speed is averaged over about this long."""
RESOLUTION_S = 0.001


class _Frame(NamedTuple):
    stamp_s: float
    values: NDArray[np.float64]
    row_bytes: float


class Stamps:
    """One run of a signal at one rate.

    A frame within half a frame of where it is due follows the last one, and tells how fast the
    converter runs. Any other is numbered by its time, and so shows as a gap, a repeat or a late
    frame. A frame that leaps waits for the next to bear it out, so that one bad timestamp cannot
    move the clock. The first waits too, until the second has told the speed.
    """

    def __init__(self, signal: str, rate_hz: float, index: int, *, on_last: bool) -> None:
        """`index` is the first sample's. A timestamp is its frame's first sample's or last's."""
        self.rate_hz = rate_hz
        self.next_index = index
        self._signal = signal
        self._on_last = on_last
        self._latest: _Frame | None = None
        self._held: _Frame | None = None
        self._speed = 1.0
        self._span_s = self._span_samples = 0.0

    def take(self, stamp_s: float, values: NDArray[np.float64], row_bytes: float) -> list[Samples]:
        """The frames that are ready."""
        frame, held, self._held = _Frame(stamp_s, values, row_bytes), self._held, None
        ready = []
        if held and self._bears_out(frame, held):
            ready.append((held, self._number(held, self._skipped(held)), True))
        skipped = self._skipped(frame)
        if skipped > 0 or self._starts_anew(frame):
            self._held = frame
        else:
            if self._latest and not skipped:
                self._learn(stamp_s - self._latest.stamp_s, self._due(self._latest, frame))
            ready.append((frame, self._number(frame, skipped), False))
        return [self._samples(*numbered) for numbered in ready]

    def _starts_anew(self, frame: _Frame) -> bool:
        return self._latest is None or frame.stamp_s < self._latest.stamp_s - JUMP_S

    def _bears_out(self, frame: _Frame, held: _Frame) -> bool:
        """It may also be a repeat of the held frame, or the one that this overtook."""
        return -1.5 * len(held.values) / self.rate_hz < frame.stamp_s - held.stamp_s < JUMP_S

    def _due(self, latest: _Frame, frame: _Frame) -> int:
        """How many samples apart the two timestamps are, if nothing is missing."""
        return len(frame.values if self._on_last else latest.values)

    def _skipped(self, frame: _Frame) -> int:
        if (latest := self._latest) is None:
            return 0
        apart = (frame.stamp_s - latest.stamp_s) * self.rate_hz * self._speed
        skipped = apart - self._due(latest, frame)
        follows = abs(skipped) < min(len(frame.values), len(latest.values)) / 2
        return 0 if follows else round(skipped)

    def _number(self, frame: _Frame, skipped: int) -> int:
        index = self.next_index + skipped
        if skipped >= 0 or self._starts_anew(frame):
            self._latest, self.next_index = frame, index + len(frame.values)
        return index

    def _learn(self, step_s: float, count: int) -> None:
        """The speed is the closest to nominal that the timestamps allow."""
        kept = max(1 - step_s / MEMORY_S, 0.0)
        span_s = self._span_s = self._span_s * kept + step_s
        self._span_samples = self._span_samples * kept + count
        if span_s > RESOLUTION_S:
            nominal_s = self._span_samples / self.rate_hz
            true_s = min(max(nominal_s, span_s - RESOLUTION_S), span_s + RESOLUTION_S)
            self._speed = nominal_s / true_s

    def _samples(self, frame: _Frame, index: int, estimated: bool) -> Samples:
        stamp_s, values, row_bytes = frame
        before_s = (len(values) - 1) / (self.rate_hz * self._speed) if self._on_last else 0.0
        return Samples(
            self._signal,
            index,
            stamp_s - before_s,
            self.rate_hz,
            values,
            speed=self._speed,
            estimated=estimated,
            row_bytes=row_bytes,
        )
