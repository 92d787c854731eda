cimport cython

from dsp_ext.ecg.qrs.leads cimport Leads, tick_t

cdef enum:
    SHAPES = 4


cdef struct Match:
    int shape
    double start  # the tick, with a fraction, where the shape fits best
    double correlation  # signed
    double likeness  # 0 to 1, discounted for a shape seldom seen


@cython.final
cdef class Shapes:
    cdef Leads leads
    cdef int length, lead_in, slack
    cdef double share[SHAPES]
    cdef double r_offset[SHAPES]  # ticks from a shape's start to its R peak; NaN until a beat
    cdef double creep[SHAPES]
    cdef double[:, :, ::1] shapes
    cdef double[:, :, ::1] waves  # the same averages of the whole wave, less its level
    cdef double[:, ::1] energy
    cdef Match latest  # a clear beat is learned at once, and need not be matched twice
    cdef tick_t latest_peak, latest_now

    cdef Match match(self, tick_t peak, const double* weights) noexcept nogil
    cdef double period(self, tick_t peak, int shortest, const double* weights) noexcept nogil
    cdef double learn(self, tick_t peak, double r_peak, const double* weights) noexcept nogil
    cdef double _time(self, Match match, double r_peak) noexcept nogil
    cdef void seed(self, tick_t peak) noexcept nogil
    cdef int _rarest(self) noexcept nogil
    cdef void _blend(self, int shape, tick_t start, double keep, double take) noexcept nogil
