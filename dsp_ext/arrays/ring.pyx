# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""A first-in, first-out queue of sample rows in preallocated memory."""

cimport numpy as cnp
from libc.string cimport memcpy

from dsp_ext.arrays.rows cimport as_rows, first_value, new_rows

cnp.import_array()


cdef class Ring:
    """Holds up to `capacity` rows of `channels` values. For use by one thread."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t channels):
        if capacity < 1 or channels < 1:
            raise ValueError(f"a ring needs a row and a channel, not {capacity} x {channels}")
        self.rows = new_rows(capacity, channels)
        self.capacity = capacity
        self.channels = channels
        self.oldest = self.size = 0

    def __len__(self):
        return self.size

    cpdef Py_ssize_t write(self, block) except -1:
        """Take as many rows as fit and return how many. Never overwrites."""
        cdef cnp.ndarray rows = as_rows(block)
        if rows.shape[1] != self.channels:
            raise ValueError(f"expected {self.channels} channels, got {rows.shape[1]}")
        cdef Py_ssize_t count = min(rows.shape[0], self.capacity - self.size)
        cdef Py_ssize_t start = (self.oldest + self.size) % self.capacity
        cdef Py_ssize_t unwrapped = min(count, self.capacity - start)
        _copy(self.rows, start, rows, 0, unwrapped)
        _copy(self.rows, 0, rows, unwrapped, count - unwrapped)
        self.size += count
        return count

    cpdef read(self, Py_ssize_t count):
        """Remove and return up to `count` of the oldest rows."""
        if count < 0:
            raise ValueError(f"cannot read {count} rows")
        count = min(count, self.size)
        cdef cnp.ndarray rows = new_rows(count, self.channels)
        cdef Py_ssize_t unwrapped = min(count, self.capacity - self.oldest)
        _copy(rows, 0, self.rows, self.oldest, unwrapped)
        _copy(rows, unwrapped, self.rows, 0, count - unwrapped)
        self.size -= count
        # Starting again from the top keeps to memory that is in the cache.
        self.oldest = (self.oldest + count) % self.capacity if self.size else 0
        return rows


cdef inline void _copy(
    cnp.ndarray target, Py_ssize_t to, cnp.ndarray source, Py_ssize_t start, Py_ssize_t count
) noexcept:
    cdef Py_ssize_t width = source.shape[1]
    if count:
        memcpy(
            first_value(target) + to * width,
            first_value(source) + start * width,
            count * width * sizeof(double),
        )
