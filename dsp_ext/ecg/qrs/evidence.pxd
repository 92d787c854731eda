cimport cython

from dsp_ext.ecg.qrs.fusion cimport Fusion
from dsp_ext.ecg.qrs.leads cimport tick_t
from dsp_ext.ecg.qrs.cadence cimport Candidate
from dsp_ext.ecg.qrs.network cimport Network
from dsp_ext.ecg.qrs.shapes cimport Match, Shapes


@cython.final
cdef class Evidence:
    cdef Fusion fusion
    cdef Shapes shapes
    cdef Network network
    cdef public double[:, ::1] notes  # if set, takes the position and clues of each peak in noise
    cdef readonly Py_ssize_t noted
    cdef double noisy_share, weighed_s  # of the time of late, as of the last peak
    cdef double usual_quality  # of the peaks that the rule would take for beats
    cdef int ahead  # ticks needed after a peak

    cdef bint weigh(self, Candidate* candidate, tick_t peak, bint lost, bint known) noexcept nogil
    cdef bint _is_noisy(self, double time_s) noexcept nogil
    cdef void _weigh_in_noise(self, Candidate* candidate, Match match) noexcept nogil
    cdef double _fast_period_s(self, tick_t peak, double power) noexcept nogil
