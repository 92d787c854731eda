cdef class Gatherer:
    cdef object _branches
    cdef list _blocks
    cdef Py_ssize_t _count
    cdef double _end_s, _rate_hz

    cpdef add(self, samples, double start_s, double rate_hz)
    cpdef flush(self)
