from dsp_ext.ecg.qrs.fusion cimport Fusion


cdef struct Echo:
    double lag  # in ticks; 0 if there is none
    double fit  # up to 1, for the same shape and size


cdef Echo repeated(Fusion fusion, double r_peak) noexcept nogil
cdef int count_between(Fusion fusion, double earlier, double later) noexcept nogil
