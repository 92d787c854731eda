cimport cython

ctypedef long long tick_t

cdef enum:
    MAX_LEADS = 16
    HISTORY = 1024  # ticks kept, a power of two: over 5 s
    NOISE_SPOTS = 16
    NOISE_RANK = 6  # a little under the median, since beats take up some of the spots
    BURST_SPOTS = 5


cdef struct Lead:
    double total  # of the rows of the tick in progress
    double state[4]
    double power_sum
    double spots[NOISE_SPOTS]
    double sorted_spots[NOISE_SPOTS]
    int spot
    double noise
    double wave[HISTORY]
    double band[HISTORY]
    double power[HISTORY]


cdef inline int slot(tick_t tick) noexcept nogil:
    return tick & (HISTORY - 1)


@cython.final
cdef class Leads:
    cdef readonly int count, step, window, spot_ticks
    cdef readonly double tick_hz
    cdef int complex_lag, complex_ticks  # where a complex lies before the peak of its power
    cdef double gain
    cdef double poles[4]
    cdef int rows  # since the last spot
    cdef bint at_spot
    cdef tick_t now, blind_run
    cdef tick_t blind[HISTORY]  # for how many ticks no lead had been known
    cdef Lead* lead

    cdef Py_ssize_t advance(self, const double* rows, Py_ssize_t count) noexcept nogil
    cdef bint _filter(self, Lead* lead, const double* column, int rows) noexcept nogil
    cdef bint _is_blind(self, tick_t tick) noexcept nogil
    cdef int ticks(self, double seconds) noexcept nogil
    cdef double time_s(self, double tick) noexcept nogil
    cdef int longest_hole(self, tick_t first, tick_t last) noexcept nogil
