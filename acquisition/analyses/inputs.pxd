cdef class Inputs:
    cdef public double rate_hz
    cdef public list leads_off
    cdef readonly object clipped_s
    cdef object _limits

    cpdef check_range(self, samples, double start_s, double rate_hz)
