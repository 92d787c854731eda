# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The periodogram of a series that has one value for each heartbeat."""

from libc.math cimport M_PI, cos, exp, sin

import numpy as np


def periodogram(
    const double[::1] times_s, const double[::1] values, double trend_s, double floor,
    double recent_s, double first_hz, double step_hz, Py_ssize_t count,
):
    """Return two rows of `count` frequencies, for the values less their trend.

    The first is the share of the variance, plus `floor` squared, that a sine explains. The second
    is the same with the sine's power taken from `recent_s` on. The trend is a mean with Gaussian
    weights, whose standard deviation is `trend_s`.
    """
    cdef Py_ssize_t size = times_s.shape[0], recent = 0, i, j, k
    if size < 1 or values.shape[0] != size:
        raise ValueError(f"need one value for each time, not {values.shape[0]} for {size}")
    result = np.empty((2, count))
    cdef double[:, ::1] shares = result
    cdef double[:, ::1] sums = np.zeros((count, 4))
    cdef double[:, ::1] trend = np.zeros((size, 2))
    cdef double variance = floor * floor, value, weight, angle, x, y, turn_x, turn_y
    cdef Py_ssize_t part
    with nogil:
        for i in range(size):
            for j in range(i, size):
                x = (times_s[j] - times_s[i]) / trend_s
                weight = exp(-0.5 * x * x) if j > i else 0.5
                trend[i, 0] += weight * values[j]
                trend[j, 0] += weight * values[i]
                trend[i, 1] += weight
                trend[j, 1] += weight
        for i in range(size):
            value = values[i] - trend[i, 0] / trend[i, 1]
            variance += value * value / size
            recent += times_s[i] >= recent_s
            part = 2 * (times_s[i] >= recent_s)
            angle = 2 * M_PI * (times_s[i] - times_s[0])
            x, y = value * cos(angle * first_hz), value * sin(angle * first_hz)
            turn_x, turn_y = cos(angle * step_hz), sin(angle * step_hz)
            for k in range(count):
                sums[k, part] += x
                sums[k, part + 1] += y
                x, y = x * turn_x - y * turn_y, x * turn_y + y * turn_x
        for k in range(count):
            x, y = sums[k, 0] + sums[k, 2], sums[k, 1] + sums[k, 3]
            shares[0, k] = 2 * (x * x + y * y) / (size * size * variance)
            x, y = sums[k, 2], sums[k, 3]
            shares[1, k] = 2 * (x * x + y * y) / (recent * recent * variance) if recent else 0
    return result
