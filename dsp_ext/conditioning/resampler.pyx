# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Polyphase resampling by any ratio, with the position kept in integers so that it cannot drift."""

cimport cython
from libc.math cimport NAN, fabs, isnan
from libc.string cimport memcpy

from dsp_ext.conditioning.convolve cimport HALF_BAND_CENTRE, HALF_BAND_TAPS, convolve, halve
from dsp_ext.arrays.lanes cimport HAS_OCTETS, HAS_QUADS, OCTET_ROWS, unlikely

import math

import numpy as np

cdef extern from *:
    """
    static int admit_quads(const double*, double*, Py_ssize_t) FOR_QUADS;
    static double halve_quads(void*, const double*, double*, Py_ssize_t) FOR_QUADS;
    static double halve_octets(void*, const double*, double*, Py_ssize_t) FOR_OCTETS;
    static Py_ssize_t emit_quads(void*, int, double*, Py_ssize_t) FOR_QUADS;
    """

cdef enum:
    MOST_KEPT_WEIGHTS = 8192

# No sensor reports this much. Refusing it, with infinity, keeps every later sum finite.
cdef const double LARGEST = 1e30


@cython.final
cdef class Resampler:
    """Gives an output row every `step / unit` input rows.

    Row p of `table` weighs the inputs around an output that lies `p / (len(table) - 1)` of a row
    after the input in its column `(taps - 1) // 2`. A table of one column copies; any other has an
    even number. The stream continues from `history`; the first output lies `position / unit` rows
    from the end of it, which is zero or negative. At least `keep` past rows stay available to
    `snapshot`.
    """

    def __init__(self, table, int64_t step, int64_t unit, history, position, Py_ssize_t keep):
        cdef Py_ssize_t taps = table.shape[1]
        if len(table) < 2 or position > 0 or not 0 < step <= unit * max(taps // 2, 1):
            raise ValueError("the table, the step and the position do not fit together")
        if taps > 1 and taps % 2:
            raise ValueError(f"the table needs one column or an even number, not {taps}")
        self.table = table
        # The phases of a simple ratio soon repeat, so each keeps its weights in a slot of its own.
        common = math.gcd(step, unit)
        self.period, self.period_rows = unit // common, step // common
        slots = self.period if self.period <= MOST_KEPT_WEIGHTS // taps else 1
        self.weights = np.empty((slots, taps))
        self.weights_phase = np.full(slots, -1, dtype=np.int64)
        self.behind, self.ahead = (taps - 1) // 2, taps // 2
        self.step, self.unit = step, unit
        self.step_rows, self.step_phase = divmod(step, unit)
        waiting = -(position // unit)
        self.phase = position % unit
        if (step, self.phase, taps) == (2 * unit, 0, HALF_BAND_TAPS):
            odd_taps = 1 + 2 * np.flatnonzero(table[0, 1::2])
            self.half_band = odd_taps.tolist() == [HALF_BAND_CENTRE]
        self.tape = Tape(history.shape[1], keep + self.behind, waiting + taps)
        self.tape.end = self.tape.known_from = self.tape.end + waiting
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
        if rows > self.period_rows:
            ready = (rows - 1) // self.period_rows * self.period
            rows = (rows - 1) % self.period_rows + 1
        while rows > 0:
            ready += 1
            rows -= self.step_rows
            phase += self.step_phase
            if phase >= self.unit:
                phase -= self.unit
                rows -= 1
        return ready

    cdef Py_ssize_t leap(
        self, const double* rows, Py_ssize_t before, Py_ssize_t count, Tape queue
    ) noexcept nogil:
        """Do the work of `feed` and `emit` without the copy, which costs as much as halving.

        The last `before` rows fed must still lie in front of `rows`. Returns how many rows were
        taken: none unless the rate is halved, and they and a whole history of those are known.
        """
        cdef Py_ssize_t channels = self.tape.channels, keep = self.tape.keep
        cdef Py_ssize_t waiting = self.tape.end - self.tape.cursor
        if not self.half_band or before < keep + waiting or waiting > self.ahead:
            return 0
        cdef Py_ssize_t made = min(queue.room(), (count + waiting - self.behind) // 2)
        if not made or self.tape.known_from > self.tape.cursor - keep:
            return 0
        cdef const double* centre = rows - waiting * channels
        if not self._halve(centre, queue.data + queue.end * channels, made) < LARGEST * LARGEST:
            return 0
        queue.end += made
        self.tape.cursor, self.tape.end, self.tape.known_from = keep, keep + self.behind, 0
        rows = centre + (2 * made - keep) * channels
        memcpy(self.tape.data, rows, self.tape.end * channels * sizeof(double))
        return 2 * made + self.behind - waiting

    cdef Py_ssize_t feed(self, const double* rows, Py_ssize_t count) noexcept nogil:
        """Take as many rows as fit and return how many."""
        count = min(count, self.tape.room())
        cdef double* target = self.tape.data + self.tape.end * self.tape.channels
        cdef Py_ssize_t values = count * self.tape.channels
        self.tape.end += count
        if _admit_quads(rows, target, values) if HAS_QUADS else _admit(rows, target, values):
            self.tape.known_from = self.tape.end
        return count

    cdef bint emit(self, Tape queue) noexcept nogil:
        """Add the output rows that are ready to `queue`. Return whether they filled it."""
        cdef Py_ssize_t channels = self.tape.channels, room = queue.room(), count
        cdef double* out = queue.data + queue.end * channels
        cdef bint holes = self.tape.known_from > self.tape.cursor - self.behind
        if self.weights.shape[1] == 1:
            count = min(room, self.tape.end - self.tape.cursor)
            memcpy(
                out, self.tape.data + self.tape.cursor * channels, count * channels * sizeof(double)
            )
            self.tape.cursor += count
        elif self.half_band and not holes:
            count = min(room, max(self.tape.end - self.tape.cursor - self.behind, 0) // 2)
            self._halve(self.tape.data + self.tape.cursor * channels, out, count)
            self.tape.cursor += 2 * count
        # A constant number of channels leaves only its own path in the loop.
        elif channels == 1:
            count = _emit(self, 1, False, holes, out, room)
        elif channels == 2:
            count = _emit(self, 2, False, holes, out, room)
        elif HAS_QUADS:
            count = _emit_quads(<void*>self, holes, out, room)
        else:
            count = _emit(self, channels, False, holes, out, room)
        queue.end += count
        if holes:
            queue.known_from = queue.end
        return count == room

    cdef double _halve(self, const double* centre, double* out, Py_ssize_t count) noexcept nogil:
        cdef const double* window = centre - self.behind * self.tape.channels
        if HAS_OCTETS and count >= OCTET_ROWS and self.tape.channels >= 8:
            return _halve_octets(<void*>self, window, out, count)
        if HAS_QUADS:
            return _halve_quads(<void*>self, window, out, count)
        return halve(&self.table[0, 0], window, self.tape.channels, 2, out, count)

    cdef void _weigh(self, Py_ssize_t slot, int64_t phase) noexcept nogil:
        """Fill a slot by interpolating between the two table rows around `phase`."""
        cdef Py_ssize_t phases = self.table.shape[0] - 1, tap
        cdef double place = <double>phase / self.unit * phases
        cdef Py_ssize_t row = min(<Py_ssize_t>place, phases - 1)
        cdef const double* early = &self.table[row, 0]
        cdef const double* late = &self.table[row + 1, 0]
        cdef double* weights = &self.weights[slot, 0]
        for tap in range(self.weights.shape[1]):
            weights[tap] = early[tap] + (place - row) * (late[tap] - early[tap])
        self.weights_phase[slot] = phase

    cdef double _beside_hole(self, const double* centre, Py_ssize_t slot) noexcept nogil:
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
        if last < self.step_rows + (self.step_phase > 0) - (self.weights_phase[slot] == 0):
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
            total += self.weights[slot, i + self.behind] * value
        return total


cdef bint _admit_quads "admit_quads"(
    const double* values, double* out, Py_ssize_t count
) noexcept nogil:
    return _admit(values, out, count)


cdef inline bint _admit(const double* values, double* out, Py_ssize_t count) noexcept nogil:
    """Copy, with NaN for what is too large. Return whether any value is unknown."""
    cdef Py_ssize_t known = 0, i
    for i in range(count):
        known += fabs(values[i]) < LARGEST
        out[i] = values[i]
    if known == count:
        return False
    for i in range(count):
        out[i] = values[i] if fabs(values[i]) < LARGEST else NAN
    return True


cdef double _halve_quads "halve_quads"(
    void* self, const double* rows, double* out, Py_ssize_t count
) noexcept nogil:
    return halve(
        &(<Resampler>self).table[0, 0], rows, (<Resampler>self).tape.channels, 4, out, count
    )


cdef double _halve_octets "halve_octets"(
    void* self, const double* rows, double* out, Py_ssize_t count
) noexcept nogil:
    return halve(
        &(<Resampler>self).table[0, 0], rows, (<Resampler>self).tape.channels, 8, out, count
    )


cdef Py_ssize_t _emit_quads "emit_quads"(
    void* self, bint holes, double* out, Py_ssize_t room
) noexcept nogil:
    return _emit(<Resampler>self, (<Resampler>self).tape.channels, True, holes, out, room)


cdef inline Py_ssize_t _emit(
    Resampler self, Py_ssize_t channels, bint quads, bint holes, double* out, Py_ssize_t room
) noexcept nogil:
    # In locals, or every write to `out` would have them read again.
    cdef Py_ssize_t slots = self.weights.shape[0], taps = self.weights.shape[1], slot = self.slot
    cdef Py_ssize_t cursor = self.tape.cursor, end = self.tape.end - self.ahead, count = 0, c
    cdef int64_t phase = self.phase
    cdef const double* weights = &self.weights[0, 0]
    cdef const int64_t* phases = &self.weights_phase[0]
    cdef const double* windows = self.tape.data - self.behind * channels
    while count < room and cursor < end:
        if unlikely(phase != phases[slot]):
            self._weigh(slot, phase)
        convolve(weights + slot * taps, taps, windows + cursor * channels, channels, quads, out)
        if unlikely(holes):
            for c in range(channels):
                if isnan(out[c]):
                    out[c] = self._beside_hole(self.tape.data + cursor * channels + c, slot)
        out += channels
        count += 1
        slot = slot + 1 if slot + 1 < slots else 0
        cursor += self.step_rows
        phase += self.step_phase
        if phase >= self.unit:
            phase -= self.unit
            cursor += 1
    self.tape.cursor, self.phase, self.slot = cursor, phase, slot
    return count
