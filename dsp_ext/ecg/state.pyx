# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""Tells a still heart from leads that show nothing, and from noise that could hide a beat."""

from libc.math cimport fabs, isnan

import numpy as np

cdef enum:
    SLOTS = 10

SLOT_S = 0.2
SWING_S = 0.05  # A QRS complex makes its whole swing in it; P and T waves and the baseline do not.
cdef double FLAT_MV = 1e-4  # A second difference far below that of any amplifier's own noise.

# A swing could be a beat, or hide one, from this share of the usual complex on, within limits.
cdef double LOUD_SHARE = 1 / 3.0, LEAST_LOUD_MV = 0.05, MOST_LOUD_MV = 0.4
FIRST_USUAL_MV = 0.6

ctypedef struct Activity:
    double swing_mv  # The largest change over `SWING_S`; 0 unless it moves.
    bint known  # At least half of the slot is.
    bint moves  # It is known, and no flat line.


cdef class StateWatch:
    """Looks at the last 2 s of a history. Call `look` at least that often while samples come."""

    cdef readonly bint known
    cdef readonly list live
    cdef readonly double quiet_s
    cdef object history
    cdef Py_ssize_t slot, lag
    cdef long long quiet_from, looked_to
    cdef double[::1] usual_mv

    def __init__(self, history):
        self.history, self.live = history, []
        self.slot, self.lag = round(SLOT_S * history.rate_hz), round(SWING_S * history.rate_hz)
        if self.lag < 2:
            raise ValueError(f"{history.rate_hz} Hz is too slow to show a swing")
        self.usual_mv = np.full(history.channels, FIRST_USUAL_MV)

    def look(self, *, bint beating):
        """`beating` says that the last 2 s hold trusted beats, whose size is then learned."""
        cdef long long stop = self.history.count, start = stop - SLOTS * self.slot
        cdef const double[:, ::1] rows = self.history.rows(start - self.lag, stop)
        cdef Activity slots[SLOTS]
        cdef double swing_mv[SLOTS]
        cdef double usual_mv[SLOTS]  # Of the leads that move in each slot; below 0 if none does.
        cdef double largest_mv, loud_mv
        cdef bint known, moves
        cdef Py_ssize_t lead, slot
        for slot in range(SLOTS):
            swing_mv[slot], usual_mv[slot] = 0, -1
        self.known, self.live = False, []
        for lead in range(self.usual_mv.shape[0]):
            largest_mv, moves = 0, False
            for slot in range(SLOTS):
                slots[slot] = self.activity(&rows[self.lag + slot * self.slot, lead])
                largest_mv = max(largest_mv, slots[slot].swing_mv)
                moves |= slots[slot].moves
            if beating:
                self.usual_mv[lead] += (largest_mv - self.usual_mv[lead]) / 4
            for slot in range(SLOTS):
                if slots[slot].moves:
                    swing_mv[slot] = max(swing_mv[slot], slots[slot].swing_mv)
                    usual_mv[slot] = max(usual_mv[slot], self.usual_mv[lead])
            known = slots[SLOTS - 2].known or slots[SLOTS - 1].known
            self.known |= known
            if known and moves:
                self.live.append(lead)

        for slot in reversed(range(SLOTS)):
            loud_mv = min(max(LOUD_SHARE * usual_mv[slot], LEAST_LOUD_MV), MOST_LOUD_MV)
            if swing_mv[slot] > loud_mv or usual_mv[slot] < 0:
                self.quiet_from = max(self.quiet_from, start + (slot + 1) * self.slot)
                break
        else:
            if self.looked_to < start:
                self.quiet_from = start
        self.looked_to = stop
        self.quiet_s = (stop - self.quiet_from) / self.history.rate_hz

    cdef Activity activity(self, const double* value) noexcept nogil:
        cdef Py_ssize_t leads = self.usual_mv.shape[0], known = 0, row
        cdef double swing = 0, roughness = 0, change
        for row in range(self.slot):
            known += not isnan(value[0])
            change = fabs(value[0] - value[-self.lag * leads])
            swing = change if change > swing else swing
            change = fabs(value[0] - 2 * value[-leads] + value[-2 * leads])
            roughness = change if change > roughness else roughness
            value += leads
        cdef bint moves = 2 * known >= self.slot and roughness > FLAT_MV
        return Activity(swing if moves else 0, 2 * known >= self.slot, moves)
