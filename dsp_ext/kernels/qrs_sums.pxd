"""Sums that the stages of the QRS detector share."""

cimport cython
from libc.math cimport fabs


@cython.cdivision(True)
cdef inline double extreme(const double* values, int count, double* where) noexcept nogil:
    """The value furthest from zero, interpolated between its neighbours."""
    cdef int top = 0, i
    for i in range(count):
        if fabs(values[i]) > fabs(values[top]):
            top = i
    where[0] = top
    if top == 0 or top == count - 1:
        return values[top]
    cdef double bend = values[top - 1] - 2 * values[top] + values[top + 1]
    where[0] += (values[top - 1] - values[top + 1]) / (2 * bend)
    return values[top] - (values[top + 1] - values[top - 1]) ** 2 / (8 * bend)


cdef inline double dot(const double* a, const double* b, int length) noexcept nogil:
    # Four sums, because the compiler may not reorder one to use vector instructions.
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef int i = 0
    while i + 4 <= length:
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
        i += 4
    while i < length:
        s0 += a[i] * b[i]
        i += 1
    return (s0 + s2) + (s1 + s3)
