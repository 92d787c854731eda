# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Finds the upstrokes of a pulse wave: the slopes that no steeper one nearby masks."""

from libc.math cimport INFINITY, NAN, copysign, fabs, isnan, sqrt

import numpy as np

cdef enum:
    SIZE = 512
    WRAP = SIZE - 1

# Below these, a slope is the filters' rounding: a share of the level, and at a level of zero.
cdef double LEAST_SHARE = 2e-6
cdef double LEAST_SLOPE = 1e-18
# The wave is summed from its slopes with a leak, which takes off its baseline.
cdef double LEAK = 0.04
# A rounded pulse is skewed the wrong way, so the wave's vote counts only beyond this.
cdef double LEAST_WAVE_SKEW = 0.3
# The votes on a wave that rises as it falls come out near 0, and must not turn it to and fro.
cdef double LEAST_TURN = 0.08


cdef inline void _add(double* moments, double value) noexcept nogil:
    moments[0] += value
    moments[1] += value * value
    moments[2] += value * value * value


cdef double _take_skewness(double* moments, Py_ssize_t count) noexcept nogil:
    """It also clears the sums."""
    cdef double mean = moments[0] / count
    cdef double variance = moments[1] / count - mean * mean
    cdef double third = moments[2] / count - 3 * mean * variance - mean * mean * mean
    moments[0] = moments[1] = moments[2] = 0
    return third / (variance * sqrt(variance)) if variance > 0 else 0


