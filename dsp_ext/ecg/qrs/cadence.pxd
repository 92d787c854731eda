cimport cython

from dsp_ext.ecg.qrs.leads cimport tick_t

cdef enum:
    MAX_PENDING = 64  # candidates are about 60 ms or more apart and wait under 2 s
    INTERVALS = 16


cdef struct Candidate:
    tick_t peak  # of the power
    double r_peak  # a tick, with a fraction
    double time_s
    double height  # in proportion to the amplitude, comparable between neighbours
    double swing_mv
    double pardon  # what its bluntness cost, which is given back if it is too large for a T wave
    double contrast  # its amplitude over the noise's
    double quality
    double period_s  # at which the wave repeats itself here, if fast and exactly; else 0
    double evidence  # log odds of being a beat, rhythm aside
    double score  # of the best sequence that ends here
    int previous  # in that sequence; -1 is the last beat


@cython.final
cdef class Cadence:
    cdef Candidate pending[MAX_PENDING]
    cdef Candidate last
    cdef int count, learned
    cdef double intervals_s[INTERVALS]
    cdef double usual_s

    cdef void add(self, Candidate candidate) noexcept nogil
    cdef int best_end(self, double now_s) noexcept nogil
    cdef int first_of(self, int end) noexcept nogil
    cdef bint is_late(self, double time_s) noexcept nogil
    cdef void accept(self, int index, bint unbroken) noexcept nogil
    cdef void drop(self, int count) noexcept nogil
    cdef void _link(self, int index) noexcept nogil
    cdef double _step(self, const Candidate* before, const Candidate* after) noexcept nogil
    cdef double _overdue(self, double interval_s) noexcept nogil
