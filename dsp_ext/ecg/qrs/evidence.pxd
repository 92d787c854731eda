cimport cython

from dsp_ext.ecg.qrs.fusion cimport Fusion
from dsp_ext.ecg.qrs.leads cimport tick_t
from dsp_ext.ecg.qrs.cadence cimport Candidate
from dsp_ext.ecg.qrs.shapes cimport Shapes


@cython.final
cdef class Evidence:
    cdef Fusion fusion
    cdef Shapes shapes
    cdef int ahead  # ticks needed after a peak

    cdef bint weigh(self, Candidate* candidate, tick_t peak, bint lost, bint known) noexcept nogil
    cdef double _fast_period_s(self, tick_t peak, double power) noexcept nogil
