"""Reading what other analyses have found, at a pace that does not depend on the blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.findings import CleanInterval
from acquisition.analyses.patient import SETTLED_S, F
from dsp_ext.arrays.rows import has_hole
from dsp_ext.conditioning import Band

BAND = Band(250.0, None, 40.0)
"""Without a high-pass, which would move the ST segment."""
REACH_S = 2.0
STALE_S = SETTLED_S + 6.0
"""Nothing is reported once the latest beat behind it is this old."""


class Follower(Generic[F]):
    """Gives each of this device's findings of a kind once, when it has settled."""

    def __init__(self, context: Context, kind: type[F]) -> None:
        self._context = context
        self._kind = kind
        self._next_s = -math.inf

    def take(self, position_s: float) -> list[F]:
        """Call it each second: it reaches back no further than `REACH_S`."""
        stop_s = self._context.to_host_s(math.floor(position_s) - SETTLED_S)
        found = self._context.own(self._kind, max(self._next_s, stop_s - REACH_S), stop_s)
        if found:
            self._next_s = math.nextafter(found[-1].time_s, math.inf)
        return found


class IntervalAnalysis(Analysis, ABC):
    """Reads the clean intervals, and reports nothing while they or the samples are missing."""

    band = BAND
    can_wait = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.latest_s = -math.inf
        """The host time of the latest interval's end."""
        self._intervals = Follower(context, CleanInterval)
        self._wave: NDArray[np.float64] = np.empty((0, 1))

    def process(self, wave: NDArray[np.float64]) -> tuple[()]:
        self._wave = wave
        return ()

    def read(self, now_s: float) -> Mapping[str, Reading]:
        for time_s, interval_s in self._intervals.take(self.context.position_s):
            self.add(time_s, interval_s)
            self.latest_s = time_s
        if now_s - self.latest_s > STALE_S or has_hole(self._wave[-1:]):
            return {}
        return self.measure(now_s)

    @abstractmethod
    def add(self, time_s: float, interval_s: float) -> None:
        """Take an interval that ends at a host time."""

    @abstractmethod
    def measure(self, now_s: float) -> Mapping[str, Reading]:
        """The vitals at a host time."""
