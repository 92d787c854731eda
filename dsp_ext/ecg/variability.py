"""Heart rate variability, from normal-to-normal intervals.

Each function takes the intervals and the times of the beats that end them. Intervals may be
missing, which the times show, and no difference is taken across a missing one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp_ext.ecg import intervals

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NEIGHBOURS = 5
SPREADS = 5.0
DEPARTURE = (0.12, 0.3)
"""An interval is abnormal `SPREADS` usual departures from its neighbours, within these shares."""
FEWEST_STEPS = 20

EDGES_HZ = 0.04, 0.15, 0.4
"""Of the low and the high band."""
LONGEST_HOLE_S, MOST_FILLED = 3.0, 0.15
SHORTEST_SEGMENT_S, SEGMENT_S, SHORTEST_SPECTRUM_S = 60.0, 120.0, 120.0


class TimeDomain(NamedTuple):
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float


class Powers(NamedTuple):
    lf_ms2: float
    hf_ms2: float


def normal(times_s: Floats, intervals_s: Floats) -> Flags:
    """False for each interval that touches a premature beat, or spans a missed one."""
    return intervals.usual(times_s, intervals_s, NEIGHBOURS, SPREADS, *DEPARTURE)


def time_domain(times_s: Floats, intervals_s: Floats) -> TimeDomain | None:
    steps, sdnn_s, rmssd_s, over_50_ms = intervals.spread(times_s, intervals_s, 0.05)
    if steps < FEWEST_STEPS:
        return None
    return TimeDomain(1000 * sdnn_s, 1000 * rmssd_s, 100 * over_50_ms)


def powers(times_s: Floats, intervals_s: Floats) -> Powers | None:
    """Welch's method on the series by beat, which needs no resampling and so loses no power.

    Lines fill the holes that single ectopic beats leave. No segment spans a longer hole.
    """
    lf = hf = covered_s = 0.0
    for span_s, count, series_s in intervals.unbroken(times_s, intervals_s, LONGEST_HOLE_S):
        if span_s >= SHORTEST_SEGMENT_S and count >= (1 - MOST_FILLED) * len(series_s):
            hop = len(series_s) // max(math.ceil(2 * span_s / SEGMENT_S), 2)
            low, middle, high = intervals.powers_below(series_s, hop, EDGES_HZ)
            lf += span_s * max(middle - low, 0)
            hf += span_s * max(high - middle, 0)
            covered_s += span_s
    if covered_s < SHORTEST_SPECTRUM_S:
        return None
    return Powers(1e6 * lf / covered_s, 1e6 * hf / covered_s)
