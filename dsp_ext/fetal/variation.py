"""Measures of the fetal beat intervals over the last ten minutes."""

from collections import deque
from typing import NamedTuple

import numpy as np

from dsp_ext.fetal.grid import Floats

SPAN_S = 600.0
MIN_S = 60.0
EPOCH_S = 3.75
MAX_CHANGE = 0.1
"""An interval that differs more from a neighbour is an error or an ectopic beat."""


class Variation(NamedTuple):
    short_term_ms: float | None = None
    acceleration_capacity_ms: float | None = None
    deceleration_capacity_ms: float | None = None


class Intervals:
    def __init__(self) -> None:
        self._beats_s: deque[float] = deque(maxlen=round(5 * SPAN_S))
        self._decelerations_s: deque[tuple[float, float]] = deque(maxlen=40)

    def add(self, beat_s: float) -> None:
        self._beats_s.append(beat_s)

    def leave_out(self, start_s: float, stop_s: float) -> None:
        """A deceleration would pass for healthy variation."""
        self._decelerations_s.append((start_s, stop_s))

    def measure(self, now_s: float) -> Variation:
        """Each measure needs a minute of sound intervals."""
        beats_s = np.array(self._beats_s)
        beats_s = beats_s[beats_s > now_s - SPAN_S]
        intervals_ms = 1000 * np.diff(beats_s)
        steady = np.abs(np.diff(np.log(intervals_ms))) < MAX_CHANGE
        beats_s, intervals_ms, sound = beats_s[2:-1], intervals_ms[1:-1], steady[1:] & steady[:-1]
        for start_s, stop_s in self._decelerations_s:
            sound &= (beats_s < start_s) | (beats_s > stop_s)
        if intervals_ms[sound].sum() < 1000 * MIN_S:
            return Variation()
        return Variation(
            _short_term_ms(beats_s[sound], intervals_ms[sound]),
            *_capacities_ms(np.where(sound, intervals_ms, np.nan)),
        )


def _short_term_ms(beats_s: Floats, intervals_ms: Floats) -> float | None:
    """Dawes and Redman's: the mean step between the mean intervals of successive epochs."""
    epochs, which, counts = np.unique(beats_s // EPOCH_S, return_inverse=True, return_counts=True)
    means_ms = np.bincount(which, intervals_ms) / counts
    return _mean(np.abs(np.diff(means_ms))[np.diff(epochs) == 1])


def _capacities_ms(intervals_ms: Floats) -> tuple[float | None, float | None]:
    """Bauer's phase-rectified averages, around intervals shorter or longer than the one before."""
    second_last, last, anchor, following = (intervals_ms[k : k - 3 or None] for k in range(4))
    steps_ms = (anchor + following - last - second_last) / 4
    whole = ~np.isnan(steps_ms)
    return _mean(steps_ms[whole & (anchor < last)]), _mean(steps_ms[whole & (anchor > last)])


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None
