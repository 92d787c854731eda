cimport cython

from dsp_ext.ecg.qrs.leads cimport HISTORY, MAX_LEADS, Leads, tick_t


cdef struct Swing:
    double largest_mv  # peak to peak, in any lead
    double fused  # in the units of the root of the fused power


@cython.final
cdef class Fusion:
    cdef Leads leads
    cdef int apart
    cdef tick_t cursor  # the next tick to search
    cdef double levels[MAX_LEADS]  # the usual amplitude of a beat
    cdef double weights[MAX_LEADS]  # of power, scaled so that a usual beat fuses to 1
    cdef double noise  # the noise floors, fused likewise
    cdef double searched[HISTORY]  # each tick by the weights of its time, so no peak comes twice

    cdef void weigh(self) noexcept nogil
    cdef double power(self, tick_t tick) noexcept nogil
    cdef double highest(self, tick_t first, tick_t last) noexcept nogil
    cdef bint find_peak(self, tick_t last, double least) noexcept nogil
    cdef bint _is_peak(self, tick_t tick) noexcept nogil
    cdef void follow(self, tick_t peak) noexcept nogil
    cdef tick_t start_afresh(self, tick_t last) noexcept nogil
    cdef Swing swing(self, tick_t peak) noexcept nogil
    cdef double locate(self, tick_t peak) noexcept nogil
