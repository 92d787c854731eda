"""Reading what other analyses have noted, at a pace that does not depend on the blocks."""

import math
from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.analyses.base import Analysis, Context, Reading
from acquisition.analyses.patient import Note, Patient
from dsp_ext.conditioning import Band

BAND = Band(250.0, None, 40.0)
"""Without a high-pass, which would move the ST segment."""
INTERVALS = "interval/ecg"
"""The series of intervals between two clean beats of the usual shape, each at its second beat."""
REACH_S = 2.0
STALE_S = Patient.SETTLED_S + 6.0
"""Nothing is reported once the latest beat behind it is this old."""


class Follower:
    """Gives each of this device's notes in a series once, when it has settled."""

    def __init__(self, context: Context, series: str) -> None:
        self._context = context
        self._series = series
        self._next_s = -math.inf

    def take(self, position_s: float) -> list[Note]:
        """Call it each second: it reaches back no further than `REACH_S`."""
        context = self._context
        stop_s = context.to_host_s(math.floor(position_s) - Patient.SETTLED_S)
        start_s = max(self._next_s, stop_s - REACH_S)
        notes = context.patient.between(self._series, start_s, stop_s, context.device)
        if notes:
            self._next_s = math.nextafter(notes[-1].time_s, math.inf)
        return notes


class IntervalAnalysis(Analysis):
    """Reads the clean intervals, and reports nothing while they or the samples are missing."""

    band = BAND
    can_wait = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.latest_s = -math.inf
        """The host time of the latest interval's end."""
        self._intervals = Follower(context, INTERVALS)
        self._wave: NDArray[np.float64] = np.empty((0, 1))

    def process(self, wave: NDArray[np.float64]) -> tuple[()]:
        self._wave = wave
        return ()

    def read(self, position_s: float) -> Mapping[str, Reading]:
        for time_s, interval_s in self._intervals.take(position_s):
            self.add(time_s, interval_s)
            self.latest_s = time_s
        now_s = self.context.to_host_s(position_s)
        if now_s - self.latest_s > STALE_S or np.isnan(self._wave[-1]).all():
            return {}
        return self.measure(now_s)

    @abstractmethod
    def add(self, time_s: float, interval_s: float) -> None:
        """Take an interval that ends at a host time."""

    @abstractmethod
    def measure(self, now_s: float) -> Mapping[str, Reading]:
        """The vitals at a host time."""
