# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The geometry of a wave of (rows, leads), seen as one curve."""

from libc.math cimport INFINITY, NAN, ceil, exp, sqrt

from dsp_ext.arrays.order cimport quantile

from functools import lru_cache

import numpy as np


def smooth(const double[:, :] wave not None, double sigma, int box=1):
    """A Gaussian and a moving mean, both in rows, without delay."""
    cdef const double[::1] taps = _taps(sigma, box)
    cdef Py_ssize_t count = wave.shape[0], leads = wave.shape[1], reach = taps.shape[0] // 2
    cdef Py_ssize_t row, lead, i
    result = np.zeros((count, leads))
    if not result.size:
        return result
    cdef double[:, ::1] out = result, padded = np.empty((count + 2 * reach, leads))
    cdef double* sums = &out[0, 0]
    cdef double* source
    cdef double tap
    for row in range(count + 2 * reach):
        for lead in range(leads):
            padded[row, lead] = wave[min(max(row - reach, 0), count - 1), lead]
    for row in range(taps.shape[0]):
        source, tap = &padded[row, 0], taps[row]
        for i in range(count * leads):
            sums[i] += tap * source[i]
    return result


@lru_cache(maxsize=16)
def _taps(double sigma, int box):
    cdef int reach = <int>ceil(3 * sigma), row
    bell = [exp(-0.5 * (row / sigma) * (row / sigma)) for row in range(-reach, reach + 1)]
    taps = np.convolve(bell, np.ones(box))
    return taps / taps.sum()


def speed(const double[:, :] wave not None):
    """How far the curve moves for each row."""
    cdef Py_ssize_t count = wave.shape[0], row, before, after, lead
    if count < 2:
        raise ValueError(f"a speed takes two rows, not {count}")
    result = np.empty(count)
    cdef double[::1] out = result
    cdef double total, step
    for row in range(count):
        before, after, total = max(row - 1, 0), min(row + 1, count - 1), 0
        for lead in range(wave.shape[1]):
            step = (wave[after, lead] - wave[before, lead]) / (after - before)
            total += step * step
        out[row] = sqrt(total)
    return result


def heights(const double[:, :] wave not None):
    """Each lead's range; NaN if any of it is unknown."""
    cdef Py_ssize_t lead, row
    cdef double low, high, total
    found = []
    for lead in range(wave.shape[1]):
        low, high, total = INFINITY, -INFINITY, 0
        for row in range(wave.shape[0]):
            low, high = min(low, wave[row, lead]), max(high, wave[row, lead])
            total += wave[row, lead]
        found.append(high - low if total == total else NAN)
    return found


def median(values):
    cdef double[::1] copy = np.array(values, float)
    return quantile(&copy[0], copy.shape[0], 0.5) if copy.shape[0] else NAN


def calm_from(const double[:] speeds not None, int core, double fast, double level, int calm):
    """Where `speeds` fall below `level` for `calm` rows, between two rows; NaN if they do not.

    That is after the last of the first `core` rows to be `fast`.
    """
    cdef Py_ssize_t row, first = 1, run = 0
    for row in range(min(core, speeds.shape[0])):
        if speeds[row] >= fast:
            first = row + 1
    for row in range(first, speeds.shape[0]):
        run = run + 1 if speeds[row] < level else 0
        if run == calm:
            row -= calm - 1
            if speeds[row - 1] <= level:
                return row - 1.0
            return row - (level - speeds[row]) / (speeds[row - 1] - speeds[row])
    return NAN


def flanks(const double[:] speeds not None, double gap, double share):
    """The fastest peak of `speeds`, and the chain of those with a `share` of it on either side."""
    cdef Py_ssize_t row, fastest = 0, last = 0
    peaks = [
        row
        for row in range(1, speeds.shape[0] - 1)
        if speeds[row - 1] < speeds[row] and speeds[row] >= speeds[row + 1]
    ]
    for row in peaks:
        if not fastest or speeds[row] > speeds[fastest]:
            fastest = row
    chain = []
    for row in peaks:
        if speeds[row] >= share * speeds[fastest]:
            if row - last > gap:
                if row > fastest:
                    break
                chain.clear()
            chain.append(row)
            last = row
    return chain


def corner(const double[:, :] wave not None, Py_ssize_t flank, Py_ssize_t reach):
    """Where a flank levels out: the corner of the largest trapezium that fits under it."""
    if not 0 < flank < wave.shape[0] - 1:
        raise IndexError(f"row {flank} of {wave.shape[0]} is no flank")
    cdef Py_ssize_t row, lead, best = flank
    cdef double area, largest = 0
    for row in range(flank, min(flank + reach + 1, wave.shape[0])):
        area = 0
        for lead in range(wave.shape[1]):
            area += (wave[row, lead] - wave[flank, lead]) * (
                wave[flank + 1, lead] - wave[flank - 1, lead]
            )
        area *= 2 * reach - (row - flank)
        if area > largest:
            best, largest = row, area
    return best


def apex(const double[:, :] wave not None, Py_ssize_t first, Py_ssize_t last):
    """The row that lies furthest from the chord between two others."""
    if not 0 <= first <= last < wave.shape[0]:
        raise IndexError(f"rows {first} to {last} are not among {wave.shape[0]}")
    cdef Py_ssize_t row, lead, best = first
    cdef double total, off, along, furthest = 0
    for row in range(first + 1, last):
        total, along = 0, <double>(row - first) / (last - first)
        for lead in range(wave.shape[1]):
            off = wave[row, lead] - (1 - along) * wave[first, lead] - along * wave[last, lead]
            total += off * off
        if total > furthest:
            best, furthest = row, total
    return best
