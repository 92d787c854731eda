cimport cython


@cython.final
cdef class Network:
    cdef int inputs
    cdef const float[::1] weights

    cdef double log_odds(self, const double* values) noexcept nogil
