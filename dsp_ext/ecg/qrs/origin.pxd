cimport cython

from dsp_ext.ecg.qrs.families cimport Families, Family
from dsp_ext.ecg.qrs.portrait cimport Portrait

cdef enum:
    TRAITS = 18


# dsp_ext/ecg/origin.py says what each means, in the same order.
cdef struct Traits:
    double constant
    double earliness, family_earliness, family_rest, interval, irregularity
    double persistence, standing
    double unlikeness, normal_scatter, size, slowness, normal_slowness, duration
    double contrast, unrest
    double spiked, normal_spiked


@cython.final
cdef class Origin:
    cdef Portrait portrait
    cdef Families families
    cdef Family* previous  # the last beat's family
    cdef int seen
    cdef double normal_interval
    cdef double spiked_share  # of the recent beats
    cdef bint paced  # the last beat was
    cdef Traits traits  # of the last beat
    cdef double weights[TRAITS]

    cdef double judge(
        self, double r_peak, double interval_s, double contrast, bint spiked,
        const double* lead_weights,
    ) noexcept nogil
    cdef void _time(self, Family* family, double interval_s) noexcept nogil
    cdef void _measure(self, Family* family) noexcept nogil
