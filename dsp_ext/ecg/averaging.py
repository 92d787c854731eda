"""The mean of the recent beats that share one shape."""

from collections import deque
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ecg import stacks

Floats = NDArray[np.float64]

BEFORE_S, AFTER_S = 0.48, 0.72
"""What a beat's cut holds on either side of its R peak."""
MOST_BEATS, FEWEST_BEATS = 32, 3
OLDEST_S = 60.0
COMPLEX_S = 0.1
"""Shapes are compared this far to either side."""
LIKENESS = 0.85
"""The correlation with the median shape that makes a beat typical, and gives a lead a say."""
KNOT_S = (0.09, 0.05)
"""The baseline is sampled between these times before the R peak."""
LONGEST_CHORD_S = 2.5
TRIMMED, KEPT_SIGMAS = 0.2, 1.5
"""The share dropped at either end, and about how many standard deviations the rest spans."""


class MeanBeat(NamedTuple):
    wave: Floats
    """(rows, leads) in mV; NaN in a lead with too few whole beats, or none lately."""
    beats: Floats
    """(beats, rows, leads): what went into it, less the baseline."""
    error_mv: Floats
    """Per lead, the standard error of `wave` up to the T wave; NaN with it."""
    rate_hz: float
    centre: int
    """The row at which the beats were aligned."""
    latest_s: float
    """The time of the latest beat."""


class Averager:
    """Holds the latest beats of a wave that needs no high-pass, and so keeps its ST level."""

    def __init__(self, rate_hz: float) -> None:
        self.before, self.after = round(BEFORE_S * rate_hz), round(AFTER_S * rate_hz)
        self._rate_hz = rate_hz
        self._times_s: deque[float] = deque(maxlen=MOST_BEATS)
        self._cuts: deque[Floats] = deque(maxlen=MOST_BEATS)
        self._shapes: deque[Floats] = deque(maxlen=MOST_BEATS)
        self._typical: list[bool] | None = None
        reach = round(COMPLEX_S * rate_hz)
        self._complex = slice(self.before - reach, self.before + reach + 1)
        self._own = slice(self.before - reach, self.before + 3 * reach)
        self._knot = (
            self.before - round(KNOT_S[0] * rate_hz),
            self.before - round(KNOT_S[1] * rate_hz),
        )

    def add(self, time_s: float, rows: Floats) -> None:
        """Take a beat as `before` + `after` rows of (samples, leads) in mV, NaN where unknown."""
        while self._times_s and self._times_s[0] < time_s - OLDEST_S:
            del self._times_s[0], self._cuts[0], self._shapes[0]
        self._times_s.append(time_s)
        self._cuts.append(rows.copy())
        self._shapes.append(stacks.shape_of(rows[self._complex]))
        self._typical = None

    def typical_s(self) -> list[float]:
        """The times of the beats held that are clean and of the prevailing shape."""
        return [*compress(self._times_s, self._judged())]

    def average(self) -> MeanBeat | None:
        """The trimmed mean of the typical beats, or None if they are too few."""
        if len(times_s := self.typical_s()) < FEWEST_BEATS:
            return None
        rate_hz, cuts = self._rate_hz, [*compress(self._cuts, self._judged())]
        times = [(time_s - times_s[0]) * rate_hz for time_s in times_s]
        beats = stacks.levelled(cuts, times, *self._knot, LONGEST_CHORD_S * rate_hz)
        wave, spread_mv = stacks.trimmed_mean(beats, TRIMMED, FEWEST_BEATS)
        own_mv = spread_mv[self._own]
        error_mv = own_mv.sum(axis=0) / (len(own_mv) * KEPT_SIGMAS)
        return MeanBeat(wave, beats.transpose(1, 2, 0), error_mv, rate_hz, self.before, times_s[-1])

    def _judged(self) -> list[bool]:
        if self._typical is None:
            enough = len(self._shapes) >= FEWEST_BEATS
            self._typical = stacks.typical([*self._shapes], LIKENESS) if enough else []
        return self._typical
