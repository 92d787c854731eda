# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""First stage of the QRS detector: each lead's QRS band, its power and its noise floor.

Rows are averaged down to ticks of about 125 Hz, so later stages cost the same at any rate.
"""

cimport cython
from libc.math cimport NAN, isfinite
from libc.stdlib cimport calloc, free

import numpy as np
from scipy import signal

cdef int MARGIN_TICKS = 2
cdef double TICK_HZ = 125
cdef double LOW_HZ = 10
cdef double HIGH_HZ = 25
cdef double WINDOW_S = 0.11
cdef double SPOT_S = 0.064  # the noise floor is taken from the power at spots this far apart
cdef double TRICKLE = 1e-30  # keeps a flat line out of the slow subnormal numbers


cdef inline void note_noise(Lead* lead, double power) noexcept nogil:
    """Replace the oldest spot, keeping the sorted copy sorted."""
    cdef double* ranked = lead.sorted_spots
    cdef double oldest = lead.spots[lead.spot]
    cdef int i = 0
    lead.spots[lead.spot] = power
    lead.spot = (lead.spot + 1) % NOISE_SPOTS
    while i < NOISE_SPOTS - 1 and ranked[i] != oldest:
        i += 1
    while i < NOISE_SPOTS - 1 and ranked[i + 1] < power:
        ranked[i] = ranked[i + 1]
        i += 1
    while i > 0 and ranked[i - 1] > power:
        ranked[i] = ranked[i - 1]
        i -= 1
    ranked[i] = power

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
        self.spot_ticks = self.until_spot = self.ticks(SPOT_S)
        self.now = -1

        band_hz = (LOW_HZ, HIGH_HZ)
        sections = signal.butter(2, band_hz, "bandpass", fs=self.tick_hz, output="sos")
        self.gain = sections[:, 0].prod()
        self.poles = sections[:, 4:].ravel()
        delay = signal.group_delay(signal.sos2tf(sections), [np.mean(band_hz)], fs=self.tick_hz)
        self.complex_ticks = self.window + 2 * MARGIN_TICKS + 1
        self.complex_lag = self.window + MARGIN_TICKS + int(delay[1][0])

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

    cdef bint has_hole(self, tick_t first, tick_t last, int longer_than) noexcept nogil:
        """Whether every lead was unknown for that many ticks, or it is too long ago to tell."""
        cdef tick_t tick
        if self.now - first >= HISTORY:
            return True
        for tick in range(first, last):
            if self.blind[slot(tick)] > longer_than:
                return True
        return False

    cdef Py_ssize_t advance(self, const double* rows, Py_ssize_t count) noexcept nogil:
        """Take rows up to the next spot, where `until_spot` is 0. Return how many were taken."""
        cdef Py_ssize_t row
        cdef int i
        if self.until_spot == 0:
            self.until_spot = self.spot_ticks
        for row in range(count):
            for i in range(self.count):
                self.lead[i].total += rows[row * self.count + i]
            self.rows += 1
            if self.rows == self.step:
                self._tick()
                if self.until_spot == 0:
                    return row + 1
        return count

    cdef void _tick(self) noexcept nogil:
        cdef int here = slot(self.now + 1), before = slot(self.now), i
        cdef int leaving = slot(self.now + 1 - self.window)
        cdef bint seen = False
        cdef double value, change, first, band
        cdef Lead* lead
        self.now += 1
        self.rows = 0
        self.until_spot -= 1
        for i in range(self.count):
            lead = &self.lead[i]
            value = lead.total / self.step
            lead.total = 0
            if -1e6 < value < 1e6:
                seen = True
            else:
                value = NAN
            lead.wave[here] = value

            # One of the band-pass's zeros is this difference. Taking it first lets the filter
            # cross a hole, and whatever step the hole hides, without ringing.
            change = value - lead.wave[before]
            change = self.gain * change + TRICKLE if isfinite(change) else TRICKLE
            first = change + lead.state[0]
            lead.state[0] = lead.state[1] - self.poles[0] * first
            lead.state[1] = -change - self.poles[1] * first
            band = first + lead.state[2]
            lead.state[2] = first + lead.state[3] - self.poles[2] * band
            lead.state[3] = -self.poles[3] * band
            lead.band[here] = band

            lead.power_sum = max(0.0, lead.power_sum + (band * band - lead.band[leaving] ** 2))
            lead.power[here] = lead.power_sum / self.window
            if self.until_spot == 0 and isfinite(value):
                note_noise(lead, lead.power[here])
        self.blind_run = 0 if seen else self.blind_run + 1
        self.blind[here] = self.blind_run

    def trace(self, const double[:, ::1] wave):
        """Take rows and return the band, power and noise floor at each spot, for inspection."""
        if wave.shape[1] != self.count:
            raise ValueError(f"expected {self.count} leads, not {wave.shape[1]}")
        cdef Py_ssize_t row = 0
        cdef int i, here
        spots = []
        while row < wave.shape[0]:
            row += self.advance(&wave[row, 0], wave.shape[0] - row)
            if self.until_spot == 0:
                here = slot(self.now)
                spots.append([
                    (self.lead[i].band[here], self.lead[i].power[here], self.lead[i].noise)
                    for i in range(self.count)
                ])
        return np.reshape(spots, (-1, self.count, 3))
