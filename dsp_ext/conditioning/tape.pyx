# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A sliding window of rows that, unlike a ring, is always contiguous for a filter to read."""

from libc.string cimport memmove

import numpy as np


cdef class Tape:
    """Rows from `cursor` to `end` are waiting; the `keep` rows before them stay readable.

    The past starts as NaN, and no row from `known_from` on holds any. There is always room for
    `ahead` waiting rows.
    """

    def __cinit__(self, Py_ssize_t channels, Py_ssize_t keep, Py_ssize_t ahead):
        self.channels = channels
        self.capacity = 4 * keep + ahead + 256
        self.keep = self.cursor = self.end = self.known_from = keep
        # Start on a cache line of 8 values, so that vector reads straddle as few as they can.
        cdef double[::1] space = np.full(self.capacity * channels + 8, np.nan)
        cdef Py_ssize_t skip = -<size_t>&space[0] // sizeof(double) % 8
        self.array = space.base[skip : skip + self.capacity * channels].reshape(-1, channels)
        cdef double[:, ::1] rows = self.array
        self.data = &rows[0, 0]

    cdef Py_ssize_t room(self) noexcept nogil:
        """How many rows can be added at `end`. Slides the window back once it is full."""
        cdef Py_ssize_t spent = self.cursor - self.keep
        if self.end == self.capacity and spent > 0:
            self.cursor -= spent
            self.end -= spent
            self.known_from = max(self.known_from - spent, 0)
            memmove(
                self.data,
                self.data + spent * self.channels,
                self.end * self.channels * sizeof(double),
            )
        return self.capacity - self.end
