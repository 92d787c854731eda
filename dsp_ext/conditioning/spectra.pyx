# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The steps before and after the Fourier transforms of the SNR estimate."""

import numpy as np


def level(const double[:, ::1] record not None, const double[::1] taper not None):
    """Each channel less its least-squares line and times `taper`, as (channels, samples).

    Also returns the sum of the squares of the channels' means.
    """
    cdef Py_ssize_t count = record.shape[0], channel, k
    if count < 2 or taper.shape[0] != count:
        raise ValueError(f"cannot level {count} samples with a taper of {taper.shape[0]}")
    result = np.empty((record.shape[1], count))
    cdef double[:, ::1] levelled = result
    cdef double middle = (count - 1) / 2.0, offsets = 0, mean, slope
    with nogil:
        for channel in range(record.shape[1]):
            mean = slope = 0
            for k in range(count):
                mean += record[k, channel]
                slope += (k - middle) * record[k, channel]
            mean /= count
            slope *= 12 / (count * (<double>count * count - 1))
            offsets += mean * mean
            for k in range(count):
                levelled[channel, k] = (record[k, channel] - mean - slope * (k - middle)) * taper[k]
    return result, offsets


def powers(const double complex[:, ::1] bins not None, Py_ssize_t count):
    """The squared magnitudes of the first `count` columns, summed over the rows."""
    result = np.zeros(min(count, bins.shape[1]))
    cdef double[::1] total = result
    cdef Py_ssize_t row, k
    with nogil:
        for row in range(bins.shape[0]):
            for k in range(total.shape[0]):
                total[k] += _power(bins[row, k])
    return result


def median_power(const double complex[:, ::1] envelopes not None, Py_ssize_t edge):
    """Each row's median squared magnitude without `edge` values at either end, summed."""
    cdef Py_ssize_t count = envelopes.shape[1] - 2 * edge, row, k
    if edge < 0 or count < 1:
        raise ValueError(f"cannot leave {edge} out at each end of {envelopes.shape[1]} values")
    inner = np.empty((envelopes.shape[0], count))
    cdef double[:, ::1] values = inner
    cdef double total = 0
    for row in range(values.shape[0]):
        for k in range(count):
            values[row, k] = _power(envelopes[row, edge + k])
    inner.sort()
    for row in range(values.shape[0]):
        total += (values[row, (count - 1) // 2] + values[row, count // 2]) / 2
    return total


cdef inline double _power(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag
