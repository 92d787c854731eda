# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Sums over a series of beat intervals. `times` are those of the beats that end them."""

from libc.math cimport INFINITY, M_PI, cos, fabs, rint, sin, sqrt

from dsp_ext.arrays.order cimport quantile, sort_columns
from dsp_ext.ecg.qrs.sums cimport dot

import numpy as np

cdef enum:
    MOST = 256

cdef double JOINED_S = 0.01  # An interval follows the one before if no more lies between them.


def disorder(list series not None):
    """Return the median interval, the median step and the upper quartile of the distances.

    A step is the change from one interval to the next. A distance runs from a pair of successive
    intervals to the most similar other pair, along the axis on which they differ more.
    """
    cdef Py_ssize_t count = len(series), i, j
    if not 4 <= count <= MOST:
        raise ValueError(f"needs 4 to {MOST} intervals, not {count}")
    cdef double intervals[MOST]
    cdef double work[MOST]
    cdef double middle, step, apart, nearest
    for i in range(count):
        intervals[i] = work[i] = series[i]
    middle = quantile(work, count, 0.5)
    for i in range(count - 1):
        work[i] = fabs(intervals[i + 1] - intervals[i])
    step = quantile(work, count - 1, 0.5)
    for i in range(count - 1):
        nearest = INFINITY
        for j in range(i):
            apart = fabs(intervals[i] - intervals[j])
            apart = max(apart, fabs(intervals[i + 1] - intervals[j + 1]))
            nearest, work[j] = min(nearest, apart), min(work[j], apart)
        work[i] = nearest
    return middle, step, quantile(work, count - 1, 0.75)


def usual(
    const double[:] times not None, const double[:] intervals not None, int neighbours,
    double spreads, double least, double most,
):
    """Whether each lies near the median of its `neighbours` to either side, and does not follow
    one that is too short. Near is `spreads` median departures, from `least` to `most` of it."""
    cdef Py_ssize_t count = _paired(times, intervals), i, k, mirrored
    cdef Py_ssize_t period = max(2 * count - 2, 1)
    result = np.zeros(count, bool)
    if not count or neighbours < 1:
        return result
    cdef unsigned char[::1] keep = result
    cdef double[:, ::1] around = np.empty((2 * neighbours + 1, count))
    for k in range(2 * neighbours + 1):
        for i in range(count):
            mirrored = abs(i + k - neighbours)
            if mirrored >= count:
                mirrored = min(mirrored % period, period - mirrored % period)
            around[k, i] = intervals[mirrored]
    sort_columns(&around[0, 0], around.shape[0], count)
    cdef double* departures = &around[neighbours, 0]
    for i in range(count):
        departures[i] = intervals[i] / departures[i] - 1
        around[0, i] = fabs(departures[i])
    cdef double limit = min(max(spreads * quantile(&around[0, 0], count, 0.5), least), most)
    for i in range(count):
        keep[i] = fabs(departures[i]) <= limit and not (
            i and departures[i - 1] < -limit and _hole(times, intervals, i) < JOINED_S
        )
    return result


def spread(const double[:] times not None, const double[:] intervals not None, double large):
    """The number of steps between joined intervals, the intervals' standard deviation, the steps'
    RMS, and the share of them that is over `large`."""
    cdef Py_ssize_t count = _paired(times, intervals), steps = 0, larger = 0, i
    cdef double mean = 0, squares = 0, step_squares = 0, step
    for i in range(count):
        mean += intervals[i]
    mean /= count
    for i in range(count):
        squares += (intervals[i] - mean) * (intervals[i] - mean)
        if i and _hole(times, intervals, i) < JOINED_S:
            step = intervals[i] - intervals[i - 1]
            steps, larger = steps + 1, larger + (fabs(step) > large)
            step_squares += step * step
    return steps, sqrt(squares / (count - 1)), sqrt(step_squares / steps), <double>larger / steps


def unbroken(const double[:] times not None, const double[:] intervals not None, double longest):
    """For each stretch without a hole over `longest`: its span, its number of intervals, and those
    with lines across the holes."""
    cdef Py_ssize_t count = _paired(times, intervals), first = 0, i, k, parts
    cdef double step
    found, series = [], []
    for i in range(count):
        if i > first:
            parts = 1 + <Py_ssize_t>rint(_hole(times, intervals, i) / intervals[i - 1])
            step = (intervals[i] - intervals[i - 1]) / parts
            for k in range(1, parts):
                series.append(intervals[i - 1] + k * step)
        series.append(intervals[i])
        if i == count - 1 or _hole(times, intervals, i + 1) > longest:
            found.append((times[i] - times[first], i + 1 - first, series))
            first, series = i + 1, []
    return found


def powers_below(list series not None, Py_ssize_t hop, tuple edges_hz not None):
    """The power below each edge, by Welch's method with Hann segments of two hops from the end.

    The spectrum is integrated exactly, from the autocorrelation. A segment's mean is its period.
    """
    cdef Py_ssize_t size = 2 * hop, count = len(series), segments, segment, i, edge
    if not 2 <= hop <= count // 2:
        raise ValueError(f"{count} intervals have no hop of {hop}")
    cdef double[:, ::1] work = np.empty((3, size))
    cdef double* taper = &work[0, 0]
    cdef double* values = &work[1, 0]
    cdef double* lags = &work[2, 0]
    cdef double mean, turn, twice_cosine, sine, before, power, weight = 0
    for i in range(size):
        taper[i] = 0.5 - 0.5 * cos(2 * M_PI * i / (size - 1))
        weight += taper[i]
    segments, found = count // hop - 1, [0.0] * len(edges_hz)
    for segment in range(segments):
        for i in range(size):
            values[i] = series[count - 1 - segment * hop - i]
        mean = dot(values, taper, size) / weight
        for i in range(size):
            values[i] = (values[i] - mean) * taper[i]
        for i in range(size):
            lags[i] = dot(values, values + i, size - i) / (i or 2)
        for edge in range(len(edges_hz)):
            turn = min(2 * M_PI * <double>edges_hz[edge] * mean, M_PI)
            power, before, sine, twice_cosine = lags[0] * turn, 0, sin(turn), 2 * cos(turn)
            for i in range(1, size):
                power += lags[i] * sine
                before, sine = sine, twice_cosine * sine - before
            found[edge] += 2 / M_PI * power / dot(taper, taper, size) / segments
    return found


cdef Py_ssize_t _paired(const double[:] times, const double[:] intervals) except -1:
    if times.shape[0] != intervals.shape[0]:
        raise ValueError(f"{intervals.shape[0]} intervals have {times.shape[0]} times")
    return times.shape[0]


cdef inline double _hole(
    const double[:] times, const double[:] intervals, Py_ssize_t i
) noexcept nogil:
    """The time that is missing before an interval."""
    return times[i] - times[i - 1] - intervals[i]