cdef class Upstrokes:
    """Follows the first of the columns that `weights`, of shape (channels, columns), mixes.

    The slope at a row is the next row less the one before. Each slope around a row is weighed
    by `mask`, whose last `ahead` entries lie after it, and the row's clearance is its own slope
    over the greatest of those. An upstroke has `least_clearance`, and no steeper slope where the
    mask is 1, as it must be at the row itself.

    Blood comes faster than it goes, and systole is shorter than the rest, so up is the side to
    which the slope and the wave are skewed. A vote is taken over each `vote_rows` rows, and
    averaged with a weight of `vote_weight` for the latest. No upstroke is decided before the first.
    """

    cdef const double[:, ::1] weights
    cdef const double[::1] mask
    cdef double[:, ::1] levels
    cdef double slopes[SIZE]
    cdef double moments[2][3]
    cdef double swing, vote_weight, least_clearance, clearance
    cdef Py_ssize_t ahead, vote_rows, voters, centre
    cdef readonly Py_ssize_t rows
    cdef readonly Py_ssize_t unknown_row
    """The latest row that was unknown, or -1."""
    cdef readonly double skewness
    cdef int sign

    def __init__(
        self, const double[:, ::1] weights, const double[::1] mask, Py_ssize_t ahead,
        double least_clearance, Py_ssize_t vote_rows, double vote_weight,
    ):
        if not (0 < ahead < mask.shape[0] - 1 and 0 < vote_rows < SIZE - mask.shape[0] - 4):
            raise ValueError(f"the mask and a vote must fit into {SIZE} rows")
        if mask[mask.shape[0] - 1 - ahead] != 1:
            raise ValueError("the mask must be 1 at the row itself")
        if weights.shape[1] < 1:
            raise ValueError("the weights need a column")
        self.weights, self.mask, self.ahead = weights, mask, ahead
        self.least_clearance = least_clearance
        self.vote_rows, self.vote_weight = vote_rows, vote_weight
        self.levels = np.full((SIZE, weights.shape[1]), np.nan)
        self.unknown_row = -1
        cdef Py_ssize_t row
        for row in range(SIZE):
            self.slopes[row] = NAN

    def process(self, const double[:, :] rows):
        """Return `(row, sign, clearance, mixed rows within ahead, unknown_row)` for each upstroke."""
        if rows.shape[1] != self.weights.shape[0]:
            raise ValueError(f"expected {self.weights.shape[0]} channels, not {rows.shape[1]}")
        cdef Py_ssize_t taken = 0
        cdef bint found
        upstrokes = []
        while True:
            with nogil:
                found = self._search()
                while not found and taken < rows.shape[0]:
                    self._take(rows, taken)
                    taken += 1
                    found = self._search()
            if not found:
                return upstrokes
            levels = self._copy(self.centre - self.ahead, 2 * self.ahead + 1)
            upstrokes.append((self.centre, self.sign, self.clearance, levels, self.unknown_row))
            self.centre += 1

    def extremes(self, Py_ssize_t count, bint of_steps):
        """The least and greatest of the last levels, or of the steps to them; NaN if unknown."""
        if not 0 < count < SIZE:
            raise ValueError(f"only {SIZE} rows are kept")
        cdef double low = INFINITY, high = -INFINITY, value
        cdef Py_ssize_t row
        for row in range(self.rows - count, self.rows):
            value = self.levels[row & WRAP, 0]
            if of_steps:
                value -= self.levels[(row - 1) & WRAP, 0]
            if isnan(value):
                return NAN, NAN
            low, high = min(low, value), max(high, value)
        return low, high

    cdef _copy(self, Py_ssize_t start, Py_ssize_t count):
        result = np.empty((count, self.levels.shape[1]))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t row, column
        for row in range(count):
            for column in range(out.shape[1]):
                out[row, column] = self.levels[(start + row) & WRAP, column]
        return result

    cdef void _take(self, const double[:, :] rows, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t row = self.rows, column, channel
        cdef double level, slope
        for column in range(self.weights.shape[1]):
            level = 0
            for channel in range(self.weights.shape[0]):
                if self.weights[channel, column] != 0:
                    level += self.weights[channel, column] * rows[index, channel]
            self.levels[row & WRAP, column] = level
        level = self.levels[row & WRAP, 0]
        slope = level - self.levels[(row - 2) & WRAP, 0]
        if fabs(slope) < LEAST_SHARE * fabs(level) + LEAST_SLOPE:
            slope = 0
        self.slopes[(row - 1) & WRAP] = slope
        self.rows += 1
        if isnan(level):
            self.unknown_row = row
        elif not isnan(slope):
            self._vote(slope)

    cdef void _vote(self, double slope) noexcept nogil:
        self.swing += slope - LEAK * self.swing
        _add(self.moments[0], slope)
        _add(self.moments[1], self.swing)
        self.voters += 1
        if self.voters < self.vote_rows:
            return
        cdef double vote = _take_skewness(self.moments[0], self.voters)
        cdef double wave = _take_skewness(self.moments[1], self.voters)
        vote += copysign(max(fabs(wave) - LEAST_WAVE_SKEW, 0), wave)
        if vote != 0:
            # The limit keeps one jolt from outvoting many pulses.
            self.skewness += self.vote_weight * (max(-1.0, min(vote, 1.0)) - self.skewness)
            if self.sign == 0 or self.sign * self.skewness < -LEAST_TURN:
                self.sign = 1 if self.skewness > 0 else -1
        self.voters = 0

    cdef bint _search(self) noexcept nogil:
        """Move the centre on to the next upstroke, or as far as the rows allow."""
        if self.sign == 0:
            self.centre = max(self.centre, self.rows - self.vote_rows)
            return False
        while self.centre + self.ahead + 1 < self.rows:
            if self._stands_out(self.sign):
                return True
            self.centre += 1
        return False

    cdef bint _stands_out(self, double sign) noexcept nogil:
        cdef Py_ssize_t centre = self.centre, k
        cdef Py_ssize_t first = centre + self.ahead + 1 - self.mask.shape[0]
        cdef double slope = sign * self.slopes[centre & WRAP], other, masking = 0
        if not (slope > 0 and slope > sign * self.slopes[(centre - 1) & WRAP]):
            return False
        for k in range(self.mask.shape[0]):
            other = sign * self.slopes[(first + k) & WRAP] * self.mask[k]
            if self.mask[k] >= 1 and other > slope:
                return False
            if other > masking:
                masking = other
        self.clearance = slope / masking
        return self.clearance >= self.least_clearance
