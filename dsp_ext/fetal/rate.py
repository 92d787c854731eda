"""A heart's present rate."""

from itertools import pairwise
from statistics import fmean, median_high

import numpy as np

from dsp_ext.fetal.grid import Floats, Indices
from dsp_ext.fetal.loops import quantile

INTERVALS = 6
MIN_INTERVALS = 4
IRREGULAR_INTERVALS = 12
STALE_S = 1.5
LONGEST_S = 2.0
COINCIDENT_BPM, APART_BPM = 5.0, 8.0


def usual_interval(beats: Indices, apart: int = 1) -> float:
    """The median distance between beats that are so many apart."""
    return quantile(np.subtract(beats[apart:], beats[:-apart], dtype=np.float64))


def rate_bpm(beats_s: Floats, now_s: float) -> float | None:
    """By the last six intervals, less those that a missed or a false beat has made."""
    intervals_s = [b - a for a, b in pairwise(beats_s[-INTERVALS - 1 :].tolist())]
    if len(intervals_s) < MIN_INTERVALS or now_s - beats_s[-1] > STALE_S:
        return None
    usual_s = median_high(intervals_s)
    kept_s = [each_s for each_s in intervals_s if 0.6 * usual_s < each_s < 1.5 * usual_s]
    # What came before a long hole is not the present rate.
    if len(kept_s) < MIN_INTERVALS or max(intervals_s[-MIN_INTERVALS:]) > LONGEST_S:
        return None
    return 60 / fmean(kept_s)


def mean_rate_bpm(beats_s: Floats, now_s: float) -> float | None:
    """For an irregular rhythm, in which short intervals are real and more are needed."""
    intervals_s = np.diff(beats_s[-IRREGULAR_INTERVALS - 1 :])
    if len(intervals_s) < INTERVALS or now_s - beats_s[-1] > STALE_S:
        return None
    if intervals_s[-MIN_INTERVALS:].max() > LONGEST_S:
        return None
    return 60 / float(intervals_s[intervals_s < 1.65 * intervals_s.mean()].mean())


def coincide(fetal_bpm: float, maternal_bpm: float, already: bool) -> bool:
    return abs(fetal_bpm - maternal_bpm) <= (APART_BPM if already else COINCIDENT_BPM)
