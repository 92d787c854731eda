"""The latest rows of the leads, cut into windows."""

from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.grid import HOP, Floats, Mask, quantile
from dsp_ext.fetal.noise import BLOCK

LENGTH = 16 * HOP
FLAT = 1e-4
"""A lead this much quieter than the loudest carries nothing."""


class Window(NamedTuple):
    start: int
    waves: Floats
    """The leads that work, with zero where they are unknown."""
    known: Mask
    leads: tuple[int, ...]


class History:
    def __init__(self, leads: int) -> None:
        self.count = 0
        self._ring = np.empty((LENGTH, leads))

    def append(self, rows: Floats) -> None:
        """The rows must not cross the end of a hop."""
        at = self.count % LENGTH
        self._ring[at : at + len(rows)] = rows
        self.count += len(rows)

    def window(self) -> Window:
        at = self.count % LENGTH
        older = self._ring[at:] if self.count >= LENGTH else self._ring[:0]
        waves = np.ascontiguousarray(np.concatenate([older, self._ring[:at]]).T)
        known = np.isfinite(waves)
        waves[~known] = 0
        heights = np.abs(waves).reshape(len(waves), -1, BLOCK).max(axis=2)
        known &= np.repeat(heights > FLAT * quantile(heights).max(), BLOCK, axis=1)
        used = _working(known)
        leads = tuple(np.flatnonzero(used).tolist())
        return Window(self.count - waves.shape[1], (waves * known)[used], known[used], leads)


def _working(known: Mask) -> Mask:
    """A lead that dies is left out at once. One that returns waits, if two others are at work."""
    lately, overall = np.count_nonzero(known[:, -2 * HOP :], 1), np.count_nonzero(known, 1)
    alive = lately >= 0.7 * lately.max()
    settled = alive & (overall >= 0.85 * overall[alive].max())
    return np.asarray(settled if settled.sum() >= 2 else alive)
