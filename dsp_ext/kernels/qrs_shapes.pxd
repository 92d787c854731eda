cimport cython

from dsp_ext.kernels.qrs_leads cimport Leads, tick_t

cdef enum:
    SHAPES = 4


cdef struct Match:
    int shape
    tick_t start  # where the shape fits best
    double correlation  # signed
    double likeness  # 0 to 1, discounted for a shape seldom seen


@cython.final
cdef class Shapes:
    cdef Leads leads
    cdef int length, lead_in, slack
    cdef double share[SHAPES]
    cdef double[:, :, ::1] shapes
    cdef double[:, ::1] energy

    cdef Match match(self, tick_t peak, const double* weights) noexcept nogil
    cdef double repetition(self, tick_t peak, int period, const double* weights) noexcept nogil
    cdef void learn(self, tick_t peak, Match match) noexcept nogil
    cdef void seed(self, tick_t peak) noexcept nogil
    cdef void _copy(self, double* out, int lead, tick_t first, int count) noexcept nogil
    cdef int _rarest(self) noexcept nogil
    cdef void _blend(self, int shape, tick_t start, double keep, double take) noexcept nogil
