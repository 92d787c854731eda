cdef class Samples:
    cdef readonly str signal
    cdef readonly long long index
    cdef readonly double time_s, rate_hz
    cdef readonly object values
    cdef readonly long lead_off
    cdef readonly double speed
    cdef readonly bint estimated
    cdef readonly double row_bytes, period_s, end_s

    cdef __post_init__(self)
    cpdef list known_runs(self)


cpdef long long difference_u32(long long a, long long b)
