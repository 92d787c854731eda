"""The mean of the recent beats that share one shape."""

from collections import deque
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


class _Cut(NamedTuple):
    time_s: float
    rows: Floats
    shape: Floats


class Averager:
    """Holds the latest beats of a wave that needs no high-pass, and so keeps its ST level."""

    def __init__(self, rate_hz: float) -> None:
        self.before, self.after = round(BEFORE_S * rate_hz), round(AFTER_S * rate_hz)
        self._rate_hz = rate_hz
        self._cuts: deque[_Cut] = deque(maxlen=MOST_BEATS)
        reach = round(COMPLEX_S * rate_hz)
        self._complex = slice(self.before - reach, self.before + reach + 1)
        self._own = slice(self.before - reach, self.before + 3 * reach)
        self._knot = slice(*(self.before - round(s * rate_hz) for s in KNOT_S))
        line = np.linalg.qr(np.vander(np.arange(2.0 * reach + 1), 2))[0]
        self._detrend = np.eye(len(line)) - line @ line.T

    def add(self, time_s: float, rows: Floats) -> None:
        """Take a beat as `before` + `after` rows of (samples, leads) in mV, NaN where unknown."""
        while self._cuts and self._cuts[0].time_s < time_s - OLDEST_S:
            self._cuts.popleft()
        self._cuts.append(_Cut(time_s, rows.copy(), _unit(self._detrend @ rows[self._complex])))

    def typical_s(self) -> list[float]:
        """The times of the beats held that are clean and of the prevailing shape."""
        return [cut.time_s for cut in self._typical()]

    def average(self) -> MeanBeat | None:
        """The trimmed mean of the typical beats, or None if they are too few."""
        cuts = self._typical()
        if len(cuts) < FEWEST_BEATS:
            return None
        times_s = np.array([cut.time_s for cut in cuts])
        beats = self._levelled(np.array([cut.rows for cut in cuts]), times_s)
        means, errors = zip(*map(_trimmed_mean, np.moveaxis(beats, 2, 0)), strict=True)
        error_mv = np.array(errors)[:, self._own].mean(axis=1)
        return MeanBeat(
            np.column_stack(means), beats, error_mv, self._rate_hz, self.before, cuts[-1].time_s
        )

    def _typical(self) -> list[_Cut]:
        if (count := len(self._cuts)) < FEWEST_BEATS:
            return []
        shapes = np.array([cut.shape for cut in self._cuts])
        likeness = np.einsum("brl,rl->bl", shapes, _unit(_middle(shapes)))
        # A median resembles each of the few beats that it is made of, even in noise.
        trusted = _middle(likeness) >= LIKENESS + (1 - LIKENESS) * 2 / count
        # A lead that has just come off has no say; its likeness is exactly 0.
        votes = likeness[:, trusted]
        alike = votes.sum(axis=1) > LIKENESS * np.count_nonzero(votes, axis=1)
        return list(compress(self._cuts, alike))

    def _levelled(self, beats: Floats, times_s: Floats) -> Floats:
        """Subtract the chords that join one point of each cycle to the same point of the next."""
        levels = beats[:, self._knot].mean(axis=1)
        spans_s = np.diff(times_s)[:, None]
        slopes = np.nan_to_num(np.diff(levels, axis=0) / spans_s) * (spans_s < LONGEST_CHORD_S)
        slopes = np.vstack([slopes[:1], slopes, slopes[-1:]])[:, None]
        knot = (self._knot.start + self._knot.stop - 1) / 2
        from_knot_s = (np.arange(beats.shape[1])[:, None] - knot) / self._rate_hz
        chords = np.where(from_knot_s < 0, slopes[:-1], slopes[1:]) * from_knot_s
        return np.asarray(beats - levels[:, None] - chords)


def _unit(rows: Floats) -> Floats:
    """Each lead scaled to a length of 1, or 0 if it is unknown or flat."""
    length = np.sqrt((rows * rows).sum(axis=0))
    return np.asarray(np.divide(rows, length, out=np.zeros_like(rows), where=length > 1e-3))


def _middle(values: Floats) -> Floats:
    return np.asarray(np.sort(values, axis=0)[len(values) // 2])


def _trimmed_mean(beats: Floats) -> tuple[Floats, Floats]:
    """Each row's mean, and its standard error as judged from the values that were kept."""
    known = ~np.isnan(beats.sum(axis=1))
    whole = np.sort(beats[known], axis=0)
    if len(whole) < FEWEST_BEATS or not known[-FEWEST_BEATS:].any():
        unknown = np.full(beats.shape[1], np.nan)
        return unknown, unknown
    trimmed = int(TRIMMED * len(whole))
    kept = whole[trimmed : len(whole) - trimmed]
    return kept.mean(axis=0), (kept[-1] - kept[0]) / (KEPT_SIGMAS * np.sqrt(len(whole)))
