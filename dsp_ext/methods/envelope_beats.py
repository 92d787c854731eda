"""Heartbeats from the peaks of an envelope, after O. Viunytskyi's R detector (Kharkiv, 2024)."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from dsp_ext.ecg import Beat
from dsp_ext.methods.blocks import Blocks, Floats, bridged
from dsp_ext.methods.envelopes import Envelope

HOP_S = 0.5
LEVEL_S = 8.0
LEARNING_S = 2.0
THRESHOLD = 0.35
"""Of the envelope's 98th percentile."""
FLOOR_MV = 0.005
LEAST_CONTRAST = 2.0
"""Of a peak, over the envelope's lower quartile."""
CLEAR_CONTRAST = 4.5
UNLIKE = 0.3
ALIKE = 0.7
SHAPES_KEPT = 16


class EnvelopeDetector:
    """Finds beats in a stream of leads in mV, NaN where unknown.

    A peak unlike the dominant beat is set aside, unless it is like another that was set aside.
    Departures: the thresholds and the refractory period are ours. A stream cannot wait for a
    shape to recur, so the first beat of a new shape stays rejected.
    """

    def __init__(
        self, envelope: Envelope, rate_hz: float, channels: int, refractory_s: float = 0.25
    ) -> None:
        self.rejected_s: list[float] = []
        """The positions of the peaks that the latest `process` set aside."""
        self._envelope, self._rate_hz = envelope, rate_hz
        self._hop, self._reach = round(HOP_S * rate_hz), round(refractory_s * rate_hz)
        self._half = self._reach // 4
        side = self._reach + envelope.margin
        self._blocks = Blocks(channels, side, self._hop, side)
        self._heights: deque[Floats] = deque(maxlen=round(LEVEL_S / HOP_S))
        self._waiting: deque[tuple[int, float, Floats]] = deque(maxlen=SHAPES_KEPT)
        self._accepted: deque[Floats] = deque(maxlen=SHAPES_KEPT)
        self._aside: deque[Floats] = deque(maxlen=SHAPES_KEPT)
        self._row = 0
        self._last_beat = self._last_hole = -1

    def process(self, wave: Floats) -> list[Beat]:
        """The beats now decided."""
        self.rejected_s = []
        return [beat for block in self._blocks.take(wave) for beat in self._search(block)]

    def _search(self, block: Floats) -> Iterator[Beat]:
        margin, reach, hop = self._envelope.margin, self._reach, self._hop
        first, self._row = self._row, self._row + hop
        rows, known = bridged(block), ~np.isnan(block[margin:-margin])
        height = (self._envelope(rows) * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        seen = np.asarray(known.any(axis=1))[reach : reach + hop]
        if len(holes := np.flatnonzero(~seen)):
            self._last_hole = first + int(holes[-1])
        if len(holes) == hop:
            self._waiting.clear()
            return
        inner = height[reach : reach + hop]
        self._heights.append(inner[seen])
        tops = (inner > height[reach - 1 :][:hop]) & (inner >= height[reach + 1 :][:hop])
        for top in np.flatnonzero(tops).tolist():
            if np.argmax(height[top : top + 2 * reach + 1]) == reach:
                centre = self._apex(rows, top + reach + margin)
                shape = _unit(rows[centre - self._half : centre + self._half + 1])
                self._waiting.append((first + centre - reach - margin, inner[top], shape))
        if len(self._heights) * HOP_S >= LEARNING_S:
            yield from self._judge()

    def _apex(self, rows: Floats, near: int) -> int:
        """The row of the largest deflection nearby."""
        around = rows[near - 2 * self._half : near + 2 * self._half + 1]
        deflection = ((around - around.sum(axis=0) / len(around)) ** 2).sum(axis=1)
        return near - self._half + int(np.argmax(deflection[self._half : -self._half]))

    def _judge(self) -> Iterator[Beat]:
        heights = np.sort(np.concatenate(self._heights))
        quiet, high = heights[len(heights) // 4], heights[len(heights) * 49 // 50]
        while self._waiting:
            row, height, shape = self._waiting.popleft()
            if height < max(THRESHOLD * high, LEAST_CONTRAST * quiet, FLOOR_MV):
                continue
            if (likeness := self._likeness(shape)) is None:
                self.rejected_s.append(row / self._rate_hz)
                continue
            clearness = min(height / max(CLEAR_CONTRAST * quiet, FLOOR_MV), 1.0)
            unbroken, self._last_beat = self._last_hole < self._last_beat, row
            yield Beat(row / self._rate_hz, unbroken, float(clearness * likeness))

    def _likeness(self, shape: Floats) -> float | None:
        """The correlation with the most similar earlier peak; None to reject this one."""
        if not self._accepted:
            self._accepted.append(shape)
            return UNLIKE
        accepted = np.array(self._accepted)
        dominant = accepted[np.argmax(abs(accepted @ accepted.T).sum(axis=1))]
        recurs = max((abs(float(shape @ other)) for other in self._aside), default=0.0)
        if abs(shape @ dominant) < UNLIKE:
            self._aside.append(shape)
            if recurs <= ALIKE:
                return None
        self._accepted.append(shape)
        return max(float((accepted @ shape).max()), UNLIKE)


def _unit(fragment: Floats) -> Floats:
    centred = (fragment - fragment.sum(axis=0) / len(fragment)).ravel()
    return np.asarray(centred / max(math.sqrt(centred @ centred), 1e-300))
