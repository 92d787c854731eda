# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""How disorderly a series of beat intervals is."""

from libc.math cimport INFINITY, fabs

cdef enum:
    MOST = 256


def disorder(const double[::1] intervals not None):
    """Return the medians of (interval, step, distance, departure), in the intervals' unit.

    A step is the change from one interval to the next. A distance runs from a pair of successive
    intervals to the most similar other pair, along the axis on which they differ more. A
    departure is how far an interval lies from the median one.
    """
    cdef int count = intervals.shape[0], i, j
    if not 4 <= count <= MOST:
        raise ValueError(f"needs 4 to {MOST} intervals, not {count}")
    cdef double work[MOST]
    cdef double middle, step, distance, departure, apart
    with nogil:
        for i in range(count):
            work[i] = intervals[i]
        middle = median(work, count)
        for i in range(count):
            work[i] = fabs(intervals[i] - middle)
        departure = median(work, count)
        for i in range(count - 1):
            work[i] = fabs(intervals[i + 1] - intervals[i])
        step = median(work, count - 1)
        for i in range(count - 1):
            work[i] = INFINITY
            for j in range(i):
                apart = max(
                    fabs(intervals[i] - intervals[j]), fabs(intervals[i + 1] - intervals[j + 1])
                )
                work[i], work[j] = min(work[i], apart), min(work[j], apart)
        distance = median(work, count - 1)
    return middle, step, distance, departure


cdef double median(double* values, int count) noexcept nogil:
    """Sorts `values` on the way."""
    cdef int i, j
    cdef double value
    for i in range(1, count):
        value, j = values[i], i
        while j and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2
