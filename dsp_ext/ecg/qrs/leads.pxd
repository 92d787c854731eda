cimport cython

ctypedef long long tick_t

cdef enum:
    MAX_LEADS = 16
    HISTORY = 1024  # ticks kept, a power of two: over 5 s
    MAX_SPAN = 160  # ticks of two shapes and their lags, at the fastest tick rate
    NOISE_SPOTS = 16
    NOISE_RANK = 6  # a little under the median, since beats take up some of the spots
    BURST_SPOTS = 5


cdef struct Lead:
    double total  # of the rows of the tick in progress
    double state[4]
    double power_sum
    double spots[NOISE_SPOTS]
    double sorted_spots[NOISE_SPOTS + 2]  # between two that are never passed
    unsigned int spot
    double noise
    # Each ring ends with a copy of its start, so that a span can be read on from any slot.
    double wave[HISTORY + MAX_SPAN]
    double band[HISTORY + MAX_SPAN]
    double power[HISTORY + MAX_SPAN]


cdef inline int slot(tick_t tick) noexcept nogil:
    return tick & (HISTORY - 1)


@cython.final
cdef class Leads:
    cdef readonly int count, step, window, spot_ticks
    cdef readonly double tick_hz
    cdef int complex_lag, complex_ticks  # where a complex lies before the peak of its power
    cdef double gain, half_row, per_row, per_tick
    cdef double poles[4]
    cdef int to_tick, to_spot  # the rows still to come before each
    cdef bint at_spot
    cdef tick_t now
    cdef tick_t last_hole  # the newest tick that some lead lacks
    cdef Lead* lead

    cdef Py_ssize_t advance(self, const double* rows, Py_ssize_t count) noexcept nogil
    cdef bint _is_blind(self, tick_t tick) noexcept nogil
    cdef int longest_hole(self, tick_t first, tick_t last) noexcept nogil

    cdef inline int ticks(self, double seconds) noexcept nogil:
        return <int>(seconds * self.tick_hz + 0.5)

    cdef inline double time_s(self, double tick) noexcept nogil:
        """From the first row to the middle of a tick's rows."""
        with cython.cdivision(True):
            return (tick + 0.5 - self.half_row) / self.tick_hz
