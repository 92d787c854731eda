# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""First stage of the QRS detector: each lead's QRS band, its power and its noise floor.

Rows are averaged down to ticks of about 125 Hz, so later stages cost the same at any rate.
"""

cimport cython
from libc.math cimport NAN, fabs, isfinite
from libc.stdlib cimport calloc, free

import numpy as np

cdef int MARGIN_TICKS = 2
cdef double TICK_HZ = 125
cdef double LOW_HZ = 10
cdef double HIGH_HZ = 25
cdef double WINDOW_S = 0.11
cdef double SPOT_S = 0.064  # the noise floor is taken from the power at spots this far apart
cdef double LARGEST_MV = 100_000  # beyond this a value counts as unknown
cdef double TRICKLE = 1e-30  # keeps a flat line out of the slow subnormal numbers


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


cdef inline void note_noise(Lead* lead, double power) noexcept nogil:
    """Replace the oldest spot, keeping the sorted copy sorted."""
    cdef double* ranked = lead.sorted_spots
    cdef double oldest = lead.spots[lead.spot]
    cdef double kept, below = -1
    cdef int i
    lead.spots[lead.spot] = power
    lead.spot = (lead.spot + 1) % NOISE_SPOTS
    # Minima and maxima, since branches here could not be predicted.
    for i in range(NOISE_SPOTS - 1):
        kept = ranked[i + (ranked[i] >= oldest)]
        ranked[i] = max(below, min(kept, power))
        below = kept
    ranked[NOISE_SPOTS - 1] = max(below, power)

    # No complex lasts this many spots, so a burst of noise is known before the ranks show it.
    for i in range(2, BURST_SPOTS + 1):
        power = min(power, lead.spots[(lead.spot + NOISE_SPOTS - i) % NOISE_SPOTS])
    lead.noise = max(power, ranked[NOISE_RANK])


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
        self.now = -1

        self.gain, feedback, delay = band_pass(self.tick_hz)
        self.poles = feedback
        self.complex_ticks = self.window + 2 * MARGIN_TICKS + 1
        self.complex_lag = self.window + MARGIN_TICKS + int(delay)

        self.lead = <Lead*>calloc(count, sizeof(Lead))
        if not self.lead:
            raise MemoryError
        for i in range(count):
            for j in range(HISTORY):
                self.lead[i].wave[j] = NAN

    def __dealloc__(self):
        free(self.lead)

    cdef int ticks(self, double seconds) noexcept nogil:
        return <int>(seconds * self.tick_hz + 0.5)

    cdef double time_s(self, double tick) noexcept nogil:
        """From the first row to the middle of a tick's rows."""
        return (tick + 0.5 - 0.5 / self.step) / self.tick_hz

    cdef int longest_hole(self, tick_t first, tick_t last) noexcept nogil:
        """The most ticks on end with no lead known; HISTORY if it is too long ago to tell."""
        cdef tick_t tick, longest = 0
        if self.now - first >= HISTORY:
            return HISTORY
        for tick in range(first, last):
            longest = max(longest, self.blind[slot(tick)])
        return min(longest, HISTORY)

    cdef Py_ssize_t advance(self, const double* rows, Py_ssize_t count) noexcept nogil:
        """Take rows up to the next spot, where `at_spot` is set. Return how many were taken."""
        cdef int taken = min(count, self.spot_ticks * self.step - self.rows), i
        cdef int ticks = (self.rows % self.step + taken) // self.step
        cdef bint holes = True
        for i in range(self.count):
            holes &= self._filter(&self.lead[i], rows + i, taken)
        for i in range(ticks):
            self.now += 1
            self.blind_run = self.blind_run + 1 if holes and self._is_blind(self.now) else 0
            self.blind[slot(self.now)] = self.blind_run
        self.rows += taken
        self.at_spot = self.rows == self.spot_ticks * self.step
        if self.at_spot:
            self.rows = 0
            for i in range(self.count):
                if isfinite(self.lead[i].wave[slot(self.now)]):
                    note_noise(&self.lead[i], self.lead[i].power[slot(self.now)])
        return taken

    cdef bint _filter(self, Lead* lead, const double* column, int rows) noexcept nogil:
        """Run one lead's rows into ticks after `now`. Return whether any tick is unknown."""
        cdef double a1 = self.poles[0], a2 = self.poles[1], b1 = self.poles[2], b2 = self.poles[3]
        cdef double s0 = lead.state[0], s1 = lead.state[1], s2 = lead.state[2], s3 = lead.state[3]
        cdef double total = lead.total, power_sum = lead.power_sum
        cdef double per_row = 1.0 / self.step, per_tick = 1.0 / self.window
        cdef double before = lead.wave[slot(self.now)], value, change, first, band
        cdef int missing = self.step - self.rows % self.step, row
        cdef tick_t tick = self.now
        cdef bint holes = False
        for row in range(rows):
            total += column[row * self.count]
            missing -= 1
            if missing:
                continue
            value = total * per_row
            total, missing, tick = 0, self.step, tick + 1
            if not fabs(value) < LARGEST_MV:
                value, holes = NAN, True

            # One of the band-pass's zeros is this difference. Taking it first lets the filter
            # cross a hole, and whatever step the hole hides, without ringing.
            change = value - before
            change = self.gain * change + TRICKLE if change == change else TRICKLE
            first = change + s0
            s0, s1 = s1 - a1 * first, -change - a2 * first
            band = first + s2
            s2, s3 = (first + s3) - b1 * band, -b2 * band

            power_sum += band * band - lead.band[slot(tick - self.window)] ** 2
            lead.wave[slot(tick)] = before = value
            lead.band[slot(tick)] = band
            lead.power[slot(tick)] = fabs(power_sum) * per_tick  # rounding can leave it below 0
        lead.state[0], lead.state[1], lead.state[2], lead.state[3] = s0, s1, s2, s3
        lead.total, lead.power_sum = total, power_sum
        return holes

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
