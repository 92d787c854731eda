# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""First stage of the QRS detector: each lead's QRS band, its power and its noise floor.

Rows are averaged down to ticks of about 125 Hz, so later stages cost the same at any rate.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.stdlib cimport calloc, free

from dsp_ext.arrays.lanes cimport HAS_QUADS, unlikely

import numpy as np

cdef extern from *:
    "static int advance_quads(void*, const double*, Py_ssize_t) FOR_QUADS;"

cdef const int MARGIN_TICKS = 2
cdef const double TICK_HZ = 125
cdef const double LOW_HZ = 10
cdef const double HIGH_HZ = 25
cdef const double WINDOW_S = 0.11
cdef const double SPOT_S = 0.064  # the noise floor is taken from the power at spots this far apart
cdef const double LARGEST_MV = 100_000  # beyond this a value counts as unknown
cdef const double TRICKLE = 1e-30  # keeps a flat line out of the slow subnormal numbers


cdef tuple band_pass(double rate_hz):
    """A Butterworth filter's gain, the feedback terms of its two sections, and its delay in ticks.

    In closed form, since importing scipy.signal costs more memory than a whole bed.
    """
    low, high = np.tan(np.pi * np.array([LOW_HZ, HIGH_HZ]) / rate_hz)
    half = (high - low) / 2 * np.exp(0.75j * np.pi)
    analogue = half + np.array([1, -1]) * np.sqrt(half ** 2 - low * high)
    poles = (1 + analogue) / (1 - analogue)
    gain = (high - low) ** 2 / np.prod(np.abs(1 - analogue) ** 2)
    turned = np.r_[poles, poles.conj()] * np.exp(-1j * np.pi * (LOW_HZ + HIGH_HZ) / rate_hz)
    feedback = np.column_stack([-2 * poles.real, np.abs(poles) ** 2])
    return gain, feedback.ravel(), 2 + np.sum(turned / (1 - turned)).real


@cython.final
cdef class Leads:
    """The recent past of every lead. `now` is the newest tick."""

    def __cinit__(self, double rate_hz, int count):
        if not 1 <= count <= MAX_LEADS:
            raise ValueError(f"beat detection takes 1 to {MAX_LEADS} leads, not {count}")
        if not 100 <= rate_hz <= 100_000:
            raise ValueError(f"beat detection takes 100 Hz to 100 kHz, not {rate_hz:g} Hz")
        self.count = count
        self.step = round(rate_hz / TICK_HZ)
        self.tick_hz = rate_hz / self.step
        self.window = self.ticks(WINDOW_S)
        self.spot_ticks = self.ticks(SPOT_S)
        self.now = self.last_hole = -1
        self.to_tick, self.to_spot = self.step, self.spot_ticks * self.step
        self.half_row, self.per_row = 0.5 / self.step, 1.0 / self.step
        self.per_tick = 1.0 / self.window

        self.gain, feedback, delay = band_pass(self.tick_hz)
        self.poles = feedback
        self.complex_ticks = self.window + 2 * MARGIN_TICKS + 1
        self.complex_lag = self.window + MARGIN_TICKS + int(delay)

        self.lead = <Lead*>calloc(count, sizeof(Lead))
        if not self.lead:
            raise MemoryError
        for i in range(count):
            self.lead[i].sorted_spots[0] = -1
            self.lead[i].sorted_spots[NOISE_SPOTS + 1] = INFINITY
            for j in range(HISTORY + MAX_SPAN):
                self.lead[i].wave[j] = NAN

    def __dealloc__(self):
        free(self.lead)

    cdef int longest_hole(self, tick_t first, tick_t last) noexcept nogil:
        """The most ticks on end with no lead known; HISTORY if it is too long ago to tell."""
        cdef tick_t tick = first
        cdef int run = 0, longest = 0
        if self.now - first >= HISTORY:
            return HISTORY
        if self.last_hole < first:
            return 0
        while tick > max(self.now - HISTORY + 1, 0) and self._is_blind(tick):
            tick -= 1
        for tick in range(tick, last):
            run = run + 1 if self._is_blind(tick) else 0
            longest = max(longest, run)
        return longest

    cdef Py_ssize_t advance(self, const double* rows, Py_ssize_t count) noexcept nogil:
        """Take rows up to the next spot, where `at_spot` is set. Return how many were taken."""
        if HAS_QUADS:
            return _advance_quads(<void*>self, rows, count)
        return _advance(self, rows, count)

    cdef bint _is_blind(self, tick_t tick) noexcept nogil:
        cdef int i
        for i in range(self.count):
            if isfinite(self.lead[i].wave[slot(tick)]):
                return False
        return True

    def trace(self, const double[:, ::1] wave):
        """Take rows and return the band, power and noise floor at each spot, for inspection."""
        if wave.shape[1] != self.count:
            raise ValueError(f"expected {self.count} leads, not {wave.shape[1]}")
        cdef Py_ssize_t row = 0
        cdef int i, here
        spots = []
        while row < wave.shape[0]:
            row += self.advance(&wave[row, 0], wave.shape[0] - row)
            if self.at_spot:
                here = slot(self.now)
                spots.append([
                    (self.lead[i].band[here], self.lead[i].power[here], self.lead[i].noise)
                    for i in range(self.count)
                ])
        return np.reshape(spots, (-1, self.count, 3))


