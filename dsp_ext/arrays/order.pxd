"""Sorting and medians, of values that hold no NaN."""


cdef inline void sort_columns(double* values, Py_ssize_t count, Py_ssize_t width) noexcept nogil:
    """Batcher's merge exchange, whose fixed pairs of rows let all columns be sorted at once."""
    cdef Py_ssize_t top = 1, p, q, r, apart, row
    while 2 * top < count:
        top *= 2
    p = top
    while p:
        q, r, apart = top, 0, p
        while apart:
            for row in range(count - apart):
                if row & p == r:
                    _order(values + row * width, values + (row + apart) * width, width)
            q, r, apart = q >> 1, p, q - p
        p >>= 1


cdef inline void _order(double* low, double* high, Py_ssize_t width) noexcept nogil:
    cdef double a, b
    cdef Py_ssize_t i
    for i in range(width):
        a, b = low[i], high[i]
        low[i] = a if a < b else b
        high[i] = a if a > b else b


cdef inline double ranked(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """The value with `rank` others below it. It is moved there, with the larger ones after it."""
    cdef Py_ssize_t low = 0, high = count, below, equal
    cdef double pivot
    while high - low > 1:
        pivot = values[rank]
        below = _gather(values, low, high, pivot, False)
        if rank < below:
            high = below
        elif rank < (equal := _gather(values, below, high, pivot, True)) or equal == low:
            break
        else:
            low = equal
    return values[rank]


cdef inline Py_ssize_t _gather(
    double* values, Py_ssize_t low, Py_ssize_t high, double pivot, bint or_equal
) noexcept nogil:
    """Move those below `pivot` to the front, without a branch, and return where they end."""
    cdef Py_ssize_t i, end = low
    cdef double value
    for i in range(low, high):
        value = values[i]
        values[i] = values[end]
        values[end] = value
        end += value <= pivot if or_equal else value < pivot
    return end


cdef inline double quantile(double* values, Py_ssize_t count, double share) noexcept nogil:
    """As NumPy's. It reorders `values`."""
    cdef double place = share * (count - 1)
    cdef Py_ssize_t rank = <Py_ssize_t>place, i
    cdef double below = ranked(values, count, rank), above = values[count - 1]
    for i in range(rank + 1, count):
        above = min(above, values[i])
    return below if place == rank else below + (place - rank) * (above - below)
