# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Notices within half a second that a stream has become noisy."""

cimport numpy as cnp
from libc.math cimport INFINITY, M_PI, cos

from dsp_ext.arrays.rows cimport as_rows, first_value

import numpy as np

cnp.import_array()

cdef enum:
    DELAYS = 4
    SLICES = 4  # more than a QRS or a spike can touch
    FEWEST_ROWS = 25

cdef double SLICE_S = 0.1


cdef class SurgeWatch:
    """Measures white noise behind a filter with two zeros at 0 Hz and one at the mains."""

    cdef public double limit
    """Power per Hz, summed over the channels. Infinite at first, and again after each surge."""
    cdef double outer, middle, to_density, energy, surge
    cdef Py_ssize_t channels, slice_rows, rows, loud
    cdef cnp.ndarray past

    def __init__(self, double rate_hz, Py_ssize_t channels, mains_hz):
        cdef double notch = 2 * cos(2 * M_PI * (mains_hz or 0) / rate_hz)
        # The taps are (1, -2, 1) convolved with (1, -notch, 1).
        self.outer, self.middle = -2 - notch, 2 + 2 * notch
        cdef double gain = 2 + 2 * self.outer ** 2 + self.middle ** 2
        self.slice_rows = max(round(SLICE_S * rate_hz), FEWEST_ROWS)
        self.to_density = 2 / (rate_hz * gain * self.slice_rows)
        self.channels = channels
        self.past = np.full((channels, DELAYS), np.nan)
        self.limit = INFINITY

    def process(self, block):
        """The noise's power per Hz if it has now been over the limit for four slices, or else 0."""
        if self.limit == INFINITY:
            return 0.0
        cdef cnp.ndarray rows = as_rows(block)
        if rows.shape[1] != self.channels:
            raise ValueError(f"expected {self.channels} channels, got {rows.shape[1]}")
        cdef double* values = first_value(rows)
        cdef Py_ssize_t row
        for row in range(rows.shape[0]):
            self._add(values + row * self.channels)
            if self.loud == SLICES:
                self.limit, self.loud = INFINITY, 0
                self.past.fill(np.nan)
                return self.surge / (SLICES - 1)
        return 0.0

    cdef void _add(self, const double* row) noexcept:
        cdef double* past = first_value(self.past)
        cdef double x, y, density
        for channel in range(self.channels):
            x = row[channel]
            y = x + past[3] + self.outer * (past[0] + past[2]) + self.middle * past[1]
            past[3], past[2], past[1], past[0] = past[2], past[1], past[0], x
            self.energy += y * y
            past += DELAYS
        self.rows += 1
        if self.rows == self.slice_rows:
            density = self.energy * self.to_density
            # The noise began within the first loud slice, so that one does not show its size.
            self.surge = self.surge + density if self.loud else 0
            self.loud = self.loud + 1 if density > self.limit else 0
            self.energy, self.rows = 0, 0
