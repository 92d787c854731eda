# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Projections on a basis: sliding for any basis, and fast for the oriented one."""

from libc.stdint cimport INT64_MAX, int64_t, uint64_t

import numpy as np


def slide(const double[:, ::1] rows not None, const double[:, ::1] basis not None):
    """Each function's dot product with each full window, as (functions, windows, channels)."""
    cdef Py_ssize_t width = basis.shape[1], channels = rows.shape[1], k, i, j
    if width < 1:
        raise ValueError("a basis function needs at least one sample")
    cdef Py_ssize_t windows = max(rows.shape[0] - width + 1, 0)
    result = np.zeros((basis.shape[0], windows, channels))
    cdef double[:, :, ::1] out = result
    cdef const double* x
    cdef double* y
    cdef double weight
    with nogil:
        for k in range(basis.shape[0] if windows else 0):
            y = &out[k, 0, 0]
            for i in range(width):
                x, weight = &rows[i, 0], basis[k, i]
                for j in range(windows * channels):
                    y[j] += weight * x[j]
    return result


def oriented(const int64_t[:, ::1] rows not None, bint dual):
    """Each row's dot products with the basis r, or with d if `dual`, by additions alone.

    Radix-3 butterflies run on pairs a + b w, with w a cube root of 1. Then r gives a, and d a + b.
    """
    cdef Py_ssize_t size = rows.shape[1], power = 1, row, i
    while power < size:
        power *= 3
    if power != size:
        raise ValueError(f"the length must be a power of 3, not {size}")
    result = np.array(rows)
    cdef int64_t[:, ::1] a = result
    cdef int64_t[::1] b = np.empty(size, np.int64)
    cdef uint64_t bits = 0
    with nogil:
        for row in range(a.shape[0]):
            for i in range(size):
                b[i] = 0
                bits |= <uint64_t>(~a[row, i] if a[row, i] < 0 else a[row, i])
            if bits > <uint64_t>(INT64_MAX // 8 // size):
                with gil:
                    raise ValueError("the values are too large for sums in 64 bits")
            _butterflies(&a[row, 0], &b[0], size)
            if dual:
                for i in range(size):
                    a[row, i] += b[i]
    return result


cdef void _butterflies(int64_t* a, int64_t* b, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t step = 1, start, i, j, k
    cdef int64_t a0, a1, a2, b0, b1, b2
    while step < size:
        start = 0
        while start < size:
            for i in range(start, start + step):
                j, k = i + step, i + 2 * step
                a0, a1, a2, b0, b1, b2 = a[i], a[j], a[k], b[i], b[j], b[k]
                # w (a + b w) = -b + (a - b) w, and w w (a + b w) = (b - a) - a w.
                a[i], b[i] = a0 + a1 + a2, b0 + b1 + b2
                a[j], b[j] = a0 - b1 + b2 - a2, b0 + a1 - b1 - a2
                a[k], b[k] = a0 + b1 - a1 - b2, b0 - a1 + a2 - b2
            start += 3 * step
        step *= 3