cdef int _advance_quads "advance_quads"(
    void* self, const double* rows, Py_ssize_t count
) noexcept nogil:
    return _advance(<Leads>self, rows, count)


cdef inline int _advance(Leads self, const double* rows, Py_ssize_t count) noexcept nogil:
    cdef int taken = min(count, self.to_spot), ticks = 0, i
    cdef Lead* lead
    self.to_spot -= taken
    self.at_spot = self.to_spot == 0
    for i in range(self.count):
        lead = &self.lead[i]
        ticks = _filter(self, lead, rows + i, taken)
        if self.at_spot and isfinite(lead.wave[slot(self.now + ticks)]):
            _note_noise(lead, lead.power[slot(self.now + ticks)])
    self.now += ticks
    self.to_tick += ticks * self.step - taken
    if self.at_spot:
        self.to_spot = self.spot_ticks * self.step
    return taken


cdef inline int _filter(Leads self, Lead* lead, const double* column, int rows) noexcept nogil:
    """Run one lead's rows into ticks after `now`, and return how many ticks they made."""
    cdef double a1 = self.poles[0], a2 = self.poles[1], b1 = self.poles[2], b2 = self.poles[3]
    cdef double s0 = lead.state[0], s1 = lead.state[1], s2 = lead.state[2], s3 = lead.state[3]
    cdef double total = lead.total, power_sum = lead.power_sum
    cdef double before = lead.wave[slot(self.now)], value, change, first, band, power
    cdef Py_ssize_t stride = self.count, needed = self.to_tick, here
    cdef tick_t tick = self.now
    while rows >= needed:
        value = _add(total, column, stride, needed) * self.per_row
        column += needed * stride
        rows -= needed
        total, needed, tick = 0, self.step, tick + 1
        if unlikely(not fabs(value) < LARGEST_MV):
            value, self.last_hole = NAN, max(self.last_hole, tick)

        # One of the band-pass's zeros is this difference. Taking it first lets the filter
        # cross a hole, and whatever step the hole hides, without ringing.
        change = value - before
        change = TRICKLE if unlikely(change != change) else self.gain * change + TRICKLE
        first = change + s0
        s0, s1 = s1 - a1 * first, -change - a2 * first
        band = first + s2
        s2, s3 = (first + s3) - b1 * band, -b2 * band

        power_sum += band * band - lead.band[slot(tick - self.window)] ** 2
        power = fabs(power_sum) * self.per_tick  # rounding can leave it below 0
        before, here = value, slot(tick)
        lead.wave[here], lead.band[here], lead.power[here] = value, band, power
        if unlikely(here < MAX_SPAN):
            here += HISTORY
            lead.wave[here], lead.band[here], lead.power[here] = value, band, power
    lead.state[0], lead.state[1], lead.state[2], lead.state[3] = s0, s1, s2, s3
    lead.total, lead.power_sum = _add(total, column, stride, rows), power_sum
    return tick - self.now


cdef inline double _add(
    double total, const double* column, Py_ssize_t stride, Py_ssize_t rows
) noexcept nogil:
    cdef Py_ssize_t row
    if rows == 2:  # as in the gateway
        return total + column[0] + column[stride]
    for row in range(rows):
        total += column[row * stride]
    return total


cdef inline void _note_noise(Lead* lead, double power) noexcept nogil:
    """Replace the oldest spot, keeping the sorted copy sorted."""
    cdef double* ranked = &lead.sorted_spots[1]
    cdef double oldest = lead.spots[lead.spot], low, middle, high, below, above
    cdef double merged[NOISE_SPOTS]
    cdef int i
    lead.spots[lead.spot] = power
    lead.spot = (lead.spot + 1) % NOISE_SPOTS
    # Every rank apart and with no branch, so that the compiler can use vector instructions.
    for i in range(NOISE_SPOTS):
        low, middle, high = ranked[i - 1], ranked[i], ranked[i + 1]
        below = low if low < oldest else middle
        above = middle if middle < oldest else high
        merged[i] = max(below, min(above, power))
    for i in range(NOISE_SPOTS):
        ranked[i] = merged[i]

    # No complex lasts this many spots, so a burst of noise is known before the ranks show it.
    for i in range(2, BURST_SPOTS + 1):
        power = min(power, lead.spots[(lead.spot + NOISE_SPOTS - i) % NOISE_SPOTS])
    lead.noise = max(power, merged[NOISE_RANK])
