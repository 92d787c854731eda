# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The centred moving average, the piecewise-linear fit, and the distance between the two."""

from libc.math cimport fabs, isnan

import numpy as np


def moving_average(const double[::1] x not None, Py_ssize_t window):
    """The centred mean of a record. Where the window does not fit, samples stay as they are.

    An even window reaches one sample further back than ahead.
    """
    _check("window", window)
    result = np.array(x)
    cdef double[::1] y = result
    with nogil:
        _average(x, window, y)
    return result


def piecewise_linear(const double[::1] x not None, Py_ssize_t block):
    """The least-squares line through each `block` samples; the last block may be shorter."""
    _check("block", block)
    result = np.empty(x.shape[0])
    cdef double[::1] y = result
    with nogil:
        _fit(x, block, y)
    return result


def window_costs(const double[::1] x not None, Py_ssize_t longest, Py_ssize_t stride=1):
    """For the windows m = 3, 5 ... `longest`, the mean distance from the moving average to the
    nearest piecewise-linear fit with blocks of m + 1 to 3 m.

    Every window is judged on the same inner samples, of which every `stride`-th is used.
    """
    _check("stride", stride)
    if not 3 <= longest < x.shape[0]:
        raise ValueError(f"the longest window must be 3 to {x.shape[0] - 1}, not {longest}")
    cdef Py_ssize_t margin = longest // 2, count = (longest - 1) // 2, i, k, block
    inner = slice(margin, x.shape[0] - margin, stride)
    cdef double[:, ::1] averages = np.array(
        [moving_average(x, 3 + 2 * i)[inner] for i in range(count)]
    )
    result = np.full(count, np.inf)
    cdef double[::1] costs = result, fit = np.empty(x.shape[0])
    cdef double total
    with nogil:
        for block in range(4, 3 * longest + 1):
            _fit(x, block, fit)
            for i in range(count):
                if 3 + 2 * i < block <= 3 * (3 + 2 * i):
                    total = 0
                    for k in range(averages.shape[1]):
                        total += fabs(averages[i, k] - fit[margin + k * stride])
                    costs[i] = min(costs[i], total / averages.shape[1])
    return result


cdef class MovingAverage:
    """The centred mean of a stream, over an odd window: output row k belongs to input row k.

    Departure: at the ends and beside NaN the window narrows on both sides, where the published
    form leaves samples unfiltered. Each sum is taken afresh, so nothing drifts over weeks.
    """

    cdef Py_ssize_t half, done
    cdef object held

    def __init__(self, Py_ssize_t window, Py_ssize_t channels):
        if window < 1 or window % 2 == 0:
            raise ValueError(f"the window must be odd and positive, not {window}")
        self.half = window // 2
        self.held = np.empty((0, channels))
        self.done = 0

    def process(self, rows):
        """The rows whose windows are now complete."""
        self.held = np.concatenate((self.held, rows))
        return self._release(max(len(self.held) - self.half, self.done))

    def flush(self):
        """The rows still held, at the end of the stream."""
        return self._release(len(self.held))

    cdef _release(self, Py_ssize_t stop):
        cdef double[:, ::1] x = self.held
        result = np.empty((stop - self.done, x.shape[1]))
        cdef double[:, ::1] y = result
        cdef Py_ssize_t k, channel
        with nogil:
            for k in range(self.done, stop):
                for channel in range(x.shape[1]):
                    y[k - self.done, channel] = _mean_around(
                        x, k, channel, min(self.half, k, x.shape[0] - 1 - k)
                    )
        self.done = min(stop, self.half)
        self.held = self.held[stop - self.done :]
        return result


cdef inline double _mean_around(
    double[:, ::1] x, Py_ssize_t k, Py_ssize_t channel, Py_ssize_t half
) noexcept nogil:
    cdef double total = x[k, channel], pair
    cdef Py_ssize_t reach = 0
    while reach < half:
        pair = x[k - reach - 1, channel] + x[k + reach + 1, channel]
        if isnan(pair):
            break
        total += pair
        reach += 1
    return total / (2 * reach + 1)


cdef void _average(const double[::1] x, Py_ssize_t window, double[::1] y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(x.shape[0]):
        total += x[k]
        if k >= window - 1:
            y[k - (window - 1) // 2] = total / window
            total -= x[k - window + 1]


cdef void _fit(const double[::1] x, Py_ssize_t block, double[::1] y) noexcept nogil:
    cdef Py_ssize_t start = 0, n, i
    cdef double middle, mean, slope
    while start < x.shape[0]:
        n = min(block, x.shape[0] - start)
        middle = (n - 1) / 2.0
        mean = slope = 0
        for i in range(n):
            mean += x[start + i]
            slope += (i - middle) * x[start + i]
        mean /= n
        slope = slope * 12 / (n * (<double>n * n - 1)) if n > 1 else 0
        for i in range(n):
            y[start + i] = mean + slope * (i - middle)
        start += n


cdef _check(str name, Py_ssize_t value):
    if value < 1:
        raise ValueError(f"the {name} must be at least 1, not {value}")
