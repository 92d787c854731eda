"""Joins blocks for the analyses that can wait, since their cost is per call and not per sample."""

from collections.abc import Sequence

from acquisition.pipeline.branch import Branch, Rows
from dsp_ext.arrays.rows import joined

GATHER_S = 0.5


class Gatherer:
    """`flush` it before a gap or a change of rate."""

    def __init__(self, branches: Sequence[Branch]) -> None:
        self._branches = branches
        self._blocks: list[Rows] = []
        self._count = 0
        self._end_s = self._rate_hz = 0.0

    def add(self, samples: Rows, start_s: float, rate_hz: float) -> None:
        if self._branches:
            count = len(samples)
            self._blocks.append(samples)
            self._count += count
            self._end_s, self._rate_hz = start_s + count / rate_hz, rate_hz
            if self._count >= GATHER_S * rate_hz:
                self.flush()

    def flush(self) -> None:
        if self._blocks:
            samples, start_s = joined(self._blocks), self._end_s - self._count / self._rate_hz
            self._blocks, self._count = [], 0
            for branch in self._branches:
                branch.process(samples, start_s, self._rate_hz)
