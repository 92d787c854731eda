"""The latest rows of the leads, cut into windows."""

from collections import deque
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.grid import HOP, Floats, Mask
from dsp_ext.fetal.loops import median_sizes
from dsp_ext.fetal.noise import BLOCK

LENGTH = 16 * HOP
FLAT = 1e-4
"""A lead this much quieter than the loudest carries nothing."""


class Window(NamedTuple):
    start: int
    waves: Floats
    """The leads that work, with zero where they are unknown."""
    known: Mask


class History:
    def __init__(self) -> None:
        self.count = 0
        self._fresh: list[Floats] = []
        self._hops: deque[tuple[Floats, Mask, Floats]] = deque(maxlen=LENGTH // HOP)
        """Of each, the waves, where they are known, and the height of each block."""

    def append(self, rows: Floats) -> None:
        """The rows must not cross the end of a hop."""
        self._fresh.append(rows.copy())
        self.count += len(rows)
        if self.count % HOP == 0:
            waves, self._fresh = np.ascontiguousarray(np.concatenate(self._fresh).T), []
            known = np.isfinite(waves)
            waves[~known] = 0
            heights = np.abs(waves).reshape(len(waves), -1, BLOCK).max(axis=2)
            self._hops.append((waves, known, heights))

    def window(self) -> Window:
        """At the end of a hop."""
        waves, known, heights = (np.concatenate(each, 1) for each in zip(*self._hops, strict=True))
        start, loud = self.count - waves.shape[1], heights > FLAT * median_sizes(heights).max()
        if loud.all() and known.all():
            return Window(start, waves, known)
        known &= np.repeat(loud, BLOCK, axis=1)
        used = _working(known)
        return Window(start, (waves * known)[used], known[used])


def _working(known: Mask) -> Mask:
    """A lead that dies is left out at once. One that returns waits, if two others are at work."""
    lately, overall = np.count_nonzero(known[:, -2 * HOP :], 1), np.count_nonzero(known, 1)
    alive = lately >= 0.7 * lately.max()
    settled = alive & (overall >= 0.85 * overall[alive].max())
    return np.asarray(settled if settled.sum() >= 2 else alive)
