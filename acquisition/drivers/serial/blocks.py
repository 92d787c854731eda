"""Gathers a board's samples, because the pipeline's cost is per frame and not per sample."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dsp_ext.arrays.rows import joined

Rows = NDArray[np.float64]
Deliver = Callable[[int, Rows, bool], None]
"""Takes the first row's number, the rows, and whether a gap before them is an estimate."""


class Blocks:
    """Joins runs that follow each other, and keeps apart those that go back in time."""

    def __init__(self, size: int, deliver: Deliver) -> None:
        self._size = size
        self._deliver = deliver
        self._parts: list[Rows] = []
        self._start = self.end = 0
        """The number that follows the last row."""
        self._estimated = False
        self._last: tuple[int, Rows] | None = None

    def full_at(self) -> int:
        """The number that follows the last sample of the block in the making."""
        return self._start + self._size

    def add(self, start: int, rows: Rows, estimated: bool) -> None:
        if start != self.end:
            self.flush()
            if (old := self.end - start) > 0:
                self._deliver_old(start, rows[:old])
                start, rows = self.end, rows[old:]
                if not len(rows):
                    return
            self._start, self._estimated = start, estimated
        self._parts.append(rows)
        self.end = start + len(rows)
        if self.end - self._start >= self._size:
            self.flush()

    def flush(self) -> None:
        if self._parts:
            self._last = self._start, joined(self._parts)
            estimated, self._estimated = self._estimated, False
            self._parts, self._start = [], self.end
            self._deliver(*self._last, estimated)

    def _deliver_old(self, start: int, rows: Rows) -> None:
        """The pipeline counts and discards them. It knows a repeat as the last block again."""
        is_repeat = self._last is not None and start >= self._last[0]
        self._deliver(*(self._last if self._last and is_repeat else (start, rows)), False)
