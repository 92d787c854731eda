# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A first-in, first-out queue of sample rows in preallocated memory."""

from libc.string cimport memcpy

import numpy as np


cdef class Ring:
    """Holds up to `capacity` rows of `channels` values. For use by one thread."""

    cdef readonly Py_ssize_t capacity
    cdef Py_ssize_t channels, oldest, size
    cdef double[:, ::1] rows

    def __init__(self, Py_ssize_t capacity, Py_ssize_t channels):
        if capacity < 1 or channels < 1:
            raise ValueError(f"a ring needs a row and a channel, not {capacity} x {channels}")
        self.rows = np.empty((capacity, channels))
        self.capacity = capacity
        self.channels = channels
        self.oldest = self.size = 0

    def __len__(self):
        return self.size

    def write(self, const double[:, ::1] rows not None):
        """Take as many rows as fit and return how many. Never overwrites."""
        if rows.shape[1] != self.channels:
            raise ValueError(f"expected {self.channels} channels, got {rows.shape[1]}")
        cdef Py_ssize_t count = min(rows.shape[0], self.capacity - self.size)
        cdef Py_ssize_t start = (self.oldest + self.size) % self.capacity
        cdef Py_ssize_t unwrapped = min(count, self.capacity - start)
        _copy(self.rows, start, rows, 0, unwrapped)
        _copy(self.rows, 0, rows, unwrapped, count - unwrapped)
        self.size += count
        return count

    def read(self, Py_ssize_t count):
        """Remove and return up to `count` of the oldest rows."""
        if count < 0:
            raise ValueError(f"cannot read {count} rows")
        count = min(count, self.size)
        result = np.empty((count, self.channels))
        cdef double[:, ::1] rows = result
        cdef Py_ssize_t unwrapped = min(count, self.capacity - self.oldest)
        _copy(rows, 0, self.rows, self.oldest, unwrapped)
        _copy(rows, unwrapped, self.rows, 0, count - unwrapped)
        self.oldest = (self.oldest + count) % self.capacity
        self.size -= count
        return result


cdef inline void _copy(
    double[:, ::1] target, Py_ssize_t to, const double[:, ::1] source, Py_ssize_t start,
    Py_ssize_t count,
) noexcept nogil:
    if count:
        memcpy(&target[to, 0], &source[start, 0], count * source.shape[1] * sizeof(double))
