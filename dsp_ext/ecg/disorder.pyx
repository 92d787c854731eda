# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How disorderly a series of beat intervals is."""

from libc.math cimport INFINITY, fabs

cdef enum:
    MOST = 256


def disorder(const double[::1] intervals not None):
    """Return the median interval, the median step and the upper quartile of the distances.

    A step is the change from one interval to the next. A distance runs from a pair of successive
    intervals to the most similar other pair, along the axis on which they differ more.
    """
    cdef Py_ssize_t count = intervals.shape[0], i, j
    if not 4 <= count <= MOST:
        raise ValueError(f"needs 4 to {MOST} intervals, not {count}")
    cdef double work[MOST]
    cdef double middle, step, distance, apart
    with nogil:
        for i in range(count):
            work[i] = intervals[i]
        middle = quantile(work, count, 0.5)
        for i in range(count - 1):
            work[i] = fabs(intervals[i + 1] - intervals[i])
        step = quantile(work, count - 1, 0.5)
        for i in range(count - 1):
            work[i] = INFINITY
            for j in range(i):
                apart = max(
                    fabs(intervals[i] - intervals[j]), fabs(intervals[i + 1] - intervals[j + 1])
                )
                work[i], work[j] = min(work[i], apart), min(work[j], apart)
        distance = quantile(work, count - 1, 0.75)
    return middle, step, distance


cdef double quantile(double* values, Py_ssize_t count, double share) noexcept nogil:
    """Sorts `values` on the way."""
    cdef Py_ssize_t i, j
    cdef double value, place = share * (count - 1)
    for i in range(1, count):
        value, j = values[i], i
        while j and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    i = <Py_ssize_t> place
    return values[i] + (place - i) * (values[i + 1] - values[i])
