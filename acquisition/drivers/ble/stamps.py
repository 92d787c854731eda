"""Numbers the samples of frames that carry a timestamp and no counter."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.frames import Samples
from acquisition.pipeline.clock import JUMP_S

MEMORY_S = 60.0
"""The converter's speed is averaged over about this long."""
RESOLUTION_S = 0.001


class Stamps:
    """One run of a signal at one rate.

    A frame within half a frame of where it is due follows the last one, and tells how fast the
    converter runs. Any other is numbered by its time, and so shows as a gap, a repeat or a late
    frame.
    """

    def __init__(self, signal: str, rate_hz: float, index: int, *, on_last: bool) -> None:
        """`index` is the first sample's. A timestamp is its frame's first sample's or last's."""
        self.rate_hz = rate_hz
        self.next_index = index
        self._signal = signal
        self._on_last = on_last
        self._latest: Samples | None = None
        self._held = False
        self._span_s = self._span_samples = 0.0

    def take(self, stamp_s: float, values: NDArray[np.float64], row_bytes: float) -> list[Samples]:
        """The first frame is held until the second has told the speed."""
        latest = self._latest
        frame = Samples(
            self._signal,
            self.next_index,
            stamp_s,
            self.rate_hz,
            values,
            estimated=True,
            row_bytes=row_bytes,
        )
        if latest is None:
            self._keep(frame)
            self._held = True
            return []
        step_s = stamp_s - latest.time_s
        due = len(values if self._on_last else latest.values)
        skipped = step_s * self.rate_hz * self._speed - due
        if abs(skipped) < min(len(values), len(latest.values)) / 2:
            self._learn(step_s, due)
            frame = replace(frame, estimated=False)
        else:
            frame = replace(frame, index=frame.index + round(skipped))
        if frame.index >= self.next_index or step_s < -JUMP_S:
            self._keep(frame)
        ready, self._held = [latest, frame] if self._held else [frame], False
        return [self._timed(one) for one in ready]

    @property
    def _speed(self) -> float:
        """The closest to nominal that the timestamps allow."""
        if self._span_s <= RESOLUTION_S:
            return 1.0
        nominal_s = self._span_samples / self.rate_hz
        low_s, high_s = self._span_s - RESOLUTION_S, self._span_s + RESOLUTION_S
        return nominal_s / min(max(nominal_s, low_s), high_s)

    def _keep(self, frame: Samples) -> None:
        self._latest, self.next_index = frame, frame.index + len(frame.values)

    def _learn(self, step_s: float, count: int) -> None:
        kept = max(1 - step_s / MEMORY_S, 0.0)
        self._span_s = self._span_s * kept + step_s
        self._span_samples = self._span_samples * kept + count

    def _timed(self, frame: Samples) -> Samples:
        speed = self._speed
        before_s = (len(frame.values) - 1) / (self.rate_hz * speed) if self._on_last else 0.0
        return replace(frame, time_s=frame.time_s - before_s, speed=speed)
