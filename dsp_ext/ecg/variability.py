"""Heart rate variability, from normal-to-normal intervals.

Each function takes the intervals and the times of the beats that end them. Intervals may be
missing, which the times show, and no difference is taken across a missing one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NEIGHBOURS = 5
SPREADS = 5.0
DEPARTURE = (0.12, 0.3)
"""An interval is abnormal `SPREADS` usual departures from its neighbours, within these shares."""
FEWEST_STEPS = 20

LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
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
    around = np.pad(intervals_s, NEIGHBOURS, "reflect")
    usual_s = np.sort(sliding_window_view(around, 2 * NEIGHBOURS + 1))[:, NEIGHBOURS]
    departure = intervals_s / usual_s - 1
    limit = np.clip(SPREADS * np.median(np.abs(departure)), *DEPARTURE)
    keep = np.abs(departure) <= limit
    keep[1:] &= ~((departure[:-1] < -limit) & _joined(times_s, intervals_s))
    return np.asarray(keep)


def time_domain(times_s: Floats, intervals_s: Floats) -> TimeDomain | None:
    steps_ms = 1000 * np.diff(intervals_s)[_joined(times_s, intervals_s)]
    if len(steps_ms) < FEWEST_STEPS:
        return None
    return TimeDomain(
        1000 * float(intervals_s.std(ddof=1)),
        math.sqrt(np.mean(steps_ms**2)),
        100 * float(np.mean(np.abs(steps_ms) > 50)),
    )


def powers(times_s: Floats, intervals_s: Floats) -> Powers | None:
    """Welch's method on the series by beat, which needs no resampling and so loses no power.

    Lines fill the holes that single ectopic beats leave. No segment spans a longer hole.
    """
    holes_s = np.diff(times_s) - intervals_s[1:]
    cuts = np.flatnonzero(holes_s > LONGEST_HOLE_S) + 1
    total, covered_s = np.zeros(2), 0.0
    for run_s, values_s in zip(np.split(times_s, cuts), np.split(intervals_s, cuts), strict=True):
        if len(run_s) and (span_s := run_s[-1] - run_s[0]) >= SHORTEST_SEGMENT_S:
            series_s = _filled(run_s, values_s)
            if len(values_s) >= (1 - MOST_FILLED) * len(series_s):
                total += span_s * _welch(series_s, math.ceil(2 * span_s / SEGMENT_S) - 1)
                covered_s += span_s
    return Powers(*(1e6 * total / covered_s).tolist()) if covered_s >= SHORTEST_SPECTRUM_S else None


def _joined(times_s: Floats, intervals_s: Floats) -> Flags:
    """Whether each interval but the first begins where the one before ends."""
    return np.asarray(np.diff(times_s) - intervals_s[1:] < 0.01)


def _filled(times_s: Floats, intervals_s: Floats) -> Floats:
    missing = np.round((np.diff(times_s) - intervals_s[1:]) / intervals_s[:-1])
    beats = np.concatenate([[0], np.cumsum(missing + 1)])
    return np.asarray(np.interp(np.arange(beats[-1] + 1), beats, intervals_s))


def _welch(series_s: Floats, count: int) -> Floats:
    """The mean power in each band over `count` segments that overlap by half."""
    hop = len(series_s) // (max(count, 1) + 1)
    segments = sliding_window_view(series_s[::-1], 2 * hop)[::hop]
    taper, size = np.hanning(2 * hop), 16 * hop
    means_s = (segments @ taper / taper.sum())[:, None]
    power = 2 * np.abs(np.fft.rfft((segments - means_s) * taper, size)) ** 2
    power /= size * (taper @ taper) * len(segments)
    hz = np.fft.rfftfreq(size) / means_s
    return np.array([power[(hz >= low) & (hz < high)].sum() for low, high in (LF_HZ, HF_HZ)])
