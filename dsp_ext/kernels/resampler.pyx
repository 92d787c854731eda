# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Polyphase resampling by any ratio, with the position kept in integers so that it cannot drift."""

from libc.math cimport NAN, fabs, isnan
from libc.string cimport memcpy

import numpy as np

# No sensor reports this much. Refusing it, with infinity, keeps every later sum finite.
cdef double LARGEST = 1e30


cdef class Resampler:
    """Gives an output row every `step / unit` input rows.

    Row p of `table` weighs the inputs around an output that lies `p / (len(table) - 1)` of a row
    after the input in its column `(taps - 1) // 2`. A table of one column copies. The stream
    continues from `history`; the first output lies `position / unit` rows from the end of it,
    which is zero or negative. At least `keep` past rows stay available to `snapshot`.
    """

    def __init__(self, table, int64_t step, int64_t unit, history, position, Py_ssize_t keep):
        cdef Py_ssize_t taps = table.shape[1]
        if len(table) < 2 or position > 0 or not 0 < step <= unit * max(taps // 2, 1):
            raise ValueError("the table, the step and the position do not fit together")
        self.table = table
        self.weights = np.empty(taps)
        self.weights_phase = -1
        self.behind, self.ahead = (taps - 1) // 2, taps // 2
        self.step, self.unit = step, unit
        self.step_rows, self.step_phase = divmod(step, unit)
        waiting = -(position // unit)
        self.phase = position % unit
        self.tape = Tape(history.shape[1], keep + self.behind, waiting + taps)
        self.tape.end += waiting
        known = min(len(history), self.tape.end)
        self.tape.array[self.tape.end - known : self.tape.end] = history[len(history) - known :]

    def snapshot(self, const double[::1] row):
        """Return the recent input with `row` added, and the next output's position from `row`."""
        cdef Tape tape = self.tape
        history = np.vstack([tape.array[tape.cursor - tape.keep : tape.end], row])
        history[~(np.abs(history) < LARGEST)] = np.nan
        return history, <object>(tape.cursor - tape.end) * self.unit + self.phase

    cdef Py_ssize_t ready_after(self, Py_ssize_t count) noexcept nogil:
        """How many rows can be emitted once `count` more have been fed."""
        cdef Py_ssize_t rows = self.tape.end + count - self.ahead - self.tape.cursor, ready = 0
        cdef int64_t phase = self.phase
        if self.step == self.unit:
            return max(rows, 0)
        while rows > 0:
            ready += 1
            rows -= self.step_rows
            phase += self.step_phase
            if phase >= self.unit:
                phase -= self.unit
                rows -= 1
        return ready

    cdef Py_ssize_t feed(self, const double* rows, Py_ssize_t count) noexcept nogil:
        """Take as many rows as fit and return how many."""
        count = min(count, self.tape.room())
        cdef double* target = self.tape.data + self.tape.end * self.tape.channels
        cdef Py_ssize_t i
        for i in range(count * self.tape.channels):
            target[i] = rows[i] if fabs(rows[i]) < LARGEST else NAN
        self.tape.end += count
        return count

    cdef Py_ssize_t emit(self, double* out, Py_ssize_t room) noexcept nogil:
        """Write up to `room` output rows and return how many."""
        cdef Py_ssize_t channels = self.tape.channels, taps = self.weights.shape[0], count = 0, c
        cdef const double* centre
        if taps == 1:
            count = min(room, self.tape.end - self.tape.cursor)
            centre = self.tape.data + self.tape.cursor * channels
            memcpy(out, centre, count * channels * sizeof(double))
            self.tape.cursor += count
            return count
        while count < room and self.tape.cursor + self.ahead < self.tape.end:
            if self.phase != self.weights_phase:
                self._weigh()
            centre = self.tape.data + self.tape.cursor * channels
            _convolve(&self.weights[0], taps, centre - self.behind * channels, channels, out)
            for c in range(channels):
                if isnan(out[c]):
                    out[c] = self._beside_hole(centre + c)
            out += channels
            count += 1
            self.tape.cursor += self.step_rows
            self.phase += self.step_phase
            if self.phase >= self.unit:
                self.phase -= self.unit
                self.tape.cursor += 1
        return count

    cdef void _weigh(self) noexcept nogil:
        """Interpolate between the two table rows around the present phase."""
        cdef Py_ssize_t phases = self.table.shape[0] - 1, tap
        cdef double place = <double>self.phase / self.unit * phases
        cdef Py_ssize_t row = min(<Py_ssize_t>place, phases - 1)
        cdef const double* early = &self.table[row, 0]
        cdef const double* late = &self.table[row + 1, 0]
        cdef double* weights = &self.weights[0]
        for tap in range(self.weights.shape[0]):
            weights[tap] = early[tap] + (place - row) * (late[tap] - early[tap])
        self.weights_phase = self.phase

    cdef double _beside_hole(self, const double* centre) noexcept nogil:
        """One channel's output when its window holds NaN.

        It is NaN if an input of its own period is. Otherwise the known stretch is continued by
        point reflection, so that a hole does not grow by the length of the window.
        """
        cdef Py_ssize_t stride = self.tape.channels, first = 0, last = 0, i
        cdef double total = 0, value
        if isnan(centre[0]):
            return NAN
        while last < self.ahead and not isnan(centre[(last + 1) * stride]):
            last += 1
        if last < self.step_rows + (self.step_phase > 0) - (self.phase == 0):
            return NAN
        while first > -self.behind and not isnan(centre[(first - 1) * stride]):
            first -= 1
        for i in range(-self.behind, self.ahead + 1):
            if i < first:
                value = 2 * centre[first * stride] - centre[min(2 * first - i, last) * stride]
            elif i > last:
                value = 2 * centre[last * stride] - centre[max(2 * last - i, first) * stride]
            else:
                value = centre[i * stride]
            total += self.weights[i + self.behind] * value
        return total


cdef inline void _convolve(
    const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels, double* out
) noexcept nogil:
    cdef Py_ssize_t c = 0
    while c + 4 <= channels:
        _convolve_lanes(4, weights, taps, rows + c, channels, out + c)
        c += 4
    if c + 2 <= channels:
        _convolve_lanes(2, weights, taps, rows + c, channels, out + c)
        c += 2
    if c < channels:
        _convolve_lanes(1, weights, taps, rows + c, channels, out + c)


cdef inline void _convolve_lanes(
    int lanes, const double* weights, Py_ssize_t taps, const double* rows, Py_ssize_t channels,
    double* out,
) noexcept nogil:
    """Weigh adjacent channels. A constant `lanes` lets the compiler vectorise."""
    cdef double total[4]
    cdef Py_ssize_t tap
    cdef int c
    for c in range(lanes):
        total[c] = 0
    for tap in range(taps):
        for c in range(lanes):
            total[c] += weights[tap] * rows[tap * channels + c]
    for c in range(lanes):
        out[c] = total[c]
