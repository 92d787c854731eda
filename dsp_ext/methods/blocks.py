"""Overlapping blocks of a stream, at places that do not depend on how the stream was cut."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Blocks:
    """Each block has the next `hop` rows, with `before` and `after` rows around them.

    What lies outside the stream is NaN.
    """

    def __init__(self, channels: int, before: int, hop: int, after: int) -> None:
        self._before, self._hop, self._size = before, hop, before + hop + after
        self._parts = [np.full((before, channels), np.nan)]
        self._held = before

    @property
    def waiting(self) -> int:
        """The rows that have not yet been in a block's hop."""
        return self._held - self._before

    def take(self, rows: Floats) -> list[Floats]:
        """The blocks that `rows` complete. They share memory, so do not change them."""
        self._parts.append(np.array(rows, dtype=float))
        self._held += len(rows)
        if self._held < self._size:
            return []
        held = np.concatenate(self._parts)
        held[np.isinf(held)] = np.nan
        starts = range(0, self._held - self._size + 1, self._hop)
        self._parts = [held[len(starts) * self._hop :].copy()]
        self._held = len(self._parts[0])
        return [held[start : start + self._size] for start in starts]


def bridged(rows: Floats) -> Floats:
    """`rows` with a straight line across each hole, and zeros in a channel that is all NaN."""
    unknown = np.isnan(rows)
    if not unknown.any():
        return rows
    filled = np.zeros_like(rows)
    for channel in np.flatnonzero(~unknown.all(axis=0)):
        known = np.flatnonzero(~unknown[:, channel])
        filled[:, channel] = np.interp(np.arange(len(rows)), known, rows[known, channel])
    return filled
